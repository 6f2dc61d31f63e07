"""One column of the grid, the load or a battery, as it is on its way to a channel."""

from collections import defaultdict
from dataclasses import dataclass

from sunwarden.sources.columns.channel_names import ChannelPattern
from sunwarden.sources.columns.evidence import SAID_TWICE
from sunwarden.sources.columns.flow_names import Direction, FlowName
from sunwarden.sources.columns.recognition import UNIT_NOT_STATED, Recognised
from sunwarden.sources.columns.series import Series
from sunwarden.sources.columns.signs import Sign
from sunwarden.sources.columns.site_equipment import IMPORTS
from sunwarden.sources.columns.terms import Flow, Term
from sunwarden.sources.columns.units import standard_unit
from sunwarden.sources.columns.unread import Unread
from sunwarden_kernels.glossary import Quantity

# The words for out and in.
WAYS = {Flow.GRID: ("export", "import"), Flow.BATTERY: ("discharge", "charge")}
# A share of a column's amounts that is only noise, if it has the other sign; and that of a load.
NOISE, LOAD_NOISE = 0.02, 0.15


@dataclass(eq=False)
class FlowColumn:
    """`sign` is None while it is open. A flow's `direction` is None if it runs both ways."""

    unread: Unread
    named: FlowName
    series: Series
    flow: Flow
    quantity: Quantity
    direction: Direction | None
    sign: int | None = 1
    doubt: str | None = None
    remark: str | None = None

    @property
    def is_power(self) -> bool:
        return self.quantity is Quantity.AC_POWER

    @property
    def is_charge(self) -> bool:
        return self.quantity is Quantity.STATE_OF_CHARGE

    @property
    def rank(self) -> tuple[bool, bool]:
        return self.named.has_label or self.named.is_meter, Term.TOTAL not in self.named.terms


def is_a_flow(column: FlowColumn, *, has_load: bool) -> bool:
    """Without a direction, a counter says nothing, and a battery's kWh may be its content."""
    is_two_way = NOISE < column.series.negative_share < 1 - NOISE
    if column.direction or column.flow is Flow.LOAD or column.is_charge:
        return True
    if column.named.is_meter:
        is_beside_load = has_load and column.is_power and column.series.runs_at_night
        return is_two_way or is_beside_load
    if column.flow is Flow.BATTERY and not column.is_power:
        return is_two_way
    is_counter = _shown_energy(column) not in (None, Quantity.ENERGY)
    return column.is_power or is_two_way or not (is_counter or column.quantity.is_counter)


def settle_energies(flows: list[FlowColumn]) -> None:
    """`Total import` may be a counter or not. An idle column is as those with like names."""
    alike = defaultdict(list)
    for column in flows:
        if column.quantity.unit == "kWh":
            alike[column.quantity].append(column)
    for named, columns in alike.items():
        shown = {column: _shown_energy(column) for column in columns}
        usual = next(filter(None, shown.values()), None)
        for column in columns:
            is_daily, is_lifetime = column.series.is_daily, Term.LIFETIME in column.named.terms
            if is_daily and named is Quantity.ENERGY_TODAY:
                column.quantity = Quantity.ENERGY
            elif not is_lifetime:
                found = shown[column] or usual or (Quantity.ENERGY if is_daily else named)
                if not (named is Quantity.ENERGY_TODAY and found.is_counter):
                    column.quantity = found


def _shown_energy(column: FlowColumn) -> Quantity | None:
    series = column.series
    if series.negative_share > NOISE or series.keeps_falling:
        return Quantity.ENERGY
    return series.energy_quantity or (Quantity.ENERGY_TOTAL if series.only_creeps_up else None)


def leave_out(columns: list[FlowColumn], doubt: str) -> None:
    for column in columns:
        column.doubt = column.doubt or doubt


def keep_the_first(columns: list[FlowColumn]) -> None:
    first, *others = columns
    rivals = [other for other in others if other.rank == first.rank]
    if first.named.has_label and rivals:
        leave_out(columns, "several devices have such a column")
    leave_out(rivals, f"{first.unread.name!r} is taken for this channel")
    leave_out(others, SAID_TWICE)


def take_sign(column: FlowColumn, sign: Sign) -> None:
    column.sign = sign.factor
    out, inward = WAYS[column.flow]
    column.remark = (
        f"{column.unread.name!r} counts {out if sign.factor > 0 else inward} as positive, going by "
        f"{sign.evidence}{'' if sign.factor > 0 else ', so it is inverted'}."
    )


def as_recognised(column: FlowColumn, path: tuple[str, ...]) -> Recognised:
    quantity, unit = column.quantity, column.unread.unit
    unit = unit and standard_unit(unit)
    if column.is_charge:
        unit = unit or ("%" if column.series.readings.max(initial=0) > 1 else None)
    elif column.direction is Direction.IN:
        quantity = IMPORTS[quantity]
    elif column.flow is Flow.BATTERY and column.is_power:
        quantity = Quantity.BATTERY_POWER
    is_inverted = column.sign == -1
    return Recognised(
        ChannelPattern(path, quantity, f"-1 {unit}" if unit and is_inverted else unit),
        rank=0,
        doubt=column.doubt or (None if unit else UNIT_NOT_STATED),
        remark=column.remark,
        is_inverted=is_inverted and not unit,
    )
