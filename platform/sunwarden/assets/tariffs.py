"""What energy is worth at a plant."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from math import nan
from uuid import UUID

from sunwarden.assets.models import SINCE_EVER, Plant, Tariff
from sunwarden.assets.signals import mark_alarms_stale
from sunwarden.assets.values import Price, Spec
from sunwarden.utils.validation import validated


class Tariffs:
    """A plant's prices for a kWh, each from its first day."""

    def __init__(self, prices: Iterable[tuple[date, float]]) -> None:
        self.prices = sorted(prices)

    @classmethod
    def of(cls, plant: Plant) -> "Tariffs":
        return tariffs_of([plant])[plant.id]

    def on(self, day: date) -> float | None:
        place = bisect_right(self.prices, day, key=lambda price: price[0])
        return self.prices[place - 1][1] if place else None

    def value(self, kwh_by_day: Mapping[date, float]) -> float | None:
        """Return what that energy is worth, or None unless each of the days has a tariff."""
        total = 0.0
        for day, kwh in kwh_by_day.items():
            if (price := self.on(day)) is None:
                return None
            total += price * kwh
        return total if self.prices else None

    def mean(self, first: date, last: date) -> float:
        """Return the mean price over those days, or NaN unless each of them has a tariff."""
        count = (last - first).days + 1
        total = self.value({first + timedelta(days=n): 1 for n in range(count)})
        return nan if total is None else total / count


def tariffs_of(plants: Iterable[Plant]) -> dict[UUID, Tariffs]:
    ids, prices = [plant.id for plant in plants], defaultdict(list)
    stored = Tariff.objects.filter(plant__in=ids)
    for id, since, price in stored.values_list("plant", "valid_from", "price"):
        prices[id].append((since, price))
    return {id: Tariffs(prices[id]) for id in ids}


class _Priced(Spec):
    price: Price | None


def set_tariff(plant: Plant, valid_from: date | None, price: float | None) -> None:
    """Set the price from that day until the next tariff's, or since ever. None removes it."""
    validated(_Priced, {"price": price}, "The tariff")
    day = valid_from or SINCE_EVER
    if price is None:
        plant.tariffs.filter(valid_from=day).delete()
    else:
        plant.tariffs.update_or_create(valid_from=day, defaults={"price": price})
    mark_alarms_stale(plant)


def correct_tariff(plant: Plant, price: float | None) -> None:
    """Change the price that holds today, from its own first day."""
    begun = plant.tariffs.filter(valid_from__lte=plant.today()).order_by("valid_from")
    set_tariff(plant, begun.values_list("valid_from", flat=True).last(), price)
