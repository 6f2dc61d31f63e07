"""What repairs and cleanings share: the choice of a reference, and the figures that are shown."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import isnan, nan
from typing import TypeVar

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, fill
from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.proof.comparison import REASONS, USABLE, Comparison
from sunwarden_kernels.proof.findings import (
    Finding,
    ProofDay,
    ProofReason,
    ProofReference,
    ProofSample,
    Span,
    Visit,
)

T = TypeVar("T")

MAX_SAMPLES = 400
# A day with this share of its light in readings that can tell has no hindrance.
UNHINDERED = 0.3


def best_of(candidates: Sequence[T], merit: Callable[[T], tuple[int, int]]) -> T:
    """Pick the first of the highest rank that has half as many days as any of that rank."""
    merits = [merit(each) for each in candidates]
    rank, most = max(merits)
    fitting = (n for n, (own, days) in enumerate(merits) if own == rank and days >= most / 2)
    return candidates[next(fitting)]


def hindrance(comparison: Comparison, within: Mask, telling: Mask) -> ProofReason | None:
    """Say what kept most of the last day's readings from telling anything, if anything did."""
    seen = comparison.seen
    if not within.any():
        return ProofReason.NO_READINGS
    last = within & (seen.day == seen.day[within][-1])
    if seen.clear[last & telling].sum() > UNHINDERED * seen.clear[last].sum():
        return None
    held, dull = map(REASONS.index, (ProofReason.CURTAILED, ProofReason.LOW_LIGHT))
    other = np.where(seen.clipped | seen.near_limit, held, dull)
    reasons = np.where(comparison.reasons == USABLE, other, comparison.reasons)
    return REASONS[
        int(np.bincount(reasons[last], (seen.clear + 1e-9)[last] * ~telling[last]).argmax())
    ]


def with_figures(
    found: Finding,
    comparison: Comparison,
    expected: Floats,
    telling: Mask,
    visit: Visit,
    won_span: Span | None,
) -> Finding:
    """Add each day's level and gain, and the readings around the visit.

    What was won back within `won_span` is the output, less the share that it had before the work.
    """
    seen = comparison.seen
    is_shown = seen.until <= max(found.decided_at or 0, won_span[1] if won_span else np.inf)
    # The day of the visit holds both states, and shows the later.
    changed_at = min(found.producing_since or np.inf, visit.completed_at or visit.start)
    visit_day = seen.day[seen.until > visit.start][:1]
    chosen = telling & is_shown & ~(np.isin(seen.day, visit_day) & (seen.since < changed_at))
    levels = divide(comparison.by_day(seen.output, chosen), comparison.by_day(expected, chosen))
    won = np.full(len(levels), nan)
    if won_span:
        per_unit = seen.kw_per_unit
        if np.isnan(per_unit).all():
            at_full_sun = np.fmax.reduce(divide(expected, comparison.light * telling))
            per_unit = divide(seen.dc_kw, at_full_sun)
        usual = nan if np.isnan(per_unit).all() else np.nanmedian(per_unit)
        share = 1 - found.before / (1 if isnan(found.after) else max(found.after, 1e-9))
        # At a ceiling, a weaker device might have given as much.
        gains = ~(seen.clipped | seen.ordered) | (found.before == 0 or found.needed_days > 0)
        within = seen.during([won_span]) & (seen.output > seen.trace)
        kwh = comparison.by_day(seen.output * fill(per_unit, usual), within & gains)
        has_output = comparison.by_day(seen.clear, within) > 0
        won = np.where(has_output & (usual > 0), kwh * max(share, 0), nan)
    days = zip(np.unique(seen.day).tolist(), levels.tolist(), won.tolist(), strict=True)
    last = seen.day[is_shown].max(initial=0)
    near = np.flatnonzero(seen.during([(visit.start - DAY, visit.start + DAY)]) & ~seen.is_daily)
    near = near[:: -(len(near) // -MAX_SAMPLES) or 1]
    if comparison.reference is ProofReference.NEIGHBOURS:
        expected = expected * nan
    samples = np.array([seen.since, seen.output, expected])[:, near].T.tolist()
    return replace(
        found,
        is_current=bool(seen.is_current[-1]),
        days=[ProofDay(*day) for day in days if day[0] <= last],
        samples=[ProofSample(*sample) for sample in samples],
    )
