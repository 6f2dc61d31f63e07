"""What energy is worth at a plant."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from enum import StrEnum
from math import nan
from statistics import fmean
from uuid import UUID

import numpy as np
from django.db.models import QuerySet

from sunwarden.assets.models import SINCE_EVER, DayValue, OwnUseTariff, Plant, Tariff
from sunwarden.assets.signals import mark_alarms_stale, tariff_changed
from sunwarden.assets.values import Price, Spec
from sunwarden.db.bulk import execute, keys_of
from sunwarden.utils.validation import validated
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.prices import mean_between

# What a kWh will be worth is taken from this many of the last days.
RECENT_DAYS = 30
_TARIFFS = f"""
    SELECT place - 1, valid_from, price, ARRAY(
        SELECT value FROM assets_dayvalue
        WHERE organization_id = sunwarden_organization() AND plant_id = plant
        ORDER BY day DESC LIMIT {RECENT_DAYS}
    )
    FROM unnest(%b) WITH ORDINALITY AS each(plant, place)
    LEFT JOIN assets_tariff ON plant_id = plant
"""
# Days are ordinals.
_DAY_VALUES = """
    SELECT * FROM unnest(%b::uuid[], %b::int[]) AS plant(id, first), LATERAL (
        SELECT array_agg(day - date '0001-01-01' + 1), array_agg(value) FROM assets_dayvalue
        WHERE organization_id = sunwarden_organization() AND plant_id = plant.id
          AND day >= date '0001-01-01' + (first - 2)
    ) AS stored
"""


class TariffKind(StrEnum):
    """What a tariff is for. Its value is the key in a plant file."""

    EXPORT = "tariff"
    OWN_USE = "own_use_tariff"


class Rates:
    """Prices for a kWh, each from its first day."""

    def __init__(self, prices: Iterable[tuple[date, float]]) -> None:
        self.prices = sorted(prices)

    def on(self, day: date) -> float | None:
        place = bisect_right(self.prices, day, key=lambda price: price[0])
        return self.prices[place - 1][1] if place else None


class Tariffs(Rates):
    """A plant's export tariffs, and what its lost energy is worth.

    That is the tariff, except on days that have a `DayValue`. `recent` has the last of those.
    """

    def __init__(
        self, plant_id: UUID, prices: Iterable[tuple[date, float]], recent: Sequence[float]
    ) -> None:
        super().__init__(prices)
        self._plant_id, self._recent = plant_id, fmean(recent) if recent else None
        self._days: dict[date, DayValue] = {}
        self._loaded_from = date.max

    @classmethod
    def of(cls, plant: Plant) -> "Tariffs":
        return tariffs_of([plant])[plant.id]

    def expected(self, day: date) -> float | None:
        """Return what a kWh can be expected to be worth from about that day on."""
        return self.on(day) if self._recent is None else self._recent

    def is_flat_from(self, day: date) -> bool:
        """Tell whether every kWh that is lost from that day on is worth the same."""
        return self._recent is None and not (self.prices and self.prices[-1][0] > day)

    def value(
        self, kwh_by_day: Mapping[date, float], span: tuple[datetime, datetime] | None = None
    ) -> float | None:
        """Return what that lost energy is worth, or None unless each of the days has a price.

        With a `span`, it was lost between those times, and else all through each day.
        """
        if not self.prices and self._recent is None:
            return None
        total = 0.0
        self._load(min(kwh_by_day, default=date.max) - timedelta(days=1))
        for day, kwh in kwh_by_day.items():
            if (price := self._worth(day, span)) is None:
                return None
            total += price * kwh
        return total

    def storage_value(self, kwh_by_day: Mapping[date, float]) -> float | None:
        """Return what a battery would have gained by storing that energy, or None if unknown.

        Days without an own-use tariff are valued as lost energy is.
        """
        self._load(min(kwh_by_day, default=date.max) - timedelta(days=1))
        total = 0.0
        for day, kwh in kwh_by_day.items():
            # An alarm may come before the performance pass has seen its day.
            row = self._days.get(day) or self._days.get(day - timedelta(days=1))
            gain = row.stored_value if row else None
            if (price := self._worth(day, None) if gain is None else gain) is None:
                return None
            total += price * kwh
        return total

    def each_day(self, first: int, last: int, days: list[int], values: list[float]) -> Floats:
        """Return a lost kWh's worth on a range of days, given the `DayValue`s by ordinal."""
        starts = [day.toordinal() for day, _ in self.prices]
        prices = np.array([nan, *(price for _, price in self.prices)])
        every = np.arange(first, last + 1)
        worth = prices[np.searchsorted(starts, every, "right")]
        if days:
            places = np.array([*days, max(days) + 1]) - first
            is_within = (places >= 0) & (places < len(worth))
            worth[places[is_within]] = np.array([*values, self._recent])[is_within]
        return worth

    def _load(self, first: date) -> None:
        if self._recent is not None and first < self._loaded_from:
            days = DayValue.objects.filter(plant=self._plant_id, day__lt=self._loaded_from)
            self._days |= {row.day: row for row in days.filter(day__gte=first)}
            self._loaded_from = first

    def _worth(self, day: date, span: tuple[datetime, datetime] | None) -> float | None:
        if not (row := self._days.get(day)):
            # An alarm may come before the performance pass has seen its day.
            is_next = bool(self._days) and day == max(self._days) + timedelta(days=1)
            return self.expected(day) if is_next else self.on(day)
        if not span:
            return row.value
        first, last = (time.timestamp() - row.starts_at.timestamp() for time in span)
        if first <= 0 and last >= DAY:
            return row.value
        return mean_between(np.frombuffer(row.quarters, "<f4").reshape(2, -1), first, last)


def tariffs_of(plants: Iterable[Plant]) -> dict[UUID, Tariffs]:
    listed = list(plants)
    prices: list[list[tuple[date, float]]] = [[] for _ in listed]
    recent = {}
    for place, since, price, values in execute(_TARIFFS, [keys_of(listed)]).fetchall():
        prices[place] += [] if price is None else [(since, price)]
        recent[place] = values
    return {p.id: Tariffs(p.id, prices[place], recent[place]) for place, p in enumerate(listed)}


def mean_worths(
    tariffs: Mapping[UUID, Tariffs], spans: Sequence[tuple[UUID, date, date]]
) -> Floats:
    """Return a lost kWh's mean worth at each plant over its days. NaN if one has no price."""
    means, by_plant = np.empty(len(spans)), defaultdict[UUID, list[tuple[int, int, int]]](list)
    for place, (id, first, last) in enumerate(spans):
        by_plant[id].append((place, first.toordinal(), last.toordinal()))
    firsts = [min(first for _, first, _ in own) for own in by_plant.values()]
    stored = execute(_DAY_VALUES, [list(by_plant), firsts]) if spans else ()
    for id, start, days, values in stored:
        end = max(last for *_, last in by_plant[id])
        worth = tariffs[id].each_day(start, end, days, values).tolist()
        for place, since, until in by_plant[id]:
            means[place] = fmean(worth[since - start : until - start + 1])
    return means


def own_use_tariffs_of(plants: Iterable[Plant]) -> dict[UUID, Rates]:
    ids, prices = [plant.id for plant in plants], defaultdict(list)
    stored = OwnUseTariff.objects.filter(plant__in=ids)
    for id, since, price in stored.values_list("plant", "valid_from", "price"):
        prices[id].append((since, price))
    return {id: Rates(prices[id]) for id in ids}


def stored_tariffs(plant: Plant, kind: TariffKind) -> QuerySet[Tariff] | QuerySet[OwnUseTariff]:
    return plant.tariffs.all() if kind is TariffKind.EXPORT else plant.own_use_tariffs.all()


class _Priced(Spec):
    price: Price | None


def set_tariff(
    plant: Plant, valid_from: date | None, price: float | None, kind: TariffKind = TariffKind.EXPORT
) -> None:
    """Set the price from that day until the next tariff's, or since ever. None removes it."""
    validated(_Priced, {"price": price}, "The tariff")
    day, stored = valid_from or SINCE_EVER, stored_tariffs(plant, kind)
    if price is None:
        stored.filter(valid_from=day).delete()
    else:
        stored.update_or_create(plant=plant, valid_from=day, defaults={"price": price})
    tariff_changed.send(plant, from_day=day)
    mark_alarms_stale(plant)


def correct_tariff(plant: Plant, price: float | None, kind: TariffKind) -> None:
    """Change the price that holds today, from its own first day."""
    begun = stored_tariffs(plant, kind).filter(valid_from__lte=plant.today()).order_by("valid_from")
    set_tariff(plant, begun.values_list("valid_from", flat=True).last(), price, kind)
