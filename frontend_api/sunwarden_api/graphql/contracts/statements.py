"""A contract's statement for a period. Each type shows the platform's object of the same shape."""

from datetime import date, datetime

import strawberry

from sunwarden.contracts import figures
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.maintenance.types import Category
from sunwarden_api.graphql.performance.money import Money, amounts

strawberry.enum(
    figures.Outcome, name="GuaranteeOutcome", description="Whether a guarantee was met."
)
strawberry.enum(
    figures.EntryKind,
    name="StatementEntryKind",
    description="What a person entered about a period.",
)


@strawberry.type
class CategoryHours:
    """The downtime of one category."""

    category: Category
    """The category, whether it is confirmed or only proposed."""
    hours: float
    """The downtime, weighted by DC power."""
    excused_hours: float
    """The part of it that a person has entered, and that the contract excuses."""
    lost_kwh: float | None
    """The energy that the downtime took."""


@strawberry.type
class ContractFigures:
    """A period's figures under a contract. Shares are fractions.

    Hours are weighted by DC power: an hour in which a quarter of the power is down counts 0.25.
    """

    first_day: date | None
    """The period's first day. Null if it has no days."""
    last_day: date | None
    """The period's last day."""
    raw_availability: float | None
    """The availability with nothing excused."""
    availability: float | None
    """The contractual availability."""
    guaranteed_availability: float | None
    """The availability that the contract guarantees."""
    availability_outcome: figures.Outcome | None
    """Whether the period reaches the guaranteed availability. Null without that guarantee."""
    performance_ratio: float | None
    """The performance ratio that is held against the guarantee."""
    is_ratio_corrected: bool
    """Whether that ratio is corrected to the year's mean temperature, at every plant."""
    guaranteed_ratio: float | None
    """The ratio that the contract guarantees, after its yearly degradation."""
    ratio_outcome: figures.Outcome | None
    """Whether the period reaches the guaranteed ratio. Null without that guarantee."""
    valid_data: float | None
    """The share of the period's useful time in which the devices' state is known."""
    useful_hours: float
    """The time above the contract's irradiance threshold."""
    down_hours: float
    """All downtime within the useful time."""
    excused_hours: float
    """The part of the downtime that is excused."""
    unconfirmed_hours: float
    """The part of the downtime whose category is only proposed."""
    removed_hours: float
    """The time that the contract takes from both sides of the fraction."""
    downtime: list[CategoryHours]
    """The downtime by category. It adds up to `downHours`."""
    expected_kwh: float | None
    """The energy that the useful time would have given with nothing down."""
    lost_kwh: float | None
    """The energy that all downtime took."""
    is_capped: bool
    """Whether the cap has lowered the damages."""

    @field()
    @staticmethod
    def damages(root: strawberry.Parent[figures.Figures]) -> list[Money] | None:
        """The damages in each currency; empty if none are due.

        Null without a price or enough data, and for a plant or a month within a statement.
        """
        return _money(root.damages)

    @field()
    @staticmethod
    def bonus(root: strawberry.Parent[figures.Figures]) -> list[Money] | None:
        """The bonus in each currency. It is empty or null as the damages are."""
        return _money(root.bonus)


@strawberry.type
class PlantContractFigures:
    """One plant's part of a statement."""

    plant_id: strawberry.ID
    """The plant's id."""
    plant_name: str
    """The plant's name."""
    figures: ContractFigures
    """The plant's figures."""


@strawberry.type
class StatementEntry:
    """An exclusion, a confirmation that excuses downtime, or a maintenance window."""

    kind: figures.EntryKind
    """What was entered."""
    plant_id: strawberry.ID
    """The plant's id."""
    plant_name: str
    """The plant's name."""
    equipment_name: str
    """The name of the equipment concerned, or `plant` for all of it."""
    start: datetime
    """When the period begins, in the plant's time zone."""
    end: datetime
    """When the period ends, in the plant's time zone."""
    category: Category
    """The category that it gives to downtime. A maintenance window only proposes it."""
    author: str
    """Who entered it."""
    entered_at: datetime
    """When it was entered, in the plant's time zone."""
    is_backdated: bool
    """Whether this exclusion or window was entered over an hour after its period began."""
    down_hours: float
    """The statement's downtime that has its category from this entry, weighted by DC power."""
    excused_hours: float
    """The part of that downtime which is excused."""
    entry_id: strawberry.ID = strawberry.field(resolver=lambda root: root.id)
    """The id of the exclusion, confirmation or window."""

    @field()
    @staticmethod
    def reason(root: strawberry.Parent[figures.ListedEntry], info: Info) -> str:
        """The reason that was given. That of a maintenance window is blank for a client."""
        is_internal = root.kind is figures.EntryKind.MAINTENANCE_WINDOW
        return "" if is_internal and not info.context.actor.is_staff else root.reason


@strawberry.type
class ContractStatement:
    """A contract's figures for a period, with all that was excluded from them."""

    total: ContractFigures
    """The figures of the whole period. Only these have damages and a bonus."""
    plants: list[PlantContractFigures]
    """The figures of each plant, by name."""
    months: list[ContractFigures]
    """The figures of each month, the first one first."""
    entries: list[StatementEntry]
    """What people have entered for the period, by its start."""


def _money(listed: list[figures.Amount] | None) -> list[Money] | None:
    return None if listed is None else amounts({each.currency: each.amount for each in listed})
