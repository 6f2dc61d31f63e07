"""Runs detection on made-up readings, without the database."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np

from sunwarden_kernels.detection.conditions import Conditions
from sunwarden_kernels.detection.pipeline import detect_day
from sunwarden_kernels.detection.state import DetectorState
from sunwarden_kernels.devices import Device, Devices
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.glossary import Quantity
from sunwarden_kernels.series import DayReadings, Series, day_bounds
from sunwarden_kernels.sun import Site

PORTUGAL = Site(37.2, -8.0, UTC, 30, 180)
USUAL = Conditions()


def devices_of(names, figures):
    """As the import would make them. `figures` declares some: {"A": {"dc_kw": 10}}."""
    paths = {tuple(name.split("/")[:n]) for name in names for n in range(1, name.count("/") + 2)}
    keys = ["plant", *("/".join(path) for path in sorted(paths - {("plant",)}))]
    devices = []
    for key in keys:
        above = key.rpartition("/")[0]
        is_leaf = not any(other.startswith(f"{key}/") for other in keys)
        kind = (Kind.STRING if is_leaf else Kind.COMBINER) if above else Kind.INVERTER
        device = Device(key, kind, keys.index(above or "plant"), declared=key in figures)
        device = replace(device, kind=Kind.PLANT, parent=-1) if key == "plant" else device
        devices.append(replace(device, **figures.get(key, {})))
    return Devices(devices)


def days_of(columns, devices, start, days, minutes):
    for day in (date.fromisoformat(start) + timedelta(days=number) for number in range(days)):
        first, end = day_bounds(day, UTC)
        moments = [datetime.fromtimestamp(t, UTC) for t in range(first, end, 60 * minutes)]
        series = []
        for quantity in Quantity:
            named = {
                n[: -len(quantity) - 1]: f for n, f in columns.items() if n.endswith(f".{quantity}")
            }
            values = np.array([[f(m) for m in moments] for f in named.values()], float)
            values = values if quantity.is_counter else values.astype(np.float32)
            if not np.isnan(values).all():
                rows = np.array([devices.keys.index(name) for name in named])
                flags = np.zeros(values.shape, np.uint8)
                series.append(Series(quantity, rows, first, 60 * minutes, values, flags))
        if series:
            yield DayReadings(day, first, end, series)


def detect(days, devices, site=PORTUGAL, conditions=USUAL):
    """The episodes in the order of their starts, and each day's outputs."""
    state, episodes, outputs, days = DetectorState(), [], [], list(days)
    for readings in days:
        today = replace(conditions, is_over=readings is not days[-1])
        result = detect_day(state, readings, devices, site, today)
        state, episodes = result.state, episodes + result.ended
        outputs.append(result.outputs)
    episodes += [episode for episode in state.episodes if episode.detected_at]
    return sorted(episodes, key=lambda episode: (episode.started_at, episode.device)), outputs


def run(columns, figures=None, start="2024-06-01", days=5, minutes=15, site=PORTUGAL, **given):
    """`columns` are as for `table`, but named without a unit."""
    devices = devices_of([name.rsplit(".", 1)[0] for name in columns], figures or {})
    return detect(
        days_of(columns, devices, start, days, minutes), devices, site, Conditions(**given)
    )


def episodes(columns, figures=None, **options):
    return run(columns, figures, **options)[0]


def faults(columns, figures=None, **options):
    return [(e.device, e.kind.value) for e in episodes(columns, figures, **options)]


def told(columns, figures=None, **options):
    """Each episode's device, pattern, and when it started, was detected and ended."""
    return [
        (e.device, e.pattern.value, *map(clock, (e.started_at, e.detected_at, e.ended_at)))
        for e in episodes(columns, figures, **options)
    ]


def clock(seconds):
    return seconds and f"{datetime.fromtimestamp(seconds, UTC):%m-%d %H:%M}"
