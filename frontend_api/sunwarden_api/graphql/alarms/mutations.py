"""Mutations that acknowledge, assign, snooze, comment on and close alarms and incidents."""

from collections.abc import Callable
from datetime import datetime

import strawberry

from sunwarden.alarms import actions, models
from sunwarden.alarms.models import Outcome
from sunwarden.economics.closing import RepairFindings, close_alarm, close_incident
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.alarms.incidents import Incident
from sunwarden_api.graphql.alarms.types import Alarm
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.mutations import Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_moment


@strawberry.input
class AcknowledgeAlarmInput:
    """Names the alarm to acknowledge."""

    id: strawberry.ID
    """The alarm's id."""
    note: str = ""
    """A note for the alarm's trail."""


@strawberry.input
class AssignAlarmInput:
    """Names an alarm and the person who is to handle it."""

    id: strawberry.ID
    """The alarm's id."""
    assignee: str | None
    """The assignee's name or address. Null unassigns the alarm."""


@strawberry.input
class CommentOnAlarmInput:
    """A comment on an alarm."""

    id: strawberry.ID
    """The alarm's id."""
    text: str
    """The comment, as plain text."""


@strawberry.input
class SnoozeAlarmInput:
    """Names an alarm and the end of its snooze."""

    id: strawberry.ID
    """The alarm's id."""
    until: datetime | None
    """When the snooze ends, at most a year from now. Null ends it at once."""


@strawberry.input
class CloseAlarmInput:
    """Names the alarm to close, and records what was found."""

    id: strawberry.ID
    """The alarm's id."""
    cause: str = ""
    """What caused the fault. The default is the failure mode's name."""
    outcome: Outcome = Outcome.REPAIRED
    """What was done about the fault."""
    failure_mode: str | None = None
    """The code of the failure mode that was found."""
    hours_to_fix: float | None = None
    """The hours of work. The default is the failure mode's figure."""
    repair_cost: float | None = None
    """The repair's total cost, in the plant's currency. The default is the failure mode's costs."""
    occurrence: int | None = None
    """The alarm's `occurrences` when you read it.

    With it, the closing is refused if someone else has closed the alarm meanwhile, or its fault has
    come back.
    """


@strawberry.input
class AcknowledgeIncidentInput:
    """Names the incident to acknowledge."""

    id: strawberry.ID
    """The incident's id."""
    note: str = ""
    """A note for the trails of its alarms."""


@strawberry.input
class CloseIncidentInput(CloseAlarmInput):
    """Names the incident to close, and records what was found."""

    id: strawberry.ID
    """The incident's id."""
    occurrence: int | None = None
    """The incident's `occurrences` when you read it.

    With it, the closing is refused if someone else has closed the incident meanwhile, an alarm has
    joined or left it, or a fault has come back.
    """


@strawberry.type
class IncidentPayload(Payload):
    """The result of an action on an incident."""

    incident: Incident | None = None
    """The incident after the change. For one that was merged, this is the one that took it over."""


@strawberry.type
class AlarmPayload(Payload):
    """The result of an action on an alarm."""

    alarm: Alarm | None = None
    """The alarm after the change."""


@strawberry.type
class AlarmMutations:
    @mutation(Permission.OPERATE)
    def acknowledge_alarm(self, info: Info, input: AcknowledgeAlarmInput) -> AlarmPayload:
        """Records that someone has seen an alarm. That holds until the fault comes back."""
        return _act(
            info, input.id, lambda alarm, author: actions.acknowledge(alarm, author, input.note)
        )

    @mutation(Permission.OPERATE)
    def assign_alarm(self, info: Info, input: AssignAlarmInput) -> AlarmPayload:
        """Sets who is to handle an alarm."""
        return _act(
            info, input.id, lambda alarm, author: actions.assign(alarm, author, input.assignee)
        )

    @mutation(Permission.OPERATE)
    def comment_on_alarm(self, info: Info, input: CommentOnAlarmInput) -> AlarmPayload:
        """Adds a comment to an alarm's trail."""
        return _act(
            info, input.id, lambda alarm, author: actions.comment(alarm, author, input.text)
        )

    @mutation(Permission.OPERATE)
    def snooze_alarm(self, info: Info, input: SnoozeAlarmInput) -> AlarmPayload:
        """Snoozes an alarm until a given time.

        The alarm stays open, and its loss is still counted.
        """

        def snooze(alarm: models.Alarm, author: str) -> None:
            if input.until:
                check_moment(input.until, "until")
            actions.snooze(alarm, author, input.until)

        return _act(info, input.id, snooze)

    @mutation(Permission.OPERATE)
    def close_alarm(self, info: Info, input: CloseAlarmInput) -> AlarmPayload:
        """Closes an alarm, ends its snooze and records the cause.

        If a repair did not help, the alarm reopens. On a closed alarm, this corrects the fields
        that are given.
        """
        arguments = _closing_of(input)
        return _act(info, input.id, lambda alarm, author: close_alarm(alarm, author, *arguments))

    @mutation(Permission.OPERATE)
    def acknowledge_incident(self, info: Info, input: AcknowledgeIncidentInput) -> IncidentPayload:
        """Acknowledges all open alarms of an incident.

        Alarms that join it later page nobody, unless they raise its severity.
        """
        incident, author = row_of(input.id, models.Incident, "id"), info.context.actor.name
        incident = actions.acknowledge_incident(incident, author, input.note)
        return IncidentPayload(incident=Incident(row=incident))

    @mutation(Permission.OPERATE)
    def close_incident(self, info: Info, input: CloseIncidentInput) -> IncidentPayload:
        """Closes all unclosed alarms of an incident, which share the cost and hours equally.

        On a closed incident, this corrects the fields that are given.
        """
        incident, author = row_of(input.id, models.Incident, "id"), info.context.actor.name
        incident = close_incident(incident, author, *_closing_of(input))
        return IncidentPayload(incident=Incident(row=incident))


def _closing_of(input: CloseAlarmInput) -> tuple[str, Outcome, dict[str, object], int | None]:
    findings = {name: getattr(input, name) for name in RepairFindings.model_fields}
    return input.cause, input.outcome, findings, input.occurrence


def _act(info: Info, id: str, action: Callable[[models.Alarm, str], None]) -> AlarmPayload:
    action(alarm := row_of(id, models.Alarm, "id"), info.context.actor.name)
    return AlarmPayload(alarm=Alarm(row=alarm))
