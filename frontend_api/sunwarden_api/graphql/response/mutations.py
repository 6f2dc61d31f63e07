"""Mutations of a contract's response times, and of a clock's pauses."""

from datetime import datetime

import strawberry

from sunwarden.contracts.models import Contract
from sunwarden.contracts.response import models, pauses, saving
from sunwarden.contracts.response.records import PauseReason
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import input_values
from sunwarden_api.graphql.core.mutations import Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_moment
from sunwarden_api.graphql.response.clocks import ResponseClock
from sunwarden_api.graphql.response.terms import ResponseTerms, SetResponseTermsInput


@strawberry.input
class DeleteResponseTermsInput:
    """Names the contract that is to have no response times."""

    contract: strawberry.ID
    """The contract's id."""


@strawberry.input
class PauseResponseClockInput:
    """A pause, which may be entered afterwards."""

    id: strawberry.ID
    """The clock's id."""
    reason: PauseReason
    """The reason for the pause."""
    note: str = ""
    """More about the reason. Clients can read it."""
    start: datetime | None = None
    """When the pause began, with a UTC offset. The default is now."""
    end: datetime | None = None
    """When the pause ends, with a UTC offset. Without it, the clock waits to be resumed."""


@strawberry.input
class ResumeResponseClockInput:
    """Names the clock that is to run on."""

    id: strawberry.ID
    """The clock's id."""
    at: datetime | None = None
    """When the pause ended, with a UTC offset. The default is now."""


@strawberry.input
class DeleteClockPauseInput:
    """Names a pause."""

    id: strawberry.ID
    """The clock's id."""
    number: int
    """The pause's number."""


@strawberry.type
class ResponseTermsPayload(Payload):
    """The result of a change to a contract's response times."""

    response_terms: ResponseTerms | None = None
    """The response times as they are now."""


@strawberry.type
class ResponseClockPayload(Payload):
    """The result of a change to a clock's pauses."""

    response_clock: ResponseClock | None = None
    """The clock as it is now."""


@strawberry.type
class ResponseMutations:
    @mutation(Permission.CONFIGURE)
    def set_response_terms(self, input: SetResponseTermsInput) -> ResponseTermsPayload:
        """Sets a contract's response times.

        The first time, alarms that were raised since the contract began get their clocks too.
        """
        contract, values = row_of(input.contract, Contract, "contract"), input_values(input)
        del values["contract"], values["applies_to_running"]
        if input.classes:
            values["classes"] = list(map(input_values, input.classes))
        spec = saving.save_terms(contract, values, input.applies_to_running)
        return ResponseTermsPayload(response_terms=ResponseTerms.of(spec))

    @mutation(Permission.CONFIGURE)
    def delete_response_terms(self, input: DeleteResponseTermsInput) -> ResponseTermsPayload:
        """Removes a contract's response times and its running clocks. Stopped clocks stay."""
        saving.delete_terms(row_of(input.contract, Contract, "contract"))
        return ResponseTermsPayload()

    @mutation(Permission.OPERATE)
    def pause_response_clock(
        self, info: Info, input: PauseResponseClockInput
    ) -> ResponseClockPayload:
        """Pauses a clock. The pause is listed with the figures, with when it was entered."""
        clock, author = _clock(input.id, start=input.start, end=input.end), info.context.actor.name
        pauses.pause(clock, author, input.reason, input.note, input.start, input.end)
        return ResponseClockPayload(response_clock=ResponseClock(row=clock))

    @mutation(Permission.OPERATE)
    def resume_response_clock(self, input: ResumeResponseClockInput) -> ResponseClockPayload:
        """Ends a clock's pause. A clock that is not paused stays as it is."""
        pauses.resume(clock := _clock(input.id, at=input.at), input.at)
        return ResponseClockPayload(response_clock=ResponseClock(row=clock))

    @mutation(Permission.OPERATE)
    def delete_clock_pause(self, input: DeleteClockPauseInput) -> ResponseClockPayload:
        """Deletes a pause, so that its hours count again."""
        pauses.remove_pause(clock := _clock(input.id), input.number)
        return ResponseClockPayload(response_clock=ResponseClock(row=clock))


def _clock(id: str, **moments: datetime | None) -> models.ResponseClock:
    clock = row_of(id, models.classed_clocks(), "id")
    for name, moment in moments.items():
        if moment:
            check_moment(moment, name)
    return clock
