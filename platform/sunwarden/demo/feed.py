"""Gives a simulated plant its readings, event log and I-V curves.

The readings are not pushed as live ones, so the clock raises no silence while the demo is stopped.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from math import isnan
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pvlib.pvsystem import retrieve_sam

from sunwarden.assets.library import search_library
from sunwarden.assets.models import ROOT_NAME, Plant
from sunwarden.curves.runner import diagnose_pending
from sunwarden.curves.uploads import Upload, store_curves
from sunwarden.demo.staff import TECHNICIAN
from sunwarden.demo.stories import Timeline, TracerVisit
from sunwarden.events.logs import import_event_log
from sunwarden.intake.imports import run_import
from sunwarden.intake.models import Import
from sunwarden.readings import store
from sunwarden.readings.writer import Writer
from sunwarden.sources.event_logs import EventMapping
from sunwarden.sources.frames import Frame
from sunwarden_kernels.glossary import Quantity
from sunwarden_kernels.simulation.curves import Tracing
from sunwarden_kernels.simulation.plant import HEATING
from sunwarden_kernels.simulation.scenario import MODULES

DAYS_TO_CHOOSE_FROM, BETWEEN_CURVES = 4, timedelta(minutes=2)

# A history longer than this would hold up the start, so only its last month comes at first.
LONG_HISTORY, LAST_MONTH = timedelta(days=100), timedelta(days=31)
# These last days come as a logger's file, so that each plant has an import and its report.
IN_A_FILE, ONE_DAY = timedelta(days=3), timedelta(days=1)


def import_readings(plant: Plant, frame: Frame) -> None:
    headers = [f"{name} [{name.quantity.unit}]" for name in frame.channels]
    lines = [",".join(["time", *headers])]
    for seconds, values in zip(frame.times.tolist(), frame.values.T.tolist(), strict=True):
        cells = ("" if isnan(value) else f"{value:.2f}" for value in values)
        lines.append(",".join([datetime.fromtimestamp(seconds, plant.zone).isoformat(), *cells]))
    with _file("simulated-logger.csv", lines) as path:
        run_import(Import(plant=plant, name=path.name), path)


def import_events(plant: Plant, timeline: Timeline) -> None:
    lines = [
        f"{timeline.time(event.moment).isoformat()},{event.device},{event.code},{event.message}"
        for event in timeline.story.events
    ]
    if lines:
        with _file("simulated-events.csv", ["time,device,code,message", *lines]) as path:
            import_event_log(plant, path, EventMapping())


def upload_curves(plant: Plant, timeline: Timeline) -> None:
    """Upload the curves. Call it after the analysis, so that each finds the alarm it explains."""
    story = timeline.story
    if not story.visits or plant.curves.exists():
        return
    module = retrieve_sam("CECMod")[min(search_library(story.module), key=len)]
    root, random = plant.equipment.get(name=ROOT_NAME), np.random.default_rng(story.scenario.seed)
    for visit in story.visits:
        irradiance, temperature, start = _best_light(timeline, visit)
        lines = ["string,time,irradiance [W/m2],module temperature [C],voltage [V],current [A]"]
        for number, traced in enumerate(visit.strings):
            tracing = Tracing(
                module,
                MODULES,
                irradiance,
                temperature,
                added_resistance=traced.added_resistance,
                shorted=traced.bypassed_substrings,
                mismatch=0.004,
                voltage_noise=0.0003,
            )
            time = (start + number * BETWEEN_CURVES).isoformat()
            lines += [
                f"{traced.string},{time},{irradiance},{temperature},{volts:.2f},{amperes:.3f}"
                for volts, amperes in zip(*tracing.trace(random), strict=True)
            ]
        with _file(f"simulated-curves-{start:%Y-%m-%d}.csv", lines) as path:
            store_curves(root, Upload(path, path.name, TECHNICIAN.email))
    diagnose_pending(plant)


def _best_light(timeline: Timeline, visit: TracerVisit) -> tuple[float, float, datetime]:
    """The irradiance and the modules' temperature that the plant's sensors logged, and when."""
    simulation, last = timeline.simulation, timeline.story.scenario.days + visit.day
    peaks = []
    for number in range(last, last - DAYS_TO_CHOOSE_FROM, -1):
        series = {each.quantity: each for each in simulation.day(number).series}
        light, air = series[Quantity.POA_IRRADIANCE], series[Quantity.AIR_TEMPERATURE]
        at = light.values[0].argmax()
        irradiance = float(light.values[0, at])
        temperature = float(air.values[0, at]) + HEATING * irradiance / 1000
        time = datetime.fromtimestamp(int(light.times[at]), simulation.site.zone)
        peaks.append((round(irradiance), round(temperature, 1), time))
    return max(peaks)


@contextmanager
def _file(name: str, lines: list[str]) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        (path := Path(folder) / name).write_text("\n".join(lines) + "\n")
        yield path


def feed_new(plant: Plant, timeline: Timeline, now: datetime) -> None:
    """Store a new plant's readings up to `now`. Of a long history, only the last month."""
    today, first = _day_of(plant, now), timeline.first_day
    if timeline.story.scenario.days > LONG_HISTORY.days:
        first = today - LAST_MONTH
    _write(plant, timeline, first, today - IN_A_FILE - ONE_DAY, now)
    import_readings(plant, timeline.readings(today - IN_A_FILE, today, now))


def feed_latest(plant: Plant, timeline: Timeline, now: datetime) -> None:
    """Store the readings that have come due since the last stored day."""
    stored = _stored_days(plant)
    first = max(timeline.first_day, stored[1] if stored else plant.kept_from)
    _write(plant, timeline, first, _day_of(plant, now), now)


def feed_history(plant: Plant, timeline: Timeline, now: datetime) -> None:
    """Store the earlier readings that `feed_new` left out."""
    first, stored = max(timeline.first_day, plant.kept_from), _stored_days(plant)
    if stored and first < stored[0]:
        _write(plant, timeline, first, stored[0], now)


def _day_of(plant: Plant, time: datetime) -> date:
    return time.astimezone(plant.zone).date()


def _stored_days(plant: Plant) -> tuple[date, date] | None:
    return store.day_range(list(plant.channels.values_list("id", flat=True)))


def _write(plant: Plant, timeline: Timeline, first: date, last: date, now: datetime) -> None:
    if first <= last:
        writer = Writer(plant)
        writer.write(timeline.readings(first, last, now), timeline.story.scenario.step)
        writer.finish()
