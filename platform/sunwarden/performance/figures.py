"""Performance over days, months and years. Sums are divided, and ratios never averaged."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden.performance.period_sums import PeriodSums, Resolution, period_sums_of
from sunwarden_kernels.performance.curtailment import CLAIMABLE, Cause

# The curtailed energy that goes with each measured one.
CREDITS = {"matched_kwh": "credited_kwh", "warm_kwh": "warm_credited_kwh"}


@dataclass
class Figures:
    """The performance of one or more devices over one period."""

    first_day: date
    last_day: date
    shares: list[PeriodSums]

    def sum_of(self, name: str) -> float | None:
        return _total(share.sums.get(name) for share in self.shares)

    def ratio(self, name: str, over: str) -> float | None:
        return _divided(self.sum_of(name), self.sum_of(over))

    def credited_ratio(self, name: str, over: str) -> float | None:
        """A ratio of energy, with what was curtailed counted as produced."""
        return _divided(_total(map(self.sum_of, (name, CREDITS[name]))), self.sum_of(over))

    def hours_at_rating(self, name: str) -> float | None:
        """A yield, in kWh for each kWp of the devices that have that figure."""
        return self.ratio(f"sized_{name}", f"kw_of_{name}")

    def less(self, name: str, other: str) -> float | None:
        more, less = self.hours_at_rating(name), self.hours_at_rating(other)
        return None if more is None or less is None else more - less

    @property
    def performance_ratio(self) -> float | None:
        return self.credited_ratio("matched_kwh", "reference_kwh")

    @property
    def corrected_performance_ratio(self) -> float | None:
        return self.credited_ratio("warm_kwh", "warm_expected_kwh")

    @property
    def typical_performance_ratio(self) -> float | None:
        """The ratio at the year's mean temperature. None unless that of every plant is known."""
        each = [share.typical_expected_kwh() for share in self.shares]
        energy = _total(map(self.sum_of, ("warm_kwh", CREDITS["warm_kwh"])))
        return None if None in each else _divided(energy, _total(each))

    @property
    def time_availability(self) -> float | None:
        """The share of daylight without an outage, or a silence that shows no production.

        Devices weigh by their size, if all of them have one.
        """
        outages, silence, counted = self._daylight_hours()
        return max(1 - (outages + silence) / counted, 0) if counted else None

    @property
    def silent_share(self) -> float | None:
        """The share of daylight that `time_availability` counts as down for lack of readings."""
        _, silence, counted = self._daylight_hours()
        return silence / counted if counted else None

    def _daylight_hours(self) -> tuple[float, float, float]:
        """Return the hours of outages, of silence that shows no production, and all that count."""
        silences = [share.silence() for share in self.shares]
        is_sized = all(share.sums.get("is_sized", True) for share in self.shares)
        kind = "sized_" * (is_sized and all(silence.is_sized for silence in silences))
        names = f"{kind}down_hours", f"{kind}counted_hours"
        outages, logged = (self.sum_of(name) or 0 for name in names)
        silence, unlogged = (sum(getattr(each, name) for each in silences) for name in names)
        return outages, silence, logged + unlogged

    @property
    def energy_availability(self) -> float | None:
        energy = self.sum_of("counted_kwh")
        lost = sum(share.outage_kwh() + share.silence().lost_kwh for share in self.shares)
        return _divided(energy, (energy or 0) + lost)

    @property
    def completeness(self) -> float | None:
        """The share of daylight that was logged. Days with no readings count as empty."""
        return _divided(self.sum_of("whole_days") or 0, sum(share.days for share in self.shares))

    @property
    def budget_kwh(self) -> float | None:
        """The budget. None unless every plant has one, since the energy is of them all."""
        each = [share.budget_kwh for share in self.shares]
        return None if None in each else _total(each)

    @property
    def revenue(self) -> dict[str, float]:
        """The revenue by currency. A plant that lacks a tariff for any day is left out."""
        return self.by_currency("revenue")

    @property
    def capture_price(self) -> dict[str, float]:
        """The mean of the prices by interval, weighted by the energy made at each. By currency."""
        kwh, values = self.by_currency("priced_kwh"), self.by_currency("market_value")
        return {code: value / kwh[code] for code, value in values.items() if kwh.get(code)}

    def curtailed_kwh(self, *causes: Cause) -> float:
        return _total(self.sum_of(f"{cause}_kwh") for cause in causes) or 0.0

    def claim(self, *causes: Cause) -> dict[str, float]:
        """What could be claimed for the energy that those causes curtailed, by currency."""
        return self.by_currency(*(f"{cause}_claim" for cause in causes if cause in CLAIMABLE))

    def by_currency(self, *names: str) -> dict[str, float]:
        sums: defaultdict[str, float] = defaultdict(float)
        for share in self.shares:
            if (value := _total(map(share.sums.get, names))) is not None:
                sums[share.currency] += value
        return dict(sorted(sums.items()))

    @property
    def sources(self) -> list[str]:
        return sorted({name for share in self.shares for name in share.sums.get("sources", ())})


def together(each_device: Iterable[dict[date, PeriodSums]]) -> list[Figures]:
    """Combine several devices' sums into one `Figures` for each period."""
    periods = defaultdict(list)
    for shares in each_device:
        for start, share in shares.items():
            periods[start].append(share)
    return [
        Figures(min(s.first_day for s in shares), max(s.last_day for s in shares), shares)
        for _, shares in sorted(periods.items())
    ]


def figures_of(
    devices: list[Equipment], first: date, last: date, resolution: Resolution
) -> list[Figures]:
    return together(period_sums_of(devices, first, last, resolution).values())


def whole(layout: Layout, first: date = date.min, last: date = date.max) -> Figures:
    """Return the plant's figures for those days as one period."""
    periods = figures_of([layout.equipment[0]], first, last, Resolution.WHOLE)
    return periods[0] if periods else Figures(first, last, [])


def _total(figures: Iterable[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return float(sum(known)) if known else None


def _divided(figure: float | None, over: float | None) -> float | None:
    return figure / over if figure is not None and over else None
