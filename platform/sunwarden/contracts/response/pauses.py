"""Pauses a response clock, lets it run on, and removes a pause that was a mistake."""

from dataclasses import replace
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from sunwarden.contracts.response.clocks import lock_clocks, save_clock
from sunwarden.contracts.response.jobs import request_check
from sunwarden.contracts.response.models import ResponseClock
from sunwarden.contracts.response.records import PAUSES, Pause, PauseReason
from sunwarden.errors import InputError, NotFoundError
from sunwarden.utils.names import clean_text

MAX_PAUSES = 100


@transaction.atomic
def pause(
    clock: ResponseClock,
    author: str,
    reason: PauseReason,
    note: str = "",
    start: datetime | None = None,
    end: datetime | None = None,
) -> None:
    """Stop a clock from `start`, or from now. A second call for the same pause changes nothing."""
    pauses, now = _lock(clock), timezone.now()
    note, begins = clean_text(note, "note"), max(start or now, clock.raised_at)
    for other in pauses:
        if (not other.end or begins < other.end) and (not end or other.start < end):
            is_same = (other.reason, other.note, other.end) == (reason, note, end)
            if is_same and (not start or begins == other.start):
                return
            raise InputError("The clock is paused for some of that time already.", field="start")
    if begins > now:
        raise InputError("A pause cannot begin in the future.", field="start")
    if end and end <= begins:
        raise InputError("A pause must end after it begins, and after the alarm.", field="end")
    if not (clock.is_running or (start and end)):
        message = "The clock has stopped. Give the start and the end of the pause."
        raise InputError(message, field="end" if start else "start")
    if len(pauses) >= MAX_PAUSES:
        raise InputError(f"A clock may have {MAX_PAUSES} pauses at most.", field="id")
    number = 1 + max((other.number for other in pauses), default=0)
    _save(clock, [*pauses, Pause(number, begins, end, reason, note, author, now)])


@transaction.atomic
def resume(clock: ResponseClock, at: datetime | None = None) -> None:
    """End the pause that goes on, at that time or now. A clock that has none stays as it is."""
    pauses, now = _lock(clock), timezone.now()
    if not (current := next((each for each in pauses if not each.end or each.end > now), None)):
        return
    if at and not current.start < at <= now:
        raise InputError("The pause must end after it began, and not in the future.", field="at")
    _save(clock, [replace(each, end=at or now) if each is current else each for each in pauses])


@transaction.atomic
def remove_pause(clock: ResponseClock, number: int) -> None:
    pauses = _lock(clock)
    if len(kept := [each for each in pauses if each.number != number]) == len(pauses):
        raise NotFoundError("The clock has no such pause.", field="number")
    _save(clock, kept)


def _lock(clock: ResponseClock) -> list[Pause]:
    lock_clocks(clock.plant_id)
    try:
        clock.refresh_from_db()
    except ResponseClock.DoesNotExist:
        raise NotFoundError("The clock has just been merged into another.", field="id") from None
    return PAUSES.validate_python(clock.pauses)


def _save(clock: ResponseClock, pauses: list[Pause]) -> None:
    clock.pauses = PAUSES.dump_python(sorted(pauses, key=lambda each: each.start), mode="json")
    save_clock(clock, timezone.now())
    request_check(clock.plant_id)
