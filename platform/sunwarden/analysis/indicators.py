"""The 16 peer indicators of a group: at the end of a day, and at every sample of it."""

from datetime import date, timedelta
from functools import cached_property

import numpy as np

from sunwarden.analysis.models import DeviceDay, Episode
from sunwarden.analysis.peers import Peers
from sunwarden_kernels import references
from sunwarden_kernels.arrays import Floats, Integers, Mask, fill
from sunwarden_kernels.daily import indicator_groups
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import DAY, AlarmKind
from sunwarden_kernels.groups import peer_sizes
from sunwarden_kernels.peers import deviations
from sunwarden_kernels.quarters import quarter_bounds
from sunwarden_kernels.references import DAYS_A_WEEK, Reference
from sunwarden_kernels.series import resample
from sunwarden_kernels.traces import Traces, traces

REFERENCE_DAYS = 365
# A month's deviation means little until it rests on this many days.
DAYS_OF_A_FULL_YEAR = 300


class Indicators:
    """The indicators of a group of peers on one day.

    Arrays are by peer, window and quarter. The references come from the year up to `day`.
    """

    def __init__(self, peers: Peers, day: date) -> None:
        self.peers, self.day = peers, day
        span = REFERENCE_DAYS + DAYS_A_WEEK - 1
        days = [day - timedelta(days=back) for back in reversed(range(span))]
        places = {item.id: place for place, item in enumerate(peers.equipment)}
        stored = DeviceDay.objects.filter(equipment__in=places, day__range=(days[0], day))
        rows = list(
            stored.values_list("equipment_id", "day", "deviation_unit", "deviations", "samples")
        )
        self.units = {places[id]: unit for id, on, unit, _, n in rows if on == day and any(n)}
        means = np.full((len(days), len(places), 4), np.nan)
        counts = np.zeros(means.shape, np.int64)
        for equipment_id, on, unit, deviation, samples in rows:
            # Days in another unit, from before a change of size or signal, cannot be compared.
            if unit == self.units.get(place := places[equipment_id], unit):
                at = (on - days[0]).days, place
                means[at], counts[at] = np.array(deviation, float), samples
        year = slice(DAYS_A_WEEK - 1, None)
        faulty, self._repaired = _faulty_days(peers, days)

        def history_without(left_out: Mask) -> Floats:
            kept = counts * ~left_out[..., None]
            history = references.day_end_indicators(fill(means, 0) * kept, kept)[year]
            history[~kept[year].any(axis=2)] = np.nan
            return history

        # A device that was never well has no other past to go by.
        faulty &= (counts.any(axis=2) & ~faulty).sum(axis=0) >= 2
        history = history_without(faulty)
        months = np.array([on.month for on in days[year]])
        monthly = references.monthly_references(history, months)
        self.values: Floats = history_without(self._repaired)[-1]
        self._individual = references.over_the_year(monthly)
        self._pooled = references.over_the_year(references.pooled(monthly))
        seen = counts.sum(axis=2) > 0
        self.reference_days: Integers = (seen & ~faulty)[year].sum(axis=0)
        self.provisional = ~seen[:DAYS_A_WEEK].any(axis=0) | (
            seen[year].sum(axis=0) < DAYS_OF_A_FULL_YEAR
        )

    def references(self, place: int, window: int, quarter: int) -> tuple[Reference, Reference]:
        """Return one indicator's global reference, then its individual one."""
        shared, individual = (window, quarter), (place, window, quarter)
        return (
            Reference(self._pooled.mean[shared], self._pooled.deviation[shared]),
            Reference(self._individual.mean[individual], self._individual.deviation[individual]),
        )

    @cached_property
    def bounds(self) -> Integers:
        return self._bounds(self.day)

    @cached_property
    def trace(self) -> tuple[Integers, Traces]:
        """The day's times and figures. The eight days before fill the windows and held values."""
        days = list(self.peers.outputs(self.day - timedelta(days=DAYS_A_WEEK + 1), self.day))
        today = days[-1][1]
        step, rows = today.step, list(self.peers.rows)
        times = np.arange(today.times[0] - (DAYS_A_WEEK + 1) * DAY, today.times[-1] + 1, step)
        deviation = np.full((len(rows), len(times)), np.nan, np.float32)
        quarters = np.full(len(times), -1)
        in_use = np.ones(len(today.devices), np.bool_)
        in_use[rows] = ~today.devices.may_be_unused[rows] | (self.reference_days > 0)
        for day, outputs in days:
            groups = indicator_groups(outputs, in_use & ~outputs.is_daily)
            daily = deviations(outputs.values, peer_sizes(outputs.devices, groups).size, groups)
            on_grid = resample(daily[rows], int(outputs.times[0]), outputs.step, times, step)
            on_grid = np.where(self._repaired[(day - self.day).days - 1, :, None], np.nan, on_grid)
            deviation = fill(deviation, on_grid)
            quarter = np.searchsorted(self._bounds(day), times, side="right") - 1
            quarters = np.where((quarter >= 0) & (quarter < 4), quarter, quarters)
        windows = (DAY // step, DAYS_A_WEEK * DAY // step)
        both, since = (self._pooled, self._individual), len(times) - len(today.times)
        return today.times, traces(deviation, quarters, windows, both, since)

    def _bounds(self, day: date) -> Integers:
        return quarter_bounds(
            self.peers.layout.site(day), day, self.peers.layout.plant.settings.quarters
        )


def _faulty_days(peers: Peers, days: list[date]) -> tuple[Mask, Mask]:
    """Return two masks by day and peer: days of faults, and those of faults since repaired."""
    zone, places = peers.layout.plant.zone, {item.id: n for n, item in enumerate(peers.equipment)}
    faulty, repaired = np.zeros((2, len(days), len(places)), np.bool_)
    episodes = Episode.objects.filter(
        equipment__in=places,
        kind__in=(AlarmKind.OUTAGE, AlarmKind.UNDERPERFORMANCE, AlarmKind.TRACKER),
    ).exclude(pattern=Pattern.QUANTILES)
    for equipment_id, start, end in episodes.values_list("equipment_id", "started_at", "ended_at"):
        last = (end - timedelta(seconds=1)).astimezone(zone).date() if end else days[-1]
        ends = (start.astimezone(zone).date() - days[0]).days, (last - days[0]).days + 1
        at = slice(*np.maximum(ends, 0)), places[equipment_id]
        faulty[at] = True
        repaired[at] |= last < days[-1]
    return faulty, repaired
