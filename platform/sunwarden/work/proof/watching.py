"""Starts and stops the watch over a visit's readings."""

from sunwarden.jobs.queue import enqueue
from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue
from sunwarden.work.models import Proof, WorkOrder
from sunwarden_kernels.proof.findings import ProofReason, ProofState

# Its subject is a plant.
PROOF = JobKind("proof", Queue.BACKFILL, "sunwarden.work.proof.runner.prove", is_routine=True)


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
