"""What a fleet sheet changes, and what is wrong with it."""

from collections import Counter
from collections.abc import Iterable

import strawberry

from sunwarden.assets.fleet.plan import FleetPlan, Outcome, Step
from sunwarden.assets.fleet.stored import as_text
from sunwarden.assets.sheet_columns import heading_of
from sunwarden_api.graphql.core.fields import from_attributes

# More would be too costly to answer with.
MAX_LISTED = 3000

strawberry.enum(
    Outcome, name="SheetOutcome", description="What a fleet sheet does to a plant or equipment."
)


@strawberry.type
class SheetProblem:
    """One reason why a fleet sheet cannot be applied."""

    sheet: str
    """The sheet's name, or the file's if it has no sheets."""
    row: int
    """The row's number, as a spreadsheet shows it."""
    column: str | None
    """The column's letter. Null if the sheet lacks the column that is needed."""
    heading: str | None
    """The column's heading."""
    message: str
    """What is wrong."""


@strawberry.type
class SheetValueChange:
    """One value that a fleet sheet sets."""

    key: str
    """The value's key, as in a plant file."""
    heading: str
    """The heading of its column in the download, with its unit."""
    old: str | None
    """The stored value. Null if there is none."""
    new: str
    """The value from the sheet."""


@strawberry.type
class SheetEntry:
    """What a fleet sheet does to one plant, or to one piece of equipment."""

    plant: str
    """The plant's name."""
    equipment: str | None
    """The equipment's name. Null for the plant itself."""
    outcome: Outcome
    """Whether it is created, changed or left as it is."""
    changes: list[SheetValueChange]
    """The values that are set."""


@strawberry.type
class SheetCounts:
    """How many plants, or pieces of equipment, have each outcome."""

    created: int
    """How many are new."""
    changed: int
    """How many get other values."""
    unchanged: int
    """How many are in the sheet, but stay as they are."""


@strawberry.type
class FleetChanges:
    """All that a fleet sheet does."""

    problems: list[SheetProblem]
    """The first 3,000 reasons why the sheet cannot be applied. With any, the rest is incomplete."""
    problem_count: int
    """The number of all problems."""
    warnings: list[str]
    """What was not read, and what may be a mistake."""
    new_portfolios: list[str]
    """The names of the portfolios that are created."""
    plants: SheetCounts
    """The plants, by what happens to their own values."""
    equipment: SheetCounts
    """The equipment, by what happens to it."""
    entries: list[SheetEntry]
    """The first 3,000 plants and pieces of equipment: the changed, the new, then the unchanged."""
    fingerprint: str
    """A digest of the changes. Give it to `importFleetSheet` to apply just these."""


def fleet_changes(plan: FleetPlan) -> FleetChanges:
    steps = [(plant, step) for plant in plan.plants for step in (plant, *plant.equipment)]
    order = [Outcome.CHANGED, Outcome.CREATED, Outcome.UNCHANGED]
    steps.sort(key=lambda pair: order.index(pair[1].outcome))
    problems = plan.sorted_problems
    return FleetChanges(
        problems=[
            from_attributes(SheetProblem, p, column=p.column or None, heading=p.heading or None)
            for p in problems[:MAX_LISTED]
        ],
        problem_count=len(problems),
        warnings=plan.warnings,
        new_portfolios=list(plan.new_portfolios.values()),
        plants=_counts(plan.plants),
        equipment=_counts(step for plant in plan.plants for step in plant.equipment),
        entries=[_entry(plant, step) for plant, step in steps[:MAX_LISTED]],
        fingerprint=plan.fingerprint,
    )


def _counts(steps: Iterable[Step]) -> SheetCounts:
    counts = Counter(step.outcome for step in steps)
    return SheetCounts(**{outcome.value: counts[outcome] for outcome in Outcome})


def _entry(plant: Step, step: Step) -> SheetEntry:
    changes = [
        SheetValueChange(
            key=key,
            heading=heading_of(key),
            old=None if old is None else as_text(old),
            new=as_text(new),
        )
        for key, old, new in step.changes
    ]
    equipment = None if step is plant else step.name
    return SheetEntry(plant=plant.name, equipment=equipment, outcome=step.outcome, changes=changes)
