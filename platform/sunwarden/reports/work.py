"""The work orders that were completed within some days, each with what the readings say of it."""

from collections.abc import Collection
from datetime import UTC, date, datetime
from uuid import UUID

from pydantic import BaseModel

from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import Tariffs, tariffs_of
from sunwarden.reports.alarms import MARGIN
from sunwarden.reports.periods import bounds_of
from sunwarden.work.models import Proof, WorkOrder, WorkState
from sunwarden.work.proof.results import results_of, won_by_day


class ReportedProof(BaseModel):
    """The levels are those of the order's one device, and unknown if it has several."""

    state: str
    is_cleaning: bool
    before: float | None
    after: float | None
    days: int
    won_kwh: float | None
    won_money: float | None


class ReportedWork(BaseModel):
    """A completed order. A closed month stores it, so new fields need defaults."""

    plant_id: UUID
    number: int
    title: str
    kind: str
    # None for the whole plant.
    equipment: str | None
    completed_at: datetime
    summary: str
    # Each part's name and quantity.
    parts: list[tuple[str, float]]
    proof: ReportedProof | None
    # For the internal edition alone.
    hours: float | None
    cost: float | None
    is_cost_reckoned: bool


def work_in(plants: Collection[Plant], first: date, last: date) -> list[ReportedWork]:
    start, end = bounds_of(first, last, UTC)
    done = WorkOrder.objects.filter(plant__in=plants, state=WorkState.DONE)
    near = done.filter(completed_at__range=(start - MARGIN, end + MARGIN))
    orders = [
        order
        for order in near.select_related("plant", "equipment")
        if (local := order.local(order.completed_at)) and first <= local.date() <= last
    ]
    if not orders:
        return []
    proofs = {(each.order_id, each.visit): each for each in Proof.objects.filter(order__in=orders)}
    tariffs = tariffs_of({order.plant for order in orders})
    return [
        ReportedWork(
            plant_id=order.plant_id,
            number=order.number,
            title=order.title,
            kind=order.kind,
            equipment=order.equipment.name if order.equipment.parent_id else None,
            completed_at=order.completed_at or end,
            summary=order.summary,
            parts=[(part["name"], part["quantity"]) for part in order.parts],
            proof=_proof(proofs.get((order.id, order.reopenings)), tariffs[order.plant_id]),
            hours=order.hours,
            cost=order.cost,
            is_cost_reckoned=order.is_labour_reckoned,
        )
        for order in orders
    ]


def _proof(proof: Proof | None, tariffs: Tariffs) -> ReportedProof | None:
    if not proof:
        return None
    results = results_of(proof)
    won, devices = won_by_day(results), [each for each in results if not each.is_part]
    only = devices[0] if len(devices) == 1 else None
    return ReportedProof(
        state=proof.state,
        is_cleaning=all(each.symptom is None for each in devices),
        before=only.before if only else None,
        after=only.after if only else None,
        days=len(won),
        won_kwh=proof.won_kwh,
        won_money=tariffs.value(won) if won else None,
    )
