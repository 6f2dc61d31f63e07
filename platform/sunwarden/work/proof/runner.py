"""Judges a plant's watched visits, and acts on their verdicts."""

from dataclasses import replace
from datetime import datetime, timedelta
from uuid import UUID

import numpy as np
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from sunwarden.analysis.models import AnalysisStatus
from sunwarden.assets.layout import Layout
from sunwarden.assets.plants import plant_for_worker
from sunwarden.errors import InputError
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.work import actions, history, messages
from sunwarden.work.models import Proof, WorkChange, WorkKind, WorkOrder
from sunwarden.work.proof import wording
from sunwarden.work.proof.evidence import Evidence
from sunwarden.work.proof.results import DeviceResult, overall, won_by_day
from sunwarden.work.proof.targets import targets_of, visit_of
from sunwarden.work.proof.watching import PROOF
from sunwarden.work.windows import MAX_LENGTH
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.proof.findings import WATCH_DAYS, Finding, ProofReason, ProofState, Visit
from sunwarden_kernels.sun import sun_elevation

# While someone may be waiting on site, a live plant's readings are looked at this often.
POLL = timedelta(minutes=2)
# After so many days, a device that cannot be judged no longer holds back the others' bad news.
OVERDUE_DAYS = 7
LONGEST_NIGHT = 18 * HOUR
_DECIDED = (ProofState.CONFIRMED, ProofState.PARTLY, ProofState.NOT_MENDED, ProofState.MEASURED)
_NOT_MEASURABLE: dict[str, object] = {
    "state": ProofState.UNPROVABLE,
    "reason": ProofReason.NOT_MEASURABLE,
    "sentence": wording.NOT_MEASURABLE,
    "devices": [],
    "won_kwh": None,
}


def prove(job: Job) -> None:
    """Judge each watched visit of a plant. The orders are locked only once all is worked out."""
    if not (plant := plant_for_worker(job.subject)):
        return
    layout = Layout.cached(plant)
    status = AnalysisStatus.objects.filter(plant=plant).only("last_reading_at", "clock").first()
    watched = plant.proofs.filter(is_watched=True).select_related("order__equipment")
    judged = [(p, _terms(p.order), _judge(p, layout, status)) for p in watched.order_by("id")]
    for proof, terms, changes in judged:
        if any(getattr(proof, name) != value for name, value in changes.items()):
            history.lock_order(proof.order)
            # A change of the order meanwhile has asked for this job again.
            if _terms(proof.order) == terms:
                _store(proof, changes, status)
    now = timezone.now()
    is_live = plant.fed_live_at and now - plant.fed_live_at < MAX_LENGTH
    if is_live and any(_is_awaited(proof, now) for proof, *_ in judged):
        enqueue(PROOF, plant.id, now + POLL)


def _terms(order: WorkOrder) -> tuple[object, ...]:
    return visit_of(order), order.state, order.reopenings, order.kind, order.equipment_id


def _is_awaited(proof: Proof, now: datetime) -> bool:
    """Tell whether a technician may be on site, waiting to hear that it produces again."""
    order = proof.order
    on_site = order.arrived_at and not order.completed_at and now - order.arrived_at < MAX_LENGTH
    has_just_left = order.completed_at and now - order.completed_at < timedelta(hours=1)
    is_open = proof.is_watched and not ProofState(proof.state).is_verdict
    is_repair = any(device["symptom"] for device in proof.devices)
    return bool(is_open and is_repair and (on_site or has_just_left))


def _judge(proof: Proof, layout: Layout, status: AnalysisStatus | None) -> dict[str, object]:
    """Work out a proof's fields."""
    order, plant = proof.order, layout.plant
    order.plant, visit = plant, visit_of(order)
    targets = targets_of(order, visit) if visit else []
    judged = {UUID(device["equipment_id"]) for device in proof.devices}
    has_verdict = ProofState(proof.state) in _DECIDED
    # A verdict outlives its equipment, and the readings that retention takes.
    is_past = proof.started_at.astimezone(plant.zone).date() <= plant.kept_from
    if has_verdict and (is_past or not judged <= layout.rows.keys()):
        return {"is_watched": False}
    read_until = status.last_reading_at.timestamp() if status and status.last_reading_at else 0
    if not (visit and targets):
        # A file that comes late may yet raise the alarm of a repair that was ordered by hand.
        is_early = order.kind == WorkKind.CORRECTIVE and read_until < proof.started_at.timestamp()
        return _NOT_MEASURABLE | {"is_watched": is_early}
    evidence = Evidence(order, layout, visit, targets)
    findings = [_with_clock(found, visit, layout, status) for found in evidence.findings()]
    ids, results = {target.equipment_id for target in targets}, []
    for found, target in zip(findings, targets, strict=True):
        item, *above = layout.line_of(target.equipment_id)
        results.append(DeviceResult.of(found, target, item, any(a.id in ids for a in above)))
    state = overall(results, read_until > visit.end + OVERDUE_DAYS * DAY)
    if has_verdict and state not in _DECIDED and evidence.first_day < plant.kept_from:
        return {"is_watched": False}
    is_abandoned = not order.completed_at and read_until > visit.start + WATCH_DAYS * DAY
    is_final = state is ProofState.NOT_MENDED or all(found.is_final for found in findings)
    won = won_by_day(results)
    return {
        "state": state,
        "reason": next((r.reason for r in results if r.state is state and r.reason), ""),
        "sentence": wording.sentence_of(results, plant.zone),
        "devices": [result.model_dump(mode="json") for result in results],
        "won_kwh": sum(won.values()) if won else None,
        "is_watched": not (is_final or is_abandoned),
    }


def _with_clock(
    found: Finding, visit: Visit, layout: Layout, status: AnalysisStatus | None
) -> Finding:
    """Add the reasons to wait that daylight's readings cannot give: night, and a silent plant."""
    if found.state.is_verdict or not (status and (last := status.last_reading_at)):
        return found
    if status.clock and status.clock - last > timedelta(days=1):
        return replace(found, reason=ProofReason.NO_READINGS)
    now = timezone.now()
    moment = now if (now - last).total_seconds() < LONGEST_NIGHT else last
    is_first_night = 0 <= moment.timestamp() - (visit.completed_at or visit.start) < LONGEST_NIGHT
    if is_first_night and found.reason in (ProofReason.NO_READINGS, ProofReason.LOW_LIGHT):
        site = layout.site(moment.astimezone(layout.plant.zone).date())
        if sun_elevation(site, np.array([int(moment.timestamp())]))[0] < 0:
            return replace(found, reason=ProofReason.NIGHT)
    return found


def _store(proof: Proof, changes: dict[str, object], status: AnalysisStatus | None) -> None:
    """Save a proof, and tell of its news once."""
    order = proof.order
    vars(proof).update(changes)
    state = ProofState(proof.state)
    is_quiet = state is ProofState.WAITING or proof.reason == ProofReason.NOT_MEASURABLE
    is_quiet |= state.is_verdict and not order.completed_at
    is_news = not is_quiet and state != proof.told_state
    proof.told_state = state if is_news else proof.told_state
    Proof.objects.filter(id=proof.id).update(**changes, told_state=proof.told_state)
    if not is_news:
        return
    history.record(order, WorkChange.JUDGED, "", f"{wording.LABELS[state]}. {proof.sentence}")
    if state is ProofState.NOT_MENDED and not _has_long_ended(order, status) and _reopens(proof):
        return
    if state in (ProofState.NOT_MENDED, ProofState.PARTLY) and order.assignee:
        messages.email(order.assignee, order, wording.LABELS[state], proof.sentence)


def _has_long_ended(order: WorkOrder, status: AnalysisStatus | None) -> bool:
    """Tell whether the order is an old one, entered afterwards, whose fault is gone by now."""
    if not (status and status.last_reading_at):
        return False
    lately = status.last_reading_at - timedelta(WATCH_DAYS)
    is_recent = Q(ended_at=None) | Q(ended_at__gt=lately)
    devices = [order.equipment_id, *order.alarms.values_list("equipment", flat=True)]
    alarms = order.plant.alarms.filter(is_recent, equipment__in=devices, withdrawn=False)
    return bool(order.completed_at and order.completed_at < lately and not alarms.exists())


def _reopens(proof: Proof) -> bool:
    try:
        with transaction.atomic():
            actions.reopen(proof.order, f"Not mended. {proof.sentence}")
    except InputError:
        # Another order has taken the fault over.
        return False
    return True
