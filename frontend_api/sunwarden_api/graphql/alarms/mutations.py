"""Mutations that acknowledge, assign, snooze, comment on and close alarms."""

from collections.abc import Callable
from datetime import datetime

import strawberry

from sunwarden.alarms import actions, models
from sunwarden.alarms.models import Outcome
from sunwarden.economics.closing import RepairFindings, close_alarm
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.alarms.types import Alarm
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.mutations import Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_moment


@strawberry.input(description="Which alarm someone has seen.")
class AcknowledgeAlarmInput:
    id: strawberry.ID = described("The alarm's id.")
    note: str = described("For its trail.", "")


@strawberry.input(description="Who is to see to an alarm.")
class AssignAlarmInput:
    id: strawberry.ID = described("The alarm's id.")
    assignee: str | None = described("A name or an address; null for nobody.")


@strawberry.input(description="A comment.")
class CommentOnAlarmInput:
    id: strawberry.ID = described("The alarm's id.")
    text: str = described("Plain text.")


@strawberry.input(description="How long an alarm is to rest.")
class SnoozeAlarmInput:
    id: strawberry.ID = described("The alarm's id.")
    until: datetime | None = described("Within a year; null wakes it.")


@strawberry.input(description="What was found.")
class CloseAlarmInput:
    id: strawberry.ID = described("The alarm's id.")
    cause: str = described("In words; else the mode's name.", "")
    outcome: Outcome = described("What was done.", Outcome.REPAIRED)
    failure_mode: str | None = described("The true mode's code.", None)
    hours_to_fix: float | None = described("Else the mode's.", None)
    repair_cost: float | None = described(
        "All of it, in the plant's currency; else the mode's costs.", None
    )
    occurrence: int | None = described(
        "The alarm's `occurrences` when you read it. With it, the closing is refused if someone "
        "else has closed the alarm meanwhile, or its fault has come back.",
        None,
    )


@strawberry.type(description="The answer to an action on an alarm.")
class AlarmPayload(Payload):
    alarm: Alarm | None = described("The alarm as it is now.", None)


@strawberry.type
class AlarmMutations:
    @mutation(
        "Says that someone has seen it. That holds until the fault comes back.", Permission.OPERATE
    )
    def acknowledge_alarm(self, info: Info, input: AcknowledgeAlarmInput) -> AlarmPayload:
        return _act(
            info, input.id, lambda alarm, author: actions.acknowledge(alarm, author, input.note)
        )

    @mutation("Says who is to see to it.", Permission.OPERATE)
    def assign_alarm(self, info: Info, input: AssignAlarmInput) -> AlarmPayload:
        return _act(
            info, input.id, lambda alarm, author: actions.assign(alarm, author, input.assignee)
        )

    @mutation("Adds a comment to its trail.", Permission.OPERATE)
    def comment_on_alarm(self, info: Info, input: CommentOnAlarmInput) -> AlarmPayload:
        return _act(
            info, input.id, lambda alarm, author: actions.comment(alarm, author, input.text)
        )

    @mutation(
        "Puts it to rest for a while. It stays open, and its loss goes on being counted.",
        Permission.OPERATE,
    )
    def snooze_alarm(self, info: Info, input: SnoozeAlarmInput) -> AlarmPayload:
        def snooze(alarm: models.Alarm, author: str) -> None:
            if input.until:
                check_moment(input.until, "until")
            actions.snooze(alarm, author, input.until)

        return _act(info, input.id, snooze)

    @mutation(
        "Ends it and its snooze, with the cause that was found. If a repair did not help, it "
        "reopens. On an alarm that is closed, it corrects what is given.",
        Permission.OPERATE,
    )
    def close_alarm(self, info: Info, input: CloseAlarmInput) -> AlarmPayload:
        findings = {name: getattr(input, name) for name in RepairFindings.model_fields}
        arguments = (input.cause, input.outcome, findings, input.occurrence)
        return _act(info, input.id, lambda alarm, author: close_alarm(alarm, author, *arguments))


def _act(info: Info, id: str, action: Callable[[models.Alarm, str], None]) -> AlarmPayload:
    action(alarm := row_of(id, models.Alarm, "id"), info.context.actor.name)
    return AlarmPayload(alarm=Alarm(row=alarm))
