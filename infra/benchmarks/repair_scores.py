"""Holds a proof's findings against what is known to have happened."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.proof.findings import Finding, ProofState
from sunwarden_kernels.simulation.repair_trials import OUTCOMES


class Score(NamedTuple):
    """The wrong verdicts that were given at any time, and the days until the right one."""

    wrong: set[ProofState]
    days: float | None
    # An outage was confirmed as ended, with nothing to tell how much the device should give.
    lacks_level: bool


def score(truth: ProofState, findings: Sequence[Finding], completed_at: float) -> Score:
    wrong = {found.state for found in findings if found.state in OUTCOMES} - {truth}
    times = [found.decided_at for found in findings if found.state is truth and found.decided_at]
    days = (times[0] - completed_at) / DAY if times and not wrong else None
    return Score(wrong, days, wrong == {ProofState.CONFIRMED} and np.isnan(findings[-1].after))


def summary(scores: Sequence[Score]) -> str:
    days = [each.days for each in scores if each.days is not None]
    wrong = [each.wrong for each in scores if each.wrong]
    reopened = sum(ProofState.NOT_MENDED in states for states in wrong)
    text = (
        f"{len(scores)}, {len(days)} right, {len(wrong)} wrong ({reopened} reopened needlessly, "
        f"{sum(each.lacks_level for each in scores)} confirmed with no level), "
        f"{len(scores) - len(days) - len(wrong)} undecided"
    )
    if not days:
        return text
    middle, most = np.quantile(days, [0.5, 0.9])
    return f"{text}; days to the verdict: median {middle:.1f}, 90th percentile {most:.1f}"
