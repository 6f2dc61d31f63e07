"""Closes a plant's month, compares it with later data, and keeps or revises what was issued."""

from datetime import date
from enum import StrEnum

from django.db import transaction
from django.utils import timezone

from sunwarden.assets.models import Plant
from sunwarden.contracts.closing.figures import (
    Difference,
    StatementFigure,
    Values,
    differences_between,
    read_values,
    values_of,
)
from sunwarden.contracts.closing.guarantees import CONTRACT_MONTHS, contract_months_of
from sunwarden.contracts.closing.models import MonthStatement, statements_of
from sunwarden.contracts.closing.production import live_figures, production_of
from sunwarden.contracts.ledgers import midnight
from sunwarden.contracts.measuring import measured_days
from sunwarden.contracts.outlook.jobs import request_outlooks_of
from sunwarden.contracts.response.figures import response_figures_of
from sunwarden.contracts.response.jobs import PAST_CLOCKS
from sunwarden.contracts.response.records import RESPONSES
from sunwarden.contracts.signals import issuing_month
from sunwarden.db.locks import Lock, lock
from sunwarden.errors import InputError
from sunwarden.jobs.queue import is_pending
from sunwarden.performance.jobs import are_results_stale
from sunwarden.utils.months import last_day_of
from sunwarden.utils.names import clean_text
from sunwarden.utils.signals import answers_to
from sunwarden_kernels.glossary import DAY


class ClosingWarning(StrEnum):
    """Something to look at before closing a month. It does not prevent the closing."""

    NO_READINGS = "no_readings"
    READINGS_END_EARLY = "readings_end_early"
    READINGS_UNFETCHED = "readings_unfetched"
    UNCONFIRMED_DOWNTIME = "unconfirmed_downtime"
    CLOCKS_RUNNING = "clocks_running"


class Draft:
    """A plant's month as it stands now, whether or not it has been closed."""

    def __init__(self, plant: Plant, day: date) -> None:
        self.plant, self.first, self.last = plant, day.replace(day=1), last_day_of(day)
        self.contracts = contract_months_of(plant, self.first, self.last)
        responses = response_figures_of([plant], self.first, self.last, as_live=self.first)
        self.responses, production = responses[plant.id], live_figures(plant, self.first, self.last)
        self.values = values_of(production, self.contracts, self.responses, plant.currency)

    def warnings(self) -> list[ClosingWarning]:
        start, end = (midnight(day, self.plant).timestamp() for day in (self.first, self.last))
        unfetched = (span for spans in self.plant.unfetched.values() for span in spans)
        unconfirmed = self.values.get(StatementFigure.UNCONFIRMED_DOWNTIME)
        has_readings = StatementFigure.ENERGY in self.values
        _, read_until = measured_days([self.plant]).get(self.plant.id, (self.first, self.last))
        found = {
            ClosingWarning.NO_READINGS: not has_readings,
            ClosingWarning.READINGS_END_EARLY: has_readings and read_until < self.last,
            ClosingWarning.READINGS_UNFETCHED: any(
                a < end + DAY and (not b or b > start) for a, b in unfetched
            ),
            ClosingWarning.UNCONFIRMED_DOWNTIME: unconfirmed and unconfirmed.amount,
            ClosingWarning.CLOCKS_RUNNING: any(each.going_on for each in self.responses.responses),
        }
        return [warning for warning, holds in found.items() if holds]

    def differences(self, statement: MonthStatement) -> list[Difference]:
        kept = read_values(statement.reviews[-1]["figures"]) if statement.reviews else None
        return differences_between(issued_values(statement), self.values, kept)


def issued_values(statement: MonthStatement) -> Values:
    return read_values(statement.figures)


def obstacle(plant: Plant, month: date) -> str | None:
    """Say why a month cannot be closed or reviewed now, if it cannot."""
    if (last := last_day_of(month)) >= plant.today():
        return f"{month:%B %Y} has not ended at {plant.name}."
    if are_results_stale([plant.id], last) or is_pending(PAST_CLOCKS, plant.id):
        return f"{month:%B %Y} is still being analysed at {plant.name}. Try again shortly."
    return None


@transaction.atomic
def close_month(
    plant: Plant, day: date, author: str
) -> tuple[MonthStatement, list[ClosingWarning]]:
    """Issue the month that a day is in. One that is closed already stays as it is."""
    lock(Lock.STATEMENTS, plant.id)
    if closed := statements_of([plant], day, day).first():
        return closed, []
    draft = _settled_draft(plant, day, "month")
    return _issue(draft, 1, author, ""), draft.warnings()


@transaction.atomic
def revise(statement: MonthStatement, author: str, reason: str) -> MonthStatement:
    """Issue a month again as it stands now. A second call returns the first one's revision."""
    if not (reason := clean_text(reason, "reason")):
        raise InputError("Say why the month is revised.", field="reason")
    current = _lock_current(statement)
    if (current.version, current.author, current.reason) == (statement.version + 1, author, reason):
        return current
    draft = _reviewed_draft(statement, current)
    MonthStatement.objects.filter(id=current.id).update(is_current=False)
    return _issue(draft, current.version + 1, author, reason)


@transaction.atomic
def keep(statement: MonthStatement, author: str, note: str = "") -> MonthStatement:
    """Keep what was issued in spite of today's differences. Any further change shows again."""
    note, current = clean_text(note, "note"), _lock_current(statement)
    draft = _reviewed_draft(statement, current)
    if not all(each.is_kept for each in draft.differences(current)):
        review = {"author": author, "at": timezone.now().isoformat(), "note": note}
        current.reviews.append(review | {"figures": draft.values})
        current.save(update_fields=["reviews"])
    return current


def _lock_current(statement: MonthStatement) -> MonthStatement:
    lock(Lock.STATEMENTS, statement.plant_id)
    return statements_of([statement.plant_id], statement.month, statement.month).get()


def _reviewed_draft(seen: MonthStatement, current: MonthStatement) -> Draft:
    if current.id != seen.id:
        message = f"{current.author} has since issued version {current.version}. Review that one."
        raise InputError(message, field="id")
    draft = _settled_draft(current.plant, current.month, "id")
    if not draft.differences(current):
        raise InputError("No figure differs from what was issued.", field="id")
    return draft


def _settled_draft(plant: Plant, day: date, field: str) -> Draft:
    if message := obstacle(plant, day):
        raise InputError(message, field=field)
    return Draft(plant, day)


def _issue(draft: Draft, version: int, author: str, reason: str) -> MonthStatement:
    plant, first, last = draft.plant, draft.first, draft.last
    answers = answers_to(issuing_month, plant, first=first, last=last)
    statement = MonthStatement(
        plant=plant,
        month=first,
        version=version,
        author=author,
        reason=reason,
        currency=plant.currency,
        figures=draft.values,
        production=production_of(plant, first, last),
        contracts=CONTRACT_MONTHS.dump_python(draft.contracts, mode="json"),
        responses=RESPONSES.dump_python(draft.responses.responses, mode="json"),
        parts={name: part for parts in answers for name, part in parts.items()},
    )
    # Each query sees its own moment, so a change that came between them would tear the statement.
    again = _settled_draft(plant, first, "month")
    # An overdue clock's damages grow by the second.
    changed = {each.figure for each in differences_between(draft.values, again.values, None)}
    if changed - {StatementFigure.RESPONSE_DAMAGES}:
        raise InputError("The month's figures have just changed. Look at them, and try again.")
    statement.save()
    statement.refresh_from_db()
    request_outlooks_of(plant)
    return statement
