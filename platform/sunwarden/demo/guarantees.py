"""The demo's response times, and its closed months, of which one has a difference to review."""

from datetime import date, datetime, time, timedelta

from sunwarden.assets.models import Exclusion, Plant
from sunwarden.assets.periods import add_period
from sunwarden.contracts.closing.statements import close_month, obstacle
from sunwarden.contracts.coverage import contracts_on
from sunwarden.contracts.measuring import measured_days
from sunwarden.contracts.models import Contract
from sunwarden.contracts.response.saving import save_terms
from sunwarden.contracts.response.terms import USUAL_NAMES
from sunwarden.demo.staff import DESK
from sunwarden.demo.stories import Timeline
from sunwarden_kernels.availability.categories import Category

_LIMITS: tuple[dict[str, object], ...] = (
    {"min_lost_share": 1, "clock": "daylight", "acknowledgement_hours": 1, "arrival_hours": 4},
    {"min_lost_share": 0.1, "acknowledgement_hours": 4, "arrival_hours": 24, "repair_hours": 72},
    {"min_lost_share": 0, "clock": "working_hours", "arrival_hours": 27},
)
_CLASSES = [
    {"name": name, "damages_per_breach": damages, **limits}
    for name, damages, limits in zip(USUAL_NAMES, (250, 100, 25), _LIMITS, strict=True)
]


def add_response_times(contract: Contract) -> None:
    save_terms(contract, {"classes": _CLASSES, "guaranteed_share": 0.9})


def close_last_month(plant: Plant, timeline: Timeline) -> None:
    """Close the last whole month of a plant under contract. The plant must be analysed."""
    last = plant.today().replace(day=1) - timedelta(days=1)
    measured_from = measured_days([plant]).get(plant.id, (date.max,))[0]
    # A long history is fed only after the last weeks.
    is_whole = measured_from <= min(max(timeline.first_day, last.replace(day=1)), last)
    is_due = is_whole and contracts_on([plant], last)[plant.id]
    if not is_due or plant.statements.exists() or obstacle(plant, last):
        return
    close_month(plant, last, DESK.email)
    if timeline.story.grid_faults:
        # It comes too late for the statement.
        start, end = (datetime.combine(last, time(hour), plant.zone) for hour in (10, 13))
        root, reason = plant.equipment.get(parent=None), "Works on the grid, reported late"
        category = Category.OUT_OF_ELECTRICAL_SPECIFICATION
        add_period(Exclusion, root, start, end, reason, DESK.email, category=category)
