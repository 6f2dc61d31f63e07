"""Previews a fleet sheet, and applies it whole or not at all."""

from django.db import transaction

from sunwarden.assets.equipment_edits import edit_equipment
from sunwarden.assets.fleet.plan import FleetPlan, Outcome, Step
from sunwarden.assets.fleet.reading import FleetSheet
from sunwarden.assets.models import Plant, Portfolio
from sunwarden.assets.plant_edits import edit_plant, portfolio_named
from sunwarden.db.locks import Lock, lock
from sunwarden.errors import InputError
from sunwarden.tenants.access import Actor, Permission

# One request must be able to store them.
MAX_CHANGED_PLANTS = 1000


def preview_fleet(sheet: FleetSheet, actor: Actor) -> FleetPlan:
    """Say what the sheet would do. It is tried and taken back, so that no problem is missed."""
    with transaction.atomic():
        plan = _carried_out(sheet, actor)
        transaction.set_rollback(True)
    return plan


@transaction.atomic
def import_fleet(sheet: FleetSheet, actor: Actor, fingerprint: str | None = None) -> FleetPlan:
    """Apply the sheet. With a preview's `fingerprint`, only if it would still do just that."""
    plan = _carried_out(sheet, actor)
    plan.require_no_problems()
    if fingerprint not in (None, plan.fingerprint) and any(step.has_work for step in plan.plants):
        raise InputError(
            "The fleet or the sheet has changed since the preview, so nothing was changed.",
            field="fingerprint",
        )
    return plan


def _carried_out(sheet: FleetSheet, actor: Actor) -> FleetPlan:
    """Plan the sheet, and store the plants that have no problem."""
    lock(Lock.FLEET, actor.organization_id)
    plan = FleetPlan(sheet, actor.may(Permission.ADMINISTER))
    if len(steps := [step for step in plan.sound if step.has_work]) > MAX_CHANGED_PLANTS:
        message = f"The sheet changes over {MAX_CHANGED_PLANTS:,} plants. Split it."
        raise InputError(message, field="file")
    portfolios = dict(plan.portfolios)
    for step in steps:
        try:
            with transaction.atomic():
                portfolios |= _store(step, portfolios)
        except InputError as error:
            plan.problems.append(step.entry.problem(error.field, str(error)))
    return plan


def _store(step: Step, portfolios: dict[str, Portfolio]) -> dict[str, Portfolio]:
    """Store a plant with its equipment, and return its portfolio if the sheet has set that."""
    edit, used = step.edit, {}
    plant = Plant.objects.filter(id=step.row.id).first() if step.row else Plant()
    if not plant:
        raise InputError("The plant has just been deleted.")
    if name := edit.pop("portfolio", None):
        plant.portfolio = portfolios.get(name.lower()) or portfolio_named(name)
        used[name.lower()] = plant.portfolio
    if step.outcome != Outcome.UNCHANGED:
        edit_plant(plant, edit)
    if edits := [each.edit for each in step.equipment if each.has_work]:
        edit_equipment(plant, edits)
    return used
