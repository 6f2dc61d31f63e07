"""A stored plant's prices and tariffs, in the form that the kernels take."""

from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from math import nan

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import DayValue
from sunwarden.assets.tariffs import Tariffs, own_use_tariffs_of
from sunwarden.readings.channel_lists import ChannelList
from sunwarden.readings.windows import Windows
from sunwarden_kernels import prices
from sunwarden_kernels.arrays import Floats, Mask
from sunwarden_kernels.glossary import Quantity
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.revenue import Terms, Valuation

ONE_DAY = timedelta(days=1)


class Pricing:
    """What a kWh was worth at a plant on the days from `first` to `last`."""

    def __init__(self, layout: Layout, channels: ChannelList, first: date, last: date) -> None:
        self._plant = plant = layout.plant
        self._own_use = own_use_tariffs_of([plant])[plant.id]
        self._market: dict[date, Floats] = {}
        channels = channels.where(channels.are(Quantity.PRICE))
        # Without either, the tariff says all, and nothing needs to be stored.
        self.is_needed = bool(channels.ids.size or self._own_use.prices)
        if self.is_needed:
            days = Windows(layout, channels).days(first - ONE_DAY, last + ONE_DAY)
            self._market = {readings.day: prices.by_minute(readings) for readings in days}

    def negative(self, outputs: Outputs) -> Mask | None:
        """Mark the samples in any part of which the price was negative."""
        if (market := self._market.get(outputs.measured.readings.day)) is None:
            return None
        return prices.by_sample(1.0 * (market < 0), outputs.times, outputs.step) > 0

    def terms(self, day: date) -> Terms:
        market, hours = self._market[day], self._plant.settings.unpaid_after_negative_hours
        tariff, own_use = (
            nan if p is None else p for p in (self._tariffs.on(day), self._own_use.on(day))
        )
        if hours is None:
            export = prices.market_earnings(market, tariff)
        else:
            # A run of negative prices may go on through midnight.
            before, after = self._market[day - ONE_DAY], self._market[day + ONE_DAY]
            around = prices.tariff_earnings(np.concatenate([before, market, after]), tariff, hours)
            export = around[len(before) : -len(after)]
        return Terms(market, export, own_use, self._plant.export_limit_kw != 0)

    def day_value(self, outputs: Outputs, valuation: Valuation) -> DayValue | None:
        """Return the row by which the day's alarms are valued, if the day has a price."""
        quarters, readings = valuation.lost_kwh_worth(), outputs.measured.readings
        if np.isnan(value := prices.mean_between(quarters)):
            return None
        stored = valuation.stored_kwh_worth()
        return DayValue(
            organization_id=self._plant.organization_id,
            plant=self._plant,
            day=readings.day,
            starts_at=datetime.fromtimestamp(readings.start, UTC),
            value=value,
            quarters=quarters.astype("<f4").tobytes(),
            stored_value=None if np.isnan(stored) else stored,
        )

    @cached_property
    def _tariffs(self) -> Tariffs:
        return Tariffs.of(self._plant)
