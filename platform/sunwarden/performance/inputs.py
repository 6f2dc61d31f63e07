"""A stored plant's days, in the form that the kernels take."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from typing import Any
from uuid import UUID

import numpy as np

from sunwarden.analysis.counter_units import COUNTERS, state_before
from sunwarden.analysis.models import Episode
from sunwarden.analysis.statuses import Statuses
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Exclusion, MaintenanceWindow
from sunwarden.db.rows import select
from sunwarden.performance.typical_temperature import gamma_of
from sunwarden.readings.channel_lists import ChannelList
from sunwarden.readings.windows import Windows
from sunwarden_kernels.arrays import Mask
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import AlarmKind, Quantity
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.measurements import OUTPUTS, ChannelState
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.curtailment import Constraints
from sunwarden_kernels.performance.days import Day
from sunwarden_kernels.performance.plane import Model, Source, SourceKind, Weather

CLEAR_SKY = Source("clear sky", SourceKind.CLEAR_SKY)
INPUTS = (Kind.MPPT, Kind.COMBINER, Kind.STRING, Kind.MODULE)
ONE_DAY, SNOW = timedelta(days=1), Pattern.SNOW.value

Span = tuple[UUID, datetime, datetime | None]


class Inputs:
    """Reads a plant's outputs, weather sources and excluded times.

    `with_inputs` marks the devices whose strings are read even where they add nothing to a sum.
    """

    def __init__(self, layout: Layout, with_inputs: Mask | None = None) -> None:
        self.layout, plant, settings = layout, layout.plant, layout.plant.settings
        self.channels = ChannelList.load(layout)
        self._windows = Windows(layout, _needed(self.channels, layout, with_inputs))
        self._on_site: list[int] = np.flatnonzero(~layout.is_modelled).tolist()
        self.sources = _sources(self.channels, layout)
        has_fixed = any(item.tracker is False for item in layout.equipment)
        self._model = Model(
            gamma_of(plant),
            settings.noct,
            settings.tracker.geometry if settings.tracker and not has_fixed else None,
            settings.plane_factors,
        )
        periods = (MaintenanceWindow, Exclusion)
        self._excluded: list[Span] = [
            span
            for model in periods
            for span in select(model, 'equipment_id, start, "end"', "plant_id = %b", plant.id)
        ]
        self._statuses = Statuses(layout) if self.channels.are(Quantity.STATUS).any() else None
        columns = "pattern, equipment_id, started_at, ended_at"
        wanted = "plant_id = %b AND (kind = %b OR pattern = %b)"
        episodes = select(Episode, columns, wanted, plant.id, AlarmKind.OUTAGE.value, SNOW)
        outages = [episode[1:] for episode in episodes if episode[0] != SNOW]
        self._snow: list[Span] = [episode[1:] for episode in episodes if episode[0] == SNOW]
        is_input = layout.on(date.max).are(*INPUTS)
        self._down: list[Span] = [
            span
            for span in outages
            if span[0] in layout.rows and not is_input[layout.rows[span[0]]]
        ]

    def ranked(self, ranking: list[dict[str, Any]]) -> list[Source]:
        """Return the sources in a stored ranking's order, without those that it lacks."""
        by_name = {source.name: source for source in self.sources}
        return [by_name[entry["name"]] for entry in ranking if entry["name"] in by_name]

    def state_for(self, first: date) -> ChannelState:
        """Return the state from which the day before `first` is read."""
        has_counters = self.channels.are(*COUNTERS).any()
        return state_before(self.layout.plant, first - ONE_DAY) if has_counters else ChannelState()

    def read(self, first: date, last: date, state: ChannelState) -> Iterator[tuple[date, Outputs]]:
        """Yield the outputs of each day that has readings, and keep `state` up with them."""
        return self._windows.outputs(first, last, state)

    def outputs(self, first: date, last: date) -> Iterator[tuple[date, Outputs]]:
        """Yield each day's outputs. The day before is read too, for where counters stood."""
        days = self.read(first - ONE_DAY, last, self.state_for(first))
        return (pair for pair in days if pair[0] >= first)

    def snow(self, outputs: Outputs) -> Mask:
        """Mark when each device seemed to be under snow."""
        return self._within(self._snow, outputs)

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
        if stops := list(self.commanded_stops(outputs)):
            known = replace(known, commanded_stops=self._within(stops, outputs))
        day = Day(outputs, weather, site, self._model, self._on_site, excluded, down, known)
        return weather.source, day

    def commanded_stops(self, outputs: Outputs) -> Iterator[Span]:
        """Yield the times of that day at which a device's status says that it was stopped."""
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


def _needed(channels: ChannelList, layout: Layout, with_inputs: Mask | None) -> ChannelList:
    """Return the channels to read.

    Strings are most of a plant's readings, and are left out where they would add nothing.
    """
    devices = layout.on(date.max)
    inverter, is_input = devices.inverter[channels.rows], devices.are(*INPUTS)[channels.rows]
    is_pv = devices.measures_pv[channels.rows]

    def logs(level: Mask, *quantities: Quantity) -> Mask:
        """Mark the channels whose inverter has one of the quantities at that level."""
        return np.isin(inverter, inverter[level & is_pv & channels.are(*quantities)])

    has_dc = logs(~is_input, Quantity.DC_POWER) | (
        logs(~is_input, Quantity.DC_CURRENT) & logs(~is_input, Quantity.DC_VOLTAGE)
    )
    gives_dc = logs(is_input, Quantity.DC_POWER, Quantity.DC_VOLTAGE)
    needed = ~is_input | ~logs(~is_input, *OUTPUTS) | (gives_dc & ~has_dc)
    return channels.where(needed if with_inputs is None else needed | with_inputs[channels.rows])


def _sources(channels: ChannelList, layout: Layout) -> list[Source]:
    """List the weather sources.

    The plant's own sensors of one kind are one source, and each weather service is another.
    """
    sources: defaultdict[tuple[str, SourceKind], set[int]] = defaultdict(set)
    sensors = {
        Quantity.POA_IRRADIANCE: ("plane sensor", SourceKind.PLANE_SENSOR),
        Quantity.GHI: ("horizontal sensor", SourceKind.HORIZONTAL_SENSOR),
    }
    for quantity, own in sensors.items():
        for row in channels.rows[channels.are(quantity)].tolist():
            item = layout.equipment[row]
            sources[(item.name, SourceKind.MODELLED) if item.is_modelled else own].add(row)
    return [
        Source(name, kind, tuple(sorted(rows))) for (name, kind), rows in sorted(sources.items())
    ]
