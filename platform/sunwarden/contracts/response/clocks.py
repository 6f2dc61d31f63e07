"""Keeps a plant's response clocks in step with its alarms and work orders.

A clock is worked out from the event log, so doing it twice or late changes nothing. Only its terms,
its pauses, its losses so far and its warnings are its own.
"""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from uuid import UUID

from sunwarden.alarms.models import Incident
from sunwarden.analysis.models import AnalysisStatus
from sunwarden.assets.models import Plant
from sunwarden.contracts.coverage import contracts_on
from sunwarden.contracts.outlook.jobs import request_outlook
from sunwarden.contracts.response.histories import arrival_entered_at, histories_of, incidents_at
from sunwarden.contracts.response.models import ResponseClock, ResponseTerms, terms_of
from sunwarden.contracts.response.occurrences import IncidentOccurrence, occurrences_of
from sunwarden.contracts.response.records import PAUSES, Response, response_of
from sunwarden.contracts.response.stages import ClockEnding
from sunwarden.contracts.response.warnings import drop_unsent
from sunwarden.db.locks import Lock, lock


def lock_clocks(plant_id: UUID) -> None:
    lock(Lock.RESPONSE_CLOCKS, plant_id)


def update_clocks(plant: Plant, incidents: Collection[UUID], now: datetime) -> None:
    """Start, merge and stop the clocks of those incidents, and of all whose clocks are running."""
    lock_clocks(plant.id)
    running = list(plant.response_clocks.filter(is_running=True))
    ids = {*incidents, *incidents_at([position for each in running for position in each.positions])}
    terms = list(terms_of(plant))
    specs = [each.spec for each in terms] + [clock.spec for clock in running]
    histories = histories_of(plant, ids, {kind for spec in specs for kind in spec.kinds})
    status = AnalysisStatus.objects.filter(plant=plant)
    last_reading_at = status.values_list("last_reading_at", flat=True).first()
    found = [
        (occurrence, id)
        for id, alarms in histories.items()
        for occurrence in occurrences_of(alarms, last_reading_at)
    ]
    positions = [position for occurrence, _ in found for position in occurrence.positions]
    unclaimed = {*running, *plant.response_clocks.filter(positions__overlap=positions)}
    by_id = plant.incidents.select_related("main_alarm__equipment").in_bulk(histories)
    for occurrence, id in sorted(found, key=lambda each: min(each[0].positions)):
        own = [clock for clock in unclaimed if occurrence.positions.intersection(clock.positions)]
        unclaimed.difference_update(own)
        if clock := _merged(own) if own else _new_clock(plant, occurrence, terms):
            _follow(clock, occurrence, by_id[id], now)
            save_clock(clock, now)
    for clock in (each for each in unclaimed if each.is_running):
        # Its equipment was deleted. What was late by then stays late.
        clock.ended_at = clock.end_entered_at = clock.ended_at or now
        clock.ending = ClockEnding.CLEARED
        save_clock(clock, now)


def save_clock(clock: ResponseClock, now: datetime) -> Response:
    """Store a clock with what lists go by, and return how it stands."""
    response = response_of(clock, now)
    clock.fault_class = response.fault_class
    clock.is_running = bool(response.going_on) or not clock.ended_at
    clock.due_at = response.next_stage.due_at if response.next_stage else None
    if response.state != clock.state:
        clock.state = response.state
        request_outlook(clock.contract_id)
    clock.save()
    drop_unsent(clock, response)
    return response


def _new_clock(
    plant: Plant, occurrence: IncidentOccurrence, terms: list[ResponseTerms]
) -> ResponseClock | None:
    day = occurrence.raised_at.astimezone(plant.zone).date()
    contract = contracts_on([plant], day)[plant.id]
    own = next((each for each in terms if contract and each.contract_id == contract.id), None)
    if not own or not any(each.alarm.kind in own.spec.kinds for each in occurrence.raisings):
        return None
    return ResponseClock(
        plant=plant, contract_id=own.contract_id, terms=own.fields, raised_at=occurrence.raised_at
    )


def _merged(clocks: list[ResponseClock]) -> ResponseClock:
    """Return the oldest clock, which takes over the others' pauses and warnings."""
    oldest, *others = sorted(clocks, key=lambda clock: (clock.raised_at, clock.created_at))
    if others:
        pauses = PAUSES.validate_python([p for each in (oldest, *others) for p in each.pauses])
        numbered = [replace(pause, number=place + 1) for place, pause in enumerate(pauses)]
        oldest.pauses = PAUSES.dump_python(numbered, mode="json")
        oldest.warnings += [warning for other in others for warning in other.warnings]
        ResponseClock.objects.filter(id__in=[other.id for other in others]).delete()
    return oldest


def _follow(
    clock: ResponseClock, occurrence: IncidentOccurrence, incident: Incident, now: datetime
) -> None:
    """Give a clock what has happened to its occurrence."""
    end = occurrence.end
    if not (end and clock.incident_id):
        main = incident.main_alarm or occurrence.raisings[0].alarm
        clock.equipment_label, clock.kind = incident.equipment_label, main.kind
        clock.equipment_name = main.equipment.name if main.equipment.parent_id else ""
        clock.alarm_count = len({each.alarm.id for each in occurrence.raisings})
    clock.incident, clock.raised_at = incident, min(clock.raised_at, occurrence.raised_at)
    _note_losses(clock, occurrence, None if end else now)
    clock.positions = sorted(occurrence.positions)
    clock.acknowledged_at = occurrence.acknowledged_at
    arrived_at, order = occurrence.arrival or (None, None)
    if arrived_at != clock.arrived_at:
        clock.arrived_at = arrived_at
        clock.arrival_entered_at = arrival_entered_at(order) if order else None
    clock.ended_at, clock.end_entered_at, clock.ending = (
        (end[0].at, end[0].logged_at, end[1]) if end else (None, None, "")
    )


def _note_losses(
    clock: ResponseClock, occurrence: IncidentOccurrence, now: datetime | None
) -> None:
    """Add the losses at each new alarm, and now. Only a loss that is the greatest yet is kept."""
    known = set(clock.positions)
    times = {each.raised_at for each in occurrence.raisings if each.event.position not in known}
    new = [(time, occurrence.lost_share_at(time)) for time in filter(None, (*times, now))]
    rising: list[tuple[datetime, float]] = []
    for time, share in sorted([*clock.each_loss, *new], key=lambda each: (each[0], -each[1])):
        if not rising or share > rising[-1][1]:
            rising.append((time, share))
    clock.losses = [[time.isoformat(), share] for time, share in rising]
