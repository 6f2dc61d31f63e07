"""What energy is worth at a plant."""

from bisect import bisect_right
from collections.abc import Mapping
from datetime import date

from sunwarden.assets.models import Plant


class Tariffs:
    def __init__(self, plant: Plant) -> None:
        self._prices = sorted(plant.tariffs.values_list("valid_from", "price"))

    def on(self, day: date) -> float | None:
        place = bisect_right(self._prices, day, key=lambda price: price[0])
        return self._prices[place - 1][1] if place else None

    def value(self, kwh_by_day: Mapping[date, float]) -> float | None:
        """None unless each of the days has a tariff."""
        total = 0.0
        for day, kwh in kwh_by_day.items():
            if (price := self.on(day)) is None:
                return None
            total += price * kwh
        return total if self._prices else None
