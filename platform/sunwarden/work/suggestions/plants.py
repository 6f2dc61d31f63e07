"""Lists plants' suggestions, and makes plans of them."""

from collections.abc import Sequence
from datetime import timedelta
from uuid import UUID

from django.db import transaction

from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import tariffs_of
from sunwarden.errors import InputError
from sunwarden.performance.findings import Findings
from sunwarden.performance.models import Trend
from sunwarden.work import history
from sunwarden.work.models import WorkPlan
from sunwarden.work.plans import save_plan
from sunwarden.work.recurrence import Recurrence
from sunwarden.work.suggestions.cleanings import suggest_cleaning
from sunwarden.work.suggestions.services import ServiceAdviser
from sunwarden.work.suggestions.tasks import PLANS, SuggestedTask, Suggestion
from sunwarden_kernels.glossary import EquipmentKind

# A suggested plan's tolerance, as a share of its interval.
_TOLERANCE = 0.1


def suggestions_of(plants: Sequence[Plant]) -> dict[UUID, list[Suggestion]]:
    """Return a suggestion for each task, by plant id."""
    adviser, tariffs = ServiceAdviser(), tariffs_of(plants)
    trends = Trend.objects.filter(equipment__plant__in=plants, equipment__parent=None)
    findings = {
        id: Findings(**each) for id, each in trends.values_list("equipment__plant", "findings")
    }
    return {
        plant.id: [
            *adviser.suggestions(plant),
            suggest_cleaning(
                plant, findings.get(plant.id), tariffs[plant.id].expected(plant.today())
            ),
        ]
        for plant in plants
    }


@transaction.atomic
def adopt(plant: Plant, task: SuggestedTask) -> WorkPlan:
    """Make a plan of a suggestion. If the plant has a plan from that task, return it instead."""
    suggestion = next(each for each in suggestions_of([plant])[plant.id] if each.task is task)
    history.lock_orders()
    if plan := plant.work_plans.filter(task=task).first():
        return plan
    if suggestion.interval is None:
        raise InputError(suggestion.reasoning[-1], field="task")
    due_on = plant.today() + timedelta(suggestion.days_until_due)
    days = Recurrence(due_on, suggestion.interval, suggestion.unit).least_days
    values = PLANS[task] | {
        "equipment": plant.equipment.get(parent=None),
        "interval": suggestion.interval,
        "unit": suggestion.unit,
        "next_due_on": due_on,
        "tolerance_days": round(_TOLERANCE * days),
    }
    inverters = plant.equipment.filter(kind=EquipmentKind.INVERTER, retired_on=None)
    if task is SuggestedTask.INVERTER_SERVICE and inverters.exists():
        values["equipment_kind"] = EquipmentKind.INVERTER
    return save_plan(WorkPlan(task=task), values)
