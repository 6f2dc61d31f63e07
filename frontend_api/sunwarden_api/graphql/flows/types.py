"""A site's energy balance and power flows, and the figures of its meters and batteries."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time
from typing import Annotated, Any
from uuid import UUID

import numpy as np
import strawberry

from sunwarden.assets.layout import roots_of
from sunwarden.assets.models import Plant
from sunwarden.performance import balances
from sunwarden.performance.inputs import Inputs
from sunwarden.performance.period_sums import Resolution
from sunwarden_api.graphql.core.context import Context, Info
from sunwarden_api.graphql.core.fields import argument, field, from_attributes
from sunwarden_api.graphql.core.model_types import ModelType
from sunwarden_api.graphql.core.scalars import Numbers, check_day, number, numbers
from sunwarden_api.graphql.performance.types import FirstDay, LastDay, day_range
from sunwarden_kernels.batteries import state_of_charge
from sunwarden_kernels.flows import power_flows


@strawberry.type
class _Period:
    first_day: date
    """The period's first day with readings."""
    last_day: date
    """The period's last day with readings."""


@strawberry.type
class EnergyBalance(_Period):
    """Where a site's energy came from and went in one period. What cannot be had is null."""

    pv_kwh: float | None
    """The modules' output, without what batteries gave or took, in kWh."""
    import_kwh: float | None
    """The energy drawn from the grid, in kWh."""
    export_kwh: float | None
    """The energy fed into the grid, in kWh."""
    load_kwh: float | None
    """The site's consumption, in kWh."""
    own_use_kwh: float | None
    """The PV output that was not exported, in kWh. It includes what went into batteries."""
    charge_kwh: float | None
    """The energy that went into batteries, in kWh."""
    discharge_kwh: float | None
    """The energy that came out of batteries, in kWh."""
    self_consumption: float | None
    """The share of PV output that was not exported, from 0 to 1."""
    self_sufficiency: float | None
    """The share of the load that was not imported, from 0 to 1."""
    completeness: float
    """The share of the time that the two ratios count, from 0 to 1."""


@strawberry.type
class MeterFigures(_Period):
    """What a grid meter or a load meter counted in one period."""

    import_kwh: float | None
    """The energy drawn from the grid, or by the load, in kWh."""
    export_kwh: float | None
    """The energy fed into the grid, in kWh. Null for a load meter."""
    completeness: float
    """The share of the time, by day and night, that has readings, from 0 to 1."""


@strawberry.type
class BatteryFigures(_Period):
    """A battery's figures in one period. What cannot be had is null."""

    charge_kwh: float | None
    """The energy that went in, in kWh."""
    discharge_kwh: float | None
    """The energy that came out, in kWh."""
    lowest_state_of_charge: float | None
    """The lowest state of charge, in %."""
    mean_state_of_charge: float | None
    """The mean state of charge, in %."""
    highest_state_of_charge: float | None
    """The highest state of charge, in %."""
    cycles: float | None
    """Equivalent full cycles: the discharge over the rated capacity, or else the usable one."""
    round_trip_efficiency: float | None
    """Energy out over energy in, corrected for what was left in store. Null with too few cycles."""
    usable_capacity_kwh: float | None
    """What a full battery delivers, judged by its deep discharges, in kWh."""
    state_of_health: float | None
    """The usable capacity as a share of the rated one."""


@strawberry.type
class PowerFlows:
    """A day's mean powers in kW, with `pv + battery = load + grid`. Value n begins n steps after
    `start`. Daily totals give no values.
    """

    start: datetime
    """The day's midnight, in the plant's time zone."""
    step_seconds: int
    """The length of a step, in seconds."""
    pv: Numbers
    """The modules' output."""
    battery: Numbers
    """The batteries' power. Discharge is positive."""
    load: Numbers
    """The site's consumption."""
    grid: Numbers
    """The power at the grid connection. Export is positive."""
    state_of_charge: Numbers
    """The batteries' state of charge in %, weighted by their capacities."""


@strawberry.type
class SiteFields(ModelType):
    """The fields of a plant with a grid meter, a load meter or a battery."""

    @field()
    def energy_balance(
        self,
        info: Info,
        by: Resolution = Resolution.WHOLE,
        first_day: FirstDay = None,
        last_day: LastDay = None,
    ) -> list[EnergyBalance]:
        """The energy balance of each period in which a grid meter, a load meter or a battery has
        readings.
        """
        asked = (info.context, EnergyBalance, _balances, first_day, last_day, by)
        return self.load(_by_period, *asked)

    @field(costly=True)
    def power_flows(
        self, info: Info, day: Annotated[date, argument("The day, in the plant's time zone.")]
    ) -> PowerFlows | None:
        """A day's flows between modules, batteries, load and grid. Null without such equipment, or
        without readings on that day.
        """
        check_day(day, "day")
        layout = info.context.layout(self.row.id)
        if not layout.on(day).has_flows.any():
            return None
        for _, outputs in Inputs(layout).outputs(day, day):
            flows, charge = power_flows(outputs), state_of_charge(outputs.measured)
            # The rest of today is not yet a night without output.
            last = max(
                series.times[~np.isnan(series.values).all(axis=0)].max() + series.step
                for series in outputs.measured.readings.series
            )
            powers = {
                name: numbers(np.where(outputs.times < last, values, np.nan), 5)
                for name, values in (vars(flows) | {"state_of_charge": charge}).items()
            }
            start = datetime.combine(day, time(), layout.plant.zone)
            return PowerFlows(start=start, step_seconds=outputs.step, **powers)
        return None


@strawberry.type
class FlowFields(ModelType):
    """The fields of a grid meter, a load meter or a battery."""

    @field()
    def meter_figures(
        self,
        info: Info,
        by: Resolution = Resolution.WHOLE,
        first_day: FirstDay = None,
        last_day: LastDay = None,
    ) -> list[MeterFigures]:
        """A grid meter's or a load meter's figures for each period. Empty for other equipment."""
        asked = (info.context, MeterFigures, balances.meter_figures_of, first_day, last_day, by)
        return self.load(_by_period, *asked)

    @field()
    def battery_figures(
        self,
        info: Info,
        by: Resolution = Resolution.WHOLE,
        first_day: FirstDay = None,
        last_day: LastDay = None,
    ) -> list[BatteryFigures]:
        """A battery's figures for each period. Empty for other equipment."""
        asked = (info.context, BatteryFigures, balances.battery_figures_of, first_day, last_day, by)
        return self.load(_by_period, *asked)

    @field()
    def capacity_trend(self) -> float | None:
        """The change of a battery's usable capacity, in % a year. Null until it spans a year."""
        return number(self.load(balances.capacity_trends_of))


def _balances(
    plants: list[Plant], first: date, last: date, by: Resolution
) -> dict[UUID, list[balances.Balance]]:
    roots = roots_of(plants)
    by_root = balances.balances_of(roots.values(), first, last, by)
    return {id: by_root[root.id] for id, root in roots.items()}


def _by_period(
    rows: list[Any],
    context: Context,
    kind: type[_Period],
    load: Callable[[list[Any], date, date, Resolution], Mapping[UUID, Sequence[object]]],
    first: date | None,
    last: date | None,
    by: Resolution,
) -> dict[UUID, list[Any]]:
    found = load(rows, *day_range(first, last), by)
    context.budget.spend(sum(map(len, found.values())))
    return {row.id: [from_attributes(kind, each) for each in found[row.id]] for row in rows}
