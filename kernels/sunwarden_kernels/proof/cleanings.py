"""Measures what a cleaning gained, from the days just before it and just after it."""

from collections.abc import Iterable
from dataclasses import replace
from math import hypot, sqrt

import numpy as np

from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.proof.comparison import Comparison, scatter_of
from sunwarden_kernels.proof.decision import LIKELY
from sunwarden_kernels.proof.findings import (
    HEALTHY_DAYS,
    WATCH_DAYS,
    Finding,
    ProofReason,
    ProofReference,
    ProofState,
    Visit,
)
from sunwarden_kernels.proof.presentation import best_of, hindrance, with_figures

# The days on each side. More would bring in the dirt that gathers meanwhile. A reference that
# tells only whole days needs the third number.
MIN_DAYS, DAYS, DAYS_IF_NOISY = 3, 4, 10


def judge_cleaning(comparisons: Iterable[Comparison], visit: Visit) -> Finding:
    """Give the output after a cleaning as a share of that before it, by the best reference."""
    findings = [_measure(comparison, visit) for comparison in comparisons]
    return best_of(findings, lambda f: (f.reason is not ProofReason.NO_REFERENCE, f.counted_days))


def _measure(comparison: Comparison, visit: Visit) -> Finding:
    seen, telling = comparison.seen, comparison.telling()
    is_dirty = (seen.until <= visit.earliest) & (seen.since >= visit.start - HEALTHY_DAYS * DAY)
    is_clean = (seen.since >= visit.end) & (seen.until <= visit.end + WATCH_DAYS * DAY)
    is_final = bool(seen.until[-1] >= visit.end + WATCH_DAYS * DAY)
    expected, dirty = comparison.expectation(is_dirty, telling)
    if len(dirty.days) < MIN_DAYS or comparison.reference is ProofReference.CLEAR_SKY:
        return Finding(ProofState.UNPROVABLE, ProofReason.NO_REFERENCE, is_final=is_final)
    count = DAYS if comparison.precision.is_prompt else DAYS_IF_NOISY
    middle = np.median(dirty.levels[-count:])
    before, expected = dirty.levels[-count:] / middle, expected * middle
    clean = comparison.levels(expected, is_clean, telling).where(slice(count))
    found = Finding(
        ProofState.UNPROVABLE if is_final else ProofState.WAITING,
        reference=comparison.reference,
        before=1,
        counted_days=len(clean.days),
        is_final=is_final,
    )
    if len(clean.days) < MIN_DAYS:
        reason = hindrance(comparison, is_clean, telling) or ProofReason.MORE_DAYS
        found = replace(found, reason=reason if visit.completed_at else ProofReason.NOT_DONE)
        return with_figures(found, comparison, expected, telling, visit, None)
    # From one day to the next, gathering dirt adds nothing to the scatter.
    scatter = scatter_of(np.diff(dirty.levels)) / sqrt(2)
    errors = (comparison.error_of(levels, scatter) for levels in (before, clean.levels))
    margin, level = (
        LIKELY * hypot(*errors, comparison.bias_over(0, scatter)),
        float(np.median(clean.levels)),
    )
    decided_at = float(clean.until[MIN_DAYS - 1])
    found = replace(
        found, state=ProofState.MEASURED, after=level, margin=margin, decided_at=decided_at
    )
    span = (visit.end, visit.end + WATCH_DAYS * DAY) if level - margin > 1 else None
    return with_figures(found, comparison, expected, telling, visit, span)
