"""Starts and stops the watch over a visit's readings."""

from datetime import date

from django.db.models import F

from sunwarden.assets.models import Plant
from sunwarden.db.rows import select
from sunwarden.jobs.queue import enqueue
from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue
from sunwarden.work.models import Proof, WorkOrder, WorkState
from sunwarden_kernels.proof.findings import WATCH_DAYS, ProofReason, ProofState

# Its subject is a plant.
PROOF = JobKind("proof", Queue.BACKFILL, "sunwarden.work.proof.runner.prove", is_routine=True)
# A proof that was given up for want of readings is taken up again if those of its days change.
# So is one without an alarm, which readings up to the visit's day, in any zone, may yet raise.
_IS_CONCERNED = f"""plant_id = %b AND (is_watched OR (
    state = '{ProofState.UNPROVABLE}' AND ended_at::date
    + CASE WHEN reason = '{ProofReason.NOT_MEASURABLE}' THEN 2 ELSE {WATCH_DAYS} END > %b
))"""


def follow_readings(plant: Plant, changed_since: date) -> None:
    """Have a plant's proofs follow its readings, which have changed from that day on."""
    concerned = list(select(Proof, "id, is_watched", _IS_CONCERNED, plant.id, changed_since))
    if given_up := [id for id, is_watched in concerned if not is_watched]:
        latest = {"visit": F("order__reopenings"), "order__state": WorkState.DONE}
        Proof.objects.filter(id__in=given_up, **latest).update(is_watched=True)
    if concerned:
        enqueue(PROOF, plant.id)


def watch(order: WorkOrder) -> None:
    """Have an order's latest visit judged, or judged again with its corrected times."""
    current = order.proofs.filter(visit=order.reopenings)
    if not (started_at := order.arrived_at or order.completed_at):
        current.delete()
        return
    times = {"started_at": started_at, "ended_at": order.completed_at}
    if not current.update(is_watched=True, **times):
        Proof.objects.create(
            order=order,
            plant=order.plant,
            visit=order.reopenings,
            state=ProofState.WAITING,
            reason=ProofReason.NO_READINGS,
            sentence="The readings are being looked at.",
            **times,
        )
    enqueue(PROOF, order.plant_id)


def stop_watching(order: WorkOrder) -> None:
    """End the proofs of an order that was reopened or cancelled. Their verdicts stay."""
    order.proofs.filter(state__in=[state for state in ProofState if not state.is_verdict]).delete()
    order.proofs.update(is_watched=False)
