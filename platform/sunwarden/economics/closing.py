"""Closes an alarm with the failure mode that was found, and what its repair took."""

from collections.abc import Mapping
from typing import Any

from sunwarden.alarms import actions
from sunwarden.alarms.models import Alarm, Outcome
from sunwarden.assets.values import Spec
from sunwarden.economics.catalogue import Hours, Money, catalogue_with, find_mode
from sunwarden.economics.costs import hold_modes, own_modes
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
    finding = validated(RepairFindings, findings, "The repair")
    if finding.failure_mode is not None:
        hold_modes()
        mode = find_mode(catalogue_with(own_modes()), finding.failure_mode, "failure_mode")
        cause = cause.strip() or mode.name
    figures = finding.model_dump(exclude_none=True)
    actions.close(alarm, author, cause, outcome, occurrence, **figures)
