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

from infra.benchmarks import planted_steps
from infra.benchmarks.harness import scratch_services
from sunwarden.analysis.conditions import PlantConditions
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.readings.windows import Windows
from sunwarden.services.roles import PYTHON
from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.scope import tenant

CASES = Path(__file__).resolve().parents[3] / "shared" / "real-plants"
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
            result = _analyze(case / "plant.toml")
            all_counts.append(_counts(case, result))
            yield f"{case.name}: {_text(all_counts[-1])}"
            plants.append(_stored_plant(case, result))
        yield f"all: {_text(_total(all_counts))}"
        for bare in sorted(CASES.glob("*/bare.toml")):
            result = _analyze(bare)
            lost_mwh = sum(alarm["lost_kwh"] or 0 for alarm in result["alarms"]) / 1000
            counts = _text(_counts(bare.parent, result))
            yield f"{bare.parent.name}, with nothing declared: {counts}; {lost_mwh:.2f} MWh lost"
    yield "steps planted into healthy stretches"
    yield from (f"  {line}" for line in planted_steps.lines(plants))


def _organization(plant_file: Path) -> str:
    """Each plant has its own, so that none is another's neighbour."""
    return f"{plant_file.parent.name} {plant_file.stem}"


def _analyze(plant_file: Path) -> Json:
    arguments = ["analyze", plant_file, "--json", "--organization", _organization(plant_file)]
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


def _stored_plant(case: Path, result: Json) -> planted_steps.RealPlant:
    """Read a plant's days back as the workers did."""
    truth = json.loads((case / "truth.json").read_text())
    labelled = set()
    for stretch in truth["faults"] + truth["unclear"]:
        start, end = (date.fromisoformat(stretch[edge][:10]) for edge in ("start", "end"))
        labelled |= {start + timedelta(number) for number in range((end - start).days + 1)}
    first, last = (date.fromisoformat(result[edge]) for edge in ("first_day", "last_day"))
    with tenant(ensure_organization(_organization(case / "plant.toml")).id):
        layout = Layout(plant := Plant.objects.get())
        days = list(Windows(layout, plant.channels.all()).past_days(first, last))
        conditions = PlantConditions(layout, None).on(last, is_over=True)
    return planted_steps.RealPlant(
        case.name, layout.on(last), layout.site(last), conditions, days, labelled
    )
