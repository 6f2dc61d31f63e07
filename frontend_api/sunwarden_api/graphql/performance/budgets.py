"""Stored budgets, the waterfall from budget to actual, and the typical temperature."""

from datetime import date
from uuid import UUID

import strawberry

from sunwarden.assets import models
from sunwarden.assets.budgets import budgets_of
from sunwarden.assets.layout import roots_of
from sunwarden.performance import bridge, typical_temperature
from sunwarden.performance.bridge import Caveat
from sunwarden.performance.period_sums import spans_of
from sunwarden.performance.typical_temperature import TemperatureSource
from sunwarden_api.graphql.core.context import Context, Info
from sunwarden_api.graphql.core.fields import field, from_attributes
from sunwarden_api.graphql.core.relay import Node
from sunwarden_api.graphql.performance.types import FirstDay, LastDay, day_range
from sunwarden_kernels.performance.bridge import Bar

strawberry.enum(
    Bar, name="BridgeCause", description="A step from budget to actual, in their order."
)
strawberry.enum(Caveat, name="BridgeCaveatKind", description="What a waterfall cannot tell apart.")
strawberry.enum(TemperatureSource, description="Where a typical temperature comes from.")


@strawberry.type
class AssumedLosses:
    """The shares of energy that a budget allows for losses, such as 0.01. Null counts as 0."""

    degradation: float | None = None
    """The share lost to ageing since the plant's first readings."""
    soiling: float | None = None
    """The share lost to dirt."""
    clipping: float | None = None
    """The share lost at the inverters' ceiling."""
    curtailment: float | None = None
    """The share lost to curtailment and export limits."""
    outages: float | None = None
    """The share lost to outages, which is 1 − the assumed availability."""


@strawberry.input
class AssumedLossesInput(AssumedLosses):
    """The shares of energy that a budget allows for losses, each from 0 to 0.5."""


@strawberry.type
class Budget:
    """A budget as it was stored. Its lists have a figure for each month, from January on."""

    year: int | None
    """The budget's year. Null if it is for all years that have none of their own."""
    kwh: list[float]
    """The energy, in kWh."""
    irradiation: list[float] | None
    """The irradiation on the modules' plane, in kWh/m²."""
    temperature: list[float] | None
    """The module temperature, weighted by irradiance, in °C."""
    losses: AssumedLosses | None
    """The losses that the energy already allows for."""


@strawberry.type
class BridgeBar:
    """One step from the budget to the measured energy."""

    cause: Bar
    """What moved the energy."""
    label: str
    """The cause in words."""
    kwh: float
    """The change against the budget, in kWh. It is negative for a loss."""


@strawberry.type
class BridgeCaveat:
    """Something that a waterfall from budget to actual cannot tell apart."""

    kind: Caveat
    """What is lacking."""
    plants: int
    """The number of plants that it applies to."""
    message: str
    """The same in a sentence."""


@strawberry.type
class BudgetBridge:
    """The waterfall from budget to actual. The budget and the bars add up to the actual energy."""

    first_day: date
    """The period's first day, limited to the span of the readings."""
    last_day: date
    """The period's last day, limited to the span of the readings."""
    budget_kwh: float
    """The budget for the period's days, in kWh."""
    bars: list[BridgeBar]
    """The steps, in the order in which they are taken. Those that cannot be told are left out."""
    actual_kwh: float
    """All measured energy of the plants that have a budget, in kWh."""
    weather_kwh: float | None
    """The sum of the weather's bars, in kWh. Null if the weather cannot be told apart."""
    caveats: list[BridgeCaveat]
    """What the waterfall cannot tell apart."""


@strawberry.type
class TypicalTemperature:
    """The modules' mean temperature over a year, weighted by irradiance."""

    celsius: float
    """The temperature, in °C."""
    source: TemperatureSource
    """Whether it is the plant's setting, or comes from its first whole year of readings."""
    first_day: date | None
    """The first day of that year. Null for a setting."""
    last_day: date | None
    """The last day of that year. Null for a setting."""


@strawberry.type
class BridgeFields(Node):
    """The waterfall from budget to actual of a plant or a portfolio."""

    @field()
    def budget_bridge(
        self, info: Info, first_day: FirstDay = None, last_day: LastDay = None
    ) -> BudgetBridge | None:
        """The waterfall from budget to actual. Null without a budget, or without readings."""
        return self.load(_bridges, info.context, *day_range(first_day, last_day))


@strawberry.type
class BudgetFields(BridgeFields):
    """Adds a plant's stored budgets and its typical temperature."""

    @field()
    def budgets(self) -> list[Budget]:
        """The stored budgets: the one for all other years, and then those of single years."""
        return self.load(_budgets)

    @field()
    def typical_temperature(self) -> TypicalTemperature | None:
        """The temperature of `typicalPerformanceRatio`.

        Null with neither the setting nor a whole year of readings with temperatures.
        """
        found = self.load(typical_temperature.typical_temperatures)
        return from_attributes(TypicalTemperature, found) if found else None


def _budgets(plants: list[models.Plant]) -> dict[UUID, list[Budget]]:
    stored = budgets_of(plants)
    return {
        plant.id: [
            from_attributes(
                Budget,
                each,
                year=year,
                losses=AssumedLosses(**each.losses) if each.losses else None,
            )
            for year, each in sorted(stored[plant.id].by_year.items(), key=lambda p: p[0] or 0)
        ]
        for plant in plants
    }


def _bridges(
    owners: list[models.Plant | models.Portfolio], context: Context, first: date, last: date
) -> dict[UUID, BudgetBridge | None]:
    plants = [owner for owner in owners if isinstance(owner, models.Plant)]
    key = "id" if plants else "portfolio_id"
    plants = plants or list(models.Plant.objects.filter(portfolio__in=[o.id for o in owners]))
    spans = spans_of(roots_of(plants).values(), first, last).values()
    context.budget.spend(sum((until - since).days + 1 for since, until in spans))
    each = bridge.bridges_of(plants, first, last)
    owned: dict[UUID, list[bridge.Bridge | None]] = {owner.id: [] for owner in owners}
    for plant in plants:
        if plant.id in each:
            owned[getattr(plant, key)].append(each[plant.id])
    return {id: _shown(bridge.combined(bridges)) for id, bridges in owned.items()}


def _shown(found: bridge.Bridge | None) -> BudgetBridge | None:
    if not found:
        return None
    bars = [BridgeBar(cause=b, label=bridge.LABELS[b], kwh=kwh) for b, kwh in found.bars.items()]
    caveats = [
        BridgeCaveat(kind=kind, plants=count, message=found.note(kind))
        for kind, count in found.caveats.items()
    ]
    return from_attributes(BudgetBridge, found, bars=bars, caveats=caveats)
