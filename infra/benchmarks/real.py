"""Scores `analyze` on real plants whose faults are known, and then plants steps in their readings.

The plants are other people's data, so they lie beside the clone with their scorer, and not in it.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from infra.benchmarks import lone_roofs, planted_steps
from infra.benchmarks.harness import scratch_services
from sunwarden.analysis.conditions import PlantConditions
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.readings.windows import Windows
from sunwarden.services.roles import PYTHON
from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.scope import tenant

CASES = Path(__file__).resolve().parents[3] / "shared" / "real-plants"
# Its irradiance and temperature are a satellite service's.
SATELLITE_CASE = "golden-lone"
# The scorer's verdicts on an alarm that is the first to tell of a fault.
NEWS = ("true", "wrong kind", "wrong level")

Json = dict[str, Any]
# None stands for a figure that the product does not give.
Counts = dict[str, int | None]


def run() -> Iterator[str]:
    if not (cases := sorted(truth.parent for truth in CASES.glob("*/truth.json"))):
        yield f"Not run: there are no real plants in {CASES}. They are not part of the repository."
        return
    all_counts, plants = [], []
    with scratch_services():
        for case in cases:
            result = analyze(case / "plant.toml")
            all_counts.append(_counts(case, result))
            yield f"{case.name}: {_text(all_counts[-1])}"
            plants.append(_stored_plant(case, result, case / "plant.toml"))
        yield f"all: {_text(_total(all_counts))}"
        for bare in sorted(CASES.glob("*/bare.toml")):
            result = analyze(bare)
            lost_mwh = sum(alarm["lost_kwh"] or 0 for alarm in result["alarms"]) / 1000
            counts = _text(_counts(bare.parent, result))
            yield f"{bare.parent.name}, with nothing declared: {counts}; {lost_mwh:.2f} MWh lost"
        yield from weather_lines(CASES / SATELLITE_CASE)
    yield "steps planted into healthy stretches"
    yield from (f"  {line}" for line in planted_steps.lines(plants))


def weather_lines(case: Path) -> Iterator[str]:
    """Score a plant again with its weather declared as modelled: as it is, and as hourly means."""
    if not case.exists():
        return
    head = (case / "plant.toml").read_text().partition("[[source]]")[0]
    table = pd.read_csv(case / "readings.csv.gz", index_col=0, parse_dates=True)
    is_weather = table.columns.str.startswith("plant.")
    with tempfile.TemporaryDirectory() as folder:
        table.loc[:, ~is_weather].to_csv(Path(folder) / "output.csv")
        table.loc[:, is_weather].resample("h").mean().to_csv(Path(folder) / "hourly.csv")
        variants = {
            "modelled": f"[[source]]\nfile = {json.dumps(str(case / 'readings.csv.gz'))}",
            "hourly modelled": '[[source]]\nfile = "output.csv"\n[[source]]\nfile = "hourly.csv"',
        }
        for name, sources in variants.items():
            plant_file = Path(folder) / f"{name}.toml"
            plant_file.write_text(f'{head}{sources}\nweather_service = "NSRDB"\n')
            result = analyze(plant_file)
            yield f"{case.name}, with {name} weather: {_text(_counts(case, result))}"
    plant = _stored_plant(case, result, plant_file)
    yield f"losses of 25 % planted into {case.name}, with hourly modelled weather"
    yield from (f"  {line}" for line in lone_roofs.planted_lines(plant))


def organization_of(plant_file: Path) -> str:
    """Each plant has its own, so that none is another's neighbour."""
    return f"{plant_file.parent.name} {plant_file.stem}"


def analyze(plant_file: Path) -> Json:
    arguments = ["analyze", plant_file, "--json", "--organization", organization_of(plant_file)]
    return _json_of(*PYTHON, "sunwarden_api.cli", *arguments)


def _json_of(*command: object) -> Json:
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(words)} failed:\n{done.stderr}")
    return dict(json.loads(done.stdout))


def _counts(case: Path, result: Json) -> Counts:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "result.json").write_text(json.dumps(result))
        score = _json_of(sys.executable, CASES / "score.py", case / "truth.json", path, "--json")
    # The scorer leaves these out too.
    alarms = [alarm for alarm in result["alarms"] if alarm["severity"] != "info"]
    incidents = [alarm.get("incident") for alarm in alarms]
    return {
        "device-days": score["device_days"],
        "alarms": score["alarms"],
        "incidents": None if None in incidents else len(set(incidents)),
        "news": sum(score[verdict] for verdict in NEWS),
        "needless": score["needless"],
        "needless and critical": score["needless_critical"],
        "missed": len(score["missed"]),
    }


def _total(all_counts: list[Counts]) -> Counts:
    columns = {name: [counts[name] for counts in all_counts] for name in all_counts[0]}
    return {name: None if None in n else sum(filter(None, n)) for name, n in columns.items()}


def _text(counts: Counts) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items() if count is not None)


def _stored_plant(case: Path, result: Json, plant_file: Path) -> planted_steps.RealPlant:
    """Read a plant's days back as the workers did."""
    truth = json.loads((case / "truth.json").read_text())
    labelled, faults = set(), truth["faults"]
    if case.name == SATELLITE_CASE:
        # Its satellite's temperature is wrong all winter, which the detector must live with.
        faults = [fault for fault in faults if fault["kind"] != "sensor"]
    for stretch in faults + truth["unclear"]:
        start, end = (date.fromisoformat(stretch[edge][:10]) for edge in ("start", "end"))
        labelled |= {start + timedelta(number) for number in range((end - start).days + 1)}
    first, last = (date.fromisoformat(result[edge]) for edge in ("first_day", "last_day"))
    with tenant(ensure_organization(organization_of(plant_file)).id):
        layout = Layout(plant := Plant.objects.get())
        measured, modelled = (
            Windows(layout, plant.channels.filter(equipment__is_modelled=is_modelled))
            for is_modelled in (False, True)
        )
        days = list(measured.past_days(first, last))
        weather = {day.day: day for day in modelled.days(first, last) if modelled.channel_ids}
        conditions = PlantConditions(layout, None).on(last, is_over=True)
    return planted_steps.RealPlant(
        case.name, layout.on(last), layout.site(last), conditions, days, labelled, weather
    )
