"""What a report calls the codes of contracts. Each is translated when it is used."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from sunwarden.contracts.closing.figures import StatementFigure as Figure
from sunwarden.contracts.figures import EntryKind, Outcome
from sunwarden.contracts.response.records import PauseReason
from sunwarden.contracts.response.stages import ResponseState
from sunwarden.contracts.response.terms import ClockHours, ResponseStage
from sunwarden_kernels.availability.categories import Category

# These are proposed by Sunwarden, so nobody has typed them.
DEFAULT_NAME = "Contract"
CLASSES = (gettext_noop("Whole plant off"), gettext_noop("Major loss"), gettext_noop("Minor loss"))
_AUTHORS = (gettext_noop("the plant file"), gettext_noop("the command line"))

CATEGORIES = {
    Category.FORCED_OUTAGE: gettext_noop("Forced outage"),
    Category.INFORMATION_UNAVAILABLE: gettext_noop("No information"),
    Category.PLANNED_CORRECTIVE_ACTION: gettext_noop("Planned repair"),
    Category.SCHEDULED_MAINTENANCE: gettext_noop("Scheduled maintenance"),
    Category.OTHER: gettext_noop("Other agreed cause"),
    Category.OUT_OF_ENVIRONMENTAL_SPECIFICATION: gettext_noop("Snow or weather"),
    Category.REQUESTED_SHUTDOWN: gettext_noop("Curtailment or requested stop"),
    Category.OUT_OF_ELECTRICAL_SPECIFICATION: gettext_noop("Grid outage"),
    Category.SUSPENDED: gettext_noop("Work suspended"),
    Category.FORCE_MAJEURE: gettext_noop("Force majeure"),
}
ENTRY_KINDS = {
    EntryKind.EXCLUSION: gettext_noop("Exclusion"),
    EntryKind.CONFIRMATION: gettext_noop("Confirmed category"),
    EntryKind.MAINTENANCE_WINDOW: gettext_noop("Maintenance window"),
}
OUTCOMES = {
    Outcome.MET: gettext_noop("Met"),
    Outcome.MISSED: gettext_noop("Missed"),
    Outcome.TOO_LITTLE_DATA: gettext_noop("Too little data"),
}
STAGES = {
    ResponseStage.ACKNOWLEDGEMENT: gettext_noop("Acknowledgement"),
    ResponseStage.ARRIVAL: gettext_noop("Arrival"),
    ResponseStage.REPAIR: gettext_noop("Repair"),
}
RESPONSE_STATES = {
    ResponseState.OVERDUE: gettext_noop("Overdue"),
    ResponseState.RUNNING: gettext_noop("Running"),
    ResponseState.PAUSED: gettext_noop("Paused"),
    ResponseState.BREACHED: gettext_noop("Late"),
    ResponseState.MET: gettext_noop("In time"),
    ResponseState.NOT_NEEDED: gettext_noop("Not needed"),
}
CLOCKS = {
    ClockHours.ALL_HOURS: gettext_noop("All hours count."),
    ClockHours.DAYLIGHT: gettext_noop("Only daylight counts."),
    ClockHours.WORKING_HOURS: gettext_noop("Only working hours count."),
}
PAUSES = {
    PauseReason.NO_ACCESS: gettext_noop("no access"),
    PauseReason.UNSAFE: gettext_noop("unsafe"),
    PauseReason.FORCE_MAJEURE: gettext_noop("force majeure"),
}
STATEMENT_FIGURES = {
    Figure.ENERGY: gettext_noop("Energy"),
    Figure.BUDGET: gettext_noop("Budget"),
    Figure.IRRADIATION: gettext_noop("Irradiation"),
    Figure.PERFORMANCE_RATIO: gettext_noop("Performance ratio"),
    Figure.TIME_AVAILABILITY: gettext_noop("Availability"),
    Figure.COMPLETENESS: gettext_noop("Data completeness"),
    Figure.REVENUE: gettext_noop("Revenue"),
    Figure.RAW_AVAILABILITY: gettext_noop("Raw availability"),
    Figure.CONTRACTUAL_AVAILABILITY: gettext_noop("Contractual availability"),
    Figure.GUARANTEED_AVAILABILITY: gettext_noop("Guaranteed availability"),
    Figure.CONTRACTUAL_RATIO: gettext_noop("Contractual ratio"),
    Figure.GUARANTEED_RATIO: gettext_noop("Guaranteed ratio"),
    Figure.DOWNTIME: gettext_noop("Downtime"),
    Figure.EXCUSED_DOWNTIME: gettext_noop("Excused downtime"),
    Figure.UNCONFIRMED_DOWNTIME: gettext_noop("Unconfirmed downtime"),
    Figure.LISTED_ENTRIES: gettext_noop("Entries of excluded time"),
    Figure.DAMAGES: gettext_noop("Damages"),
    Figure.BONUS: gettext_noop("Bonus"),
    Figure.FAULTS: gettext_noop("Faults to answer"),
    Figure.BREACHES: gettext_noop("Late responses"),
    Figure.RESPONSES_MET: gettext_noop("Responses in time"),
    Figure.RESPONSE_DAMAGES: gettext_noop("Damages for late responses"),
}


def of_class(name: str) -> str:
    return _(name) if name in CLASSES else name


def of_author(name: str) -> str:
    """Name who did something: a member, a token, a member's own token, or Sunwarden."""
    member, _through, token = name.partition(" through ")
    if token and "@" in member:
        return _("{member} through {token}").format(member=member, token=token)
    return _(name) if name in _AUTHORS else name or "Sunwarden"
