"""Closes an alarm or an incident with the failure mode that was found, and what its repair took."""

from collections.abc import Mapping
from typing import Any

from sunwarden.alarms import actions
from sunwarden.alarms.models import Alarm, Incident, Outcome
from sunwarden.assets.values import Spec
from sunwarden.economics.catalogue import Hours, Money, catalogue_with, find_mode
from sunwarden.economics.costs import hold_modes, own_modes
from sunwarden.economics.findings import diagnoses_before_closing
from sunwarden.utils.validation import validated


class RepairFindings(Spec):
    """What a repair found and took. `repair_cost` is all of it, in the plant's currency."""

    failure_mode: str | None = None
    hours_to_fix: Hours | None = None
    repair_cost: Money | None = None


def close_alarm(
    alarm: Alarm,
    author: str,
    cause: str,
    outcome: Outcome,
    findings: Mapping[str, Any],
    occurrence: int | None = None,
) -> None:
    """Close an alarm. For a closed one, correct the findings that are given and keep the rest."""
    cause, figures = _checked(cause, findings)
    actions.close(alarm, author, cause, outcome, occurrence, diagnoses_before_closing, **figures)


def close_incident(
    incident: Incident,
    author: str,
    cause: str,
    outcome: Outcome,
    findings: Mapping[str, Any],
    occurrence: int | None = None,
) -> Incident:
    """Close an incident's alarms as one repair. Return the incident as it is now."""
    cause, figures = _checked(cause, findings)
    return actions.close_incident(
        incident, author, cause, outcome, occurrence, diagnoses_before_closing, **figures
    )


def _checked(cause: str, findings: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the cause, which defaults to the failure mode's name, and the findings given."""
    finding = validated(RepairFindings, findings, "The repair")
    if finding.failure_mode is not None:
        hold_modes()
        mode = find_mode(
            catalogue_with(own_modes(), for_repairs=True), finding.failure_mode, "failure_mode"
        )
        cause = cause.strip() or mode.name
    return cause, finding.model_dump(exclude_none=True)
