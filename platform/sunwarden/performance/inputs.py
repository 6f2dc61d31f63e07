"""A stored plant's days, in the form that the kernels take."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from itertools import chain
from typing import Any
from uuid import UUID

import numpy as np

from sunwarden.analysis.counter_units import state_before
from sunwarden.analysis.statuses import Statuses
from sunwarden.assets.layout import Layout
from sunwarden.readings.models import Channel
from sunwarden.readings.windows import Windows
from sunwarden_kernels.arrays import Mask
from sunwarden_kernels.glossary import AlarmKind, Quantity
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.measurements import OUTPUTS
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.curtailment import Constraints
from sunwarden_kernels.performance.days import Day
from sunwarden_kernels.performance.plane import Model, Source, SourceKind, Weather

CLEAR_SKY = Source("clear sky", SourceKind.CLEAR_SKY)
INPUTS = (Kind.MPPT, Kind.COMBINER, Kind.STRING, Kind.MODULE)
ONE_DAY = timedelta(days=1)

Span = tuple[UUID, datetime, datetime | None]


class Inputs:
    """Reads a plant's outputs, weather sources and excluded times."""

    def __init__(self, layout: Layout) -> None:
        self.layout, plant, settings = layout, layout.plant, layout.plant.settings
        channels = list(plant.channels.filter(equipment__in=layout.rows))
        self._windows = Windows(layout, _needed(channels, layout))
        self._on_site = [row for row, item in enumerate(layout.equipment) if not item.is_modelled]
        self.sources = _sources(channels, layout)
        has_fixed = any(item.tracker is False for item in layout.equipment)
        self._model = Model(
            Model.gamma_pdc if plant.gamma_pdc is None else plant.gamma_pdc,
            settings.noct,
            settings.tracker.geometry if settings.tracker and not has_fixed else None,
            settings.plane_factors,
        )
        periods = chain(plant.maintenance_windows.all(), plant.exclusions.all())
        self._excluded: list[Span] = [(p.equipment_id, p.start, p.end) for p in periods]
        self._statuses = (
            Statuses(layout) if any(c.quantity == Quantity.STATUS for c in channels) else None
        )
        outages = plant.episodes.filter(kind=AlarmKind.OUTAGE).exclude(equipment__kind__in=INPUTS)
        self._down: list[Span] = list(outages.values_list("equipment_id", "started_at", "ended_at"))

    def ranked(self, ranking: list[dict[str, Any]]) -> list[Source]:
        """Return the sources in a stored ranking's order, without those that it lacks."""
        by_name = {source.name: source for source in self.sources}
        return [by_name[entry["name"]] for entry in ranking if entry["name"] in by_name]

    def outputs(self, first: date, last: date) -> Iterator[tuple[date, Outputs]]:
        """Yield each day's outputs. The day before is read too, for where counters stood."""
        start = first - ONE_DAY
        days = self._windows.outputs(start, last, state_before(self.layout.plant, start))
        return (pair for pair in days if pair[0] >= first)

    def day(
        self,
        outputs: Outputs,
        sources: list[Source],
        constraints: Callable[[Source], Constraints] = lambda _: Constraints(),
    ) -> tuple[Source, Day]:
        """Return a day by the first of the sources that has readings for it, with that source."""
        weathers = (Weather(outputs.measured, s, self._model) for s in [*sources, CLEAR_SKY])
        weather = next(weather for weather in weathers if weather.is_known)
        site = self.layout.site(outputs.measured.readings.day)
        excluded, down = (self._within(each, outputs) for each in (self._excluded, self._down))
        known = constraints(weather.source)
        if stops := list(self._commanded_stops(outputs)):
            known = replace(known, commanded_stops=self._within(stops, outputs))
        day = Day(outputs, weather, site, self._model, self._on_site, excluded, down, known)
        return weather.source, day

    def _commanded_stops(self, outputs: Outputs) -> Iterator[Span]:
        for stop in self._statuses.stops(outputs.measured.readings.day) if self._statuses else ():
            start, end = (datetime.fromtimestamp(time, UTC) for time in (stop.start, stop.end))
            if start < end:
                yield self.layout.equipment[stop.row].id, start, end

    def _within(self, spans: list[Span], outputs: Outputs) -> Mask:
        mask, times = np.zeros(outputs.values.shape, np.bool_), outputs.times
        for equipment_id, start, end in spans:
            until = end.timestamp() if end else np.inf
            overlaps = start.timestamp() <= times[-1] and until > times[0]
            if overlaps and equipment_id in self.layout.rows:
                during = (times + outputs.step > start.timestamp()) & (times < until)
                mask[self.layout.rows[equipment_id]] |= during
        return outputs.devices.inherited(mask)


def _needed(channels: list[Channel], layout: Layout) -> list[Channel]:
    """Return the channels to read.

    Strings are most of a plant's readings, and are left out where they would add nothing.
    """
    inverter_of = layout.on(date.max).inverter
    at_inverter: defaultdict[int, set[str]] = defaultdict(set)
    below: defaultdict[int, set[str]] = defaultdict(set)
    rows = [layout.rows[channel.equipment_id] for channel in channels]
    for row, channel in zip(rows, channels, strict=True):
        if (item := layout.equipment[row]).measures_pv:
            level = below if item.kind in INPUTS else at_inverter
            level[inverter_of[row]].add(channel.quantity)

    def adds_something(inverter: int) -> bool:
        has_dc = (
            Quantity.DC_POWER in at_inverter[inverter]
            or {Quantity.DC_CURRENT, Quantity.DC_VOLTAGE} <= at_inverter[inverter]
        )
        gives_dc = below[inverter] & {Quantity.DC_POWER, Quantity.DC_VOLTAGE}
        return not at_inverter[inverter] & set(OUTPUTS) or bool(gives_dc and not has_dc)

    return [
        channel
        for row, channel in zip(rows, channels, strict=True)
        if layout.equipment[row].kind not in INPUTS or adds_something(inverter_of[row])
    ]


def _sources(channels: list[Channel], layout: Layout) -> list[Source]:
    """List the weather sources.

    The plant's own sensors of one kind are one source, and each weather service is another.
    """
    sources: defaultdict[tuple[str, SourceKind], set[int]] = defaultdict(set)
    sensors = {
        Quantity.POA_IRRADIANCE.value: ("plane sensor", SourceKind.PLANE_SENSOR),
        Quantity.GHI.value: ("horizontal sensor", SourceKind.HORIZONTAL_SENSOR),
    }
    for channel in (channel for channel in channels if channel.quantity in sensors):
        item = layout.equipment[row := layout.rows[channel.equipment_id]]
        key = (item.name, SourceKind.MODELLED) if item.is_modelled else sensors[channel.quantity]
        sources[key].add(row)
    return [
        Source(name, kind, tuple(sorted(rows))) for (name, kind), rows in sorted(sources.items())
    ]
