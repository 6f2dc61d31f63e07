"""Decides between a repair that worked, one that worked in part, and one that did not."""

from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.proof.comparison import Comparison
from sunwarden_kernels.proof.findings import ProofState

# Standard errors: for an interval of about 95 %, and for a verdict that sends someone out again.
LIKELY, SURE = 2, 2.5
# What may remain of a mended fault: this share of its loss, and of the output at most.
TOLERANCE, MAX_TOLERANCE = 0.25, 0.07
# Shares of the loss that was won back. A confirmation must rule out less than the first, and "not
# mended" more than the second. Up to the third is nothing.
MOST, SOME, NOTHING = 0.6, 0.4, 0.15
# After so many days, a level between the verdicts' bounds is taken as it is.
PATIENCE_DAYS = 7


class Estimate(NamedTuple):
    """A share of the healthy output, and its standard error."""

    level: float
    error: float


@dataclass(frozen=True)
class Scale:
    """The two levels between which a repair is judged: the fault's, and 1 for health."""

    comparison: Comparison
    fault: Estimate
    healthy_error: float
    # Between healthy days.
    scatter: float

    @property
    def loss(self) -> float:
        return 1 - self.fault.level

    def estimate(self, levels: Floats) -> Estimate:
        """Give the level of those days, and its error against health."""
        level, error = float(np.median(levels)), self.comparison.error_of(levels, self.scatter)
        return Estimate(level, hypot(error, self.healthy_error * min(level, 1)))

    def decide(self, levels: Floats) -> ProofState | None:
        """Give the verdict that those days bear out, if they bear out any."""
        (level, error), loss = self.estimate(levels), self.loss
        margin, won = LIKELY * error, level - self.fault.level
        bias = self.comparison.bias_over(0) * self.fault.level
        won_error = hypot(self.comparison.error_of(levels, self.scatter), self.fault.error, bias)
        tolerance = min(TOLERANCE * loss, MAX_TOLERANCE)
        is_late = len(levels) >= PATIENCE_DAYS
        if won + SURE * won_error < SOME * loss and won <= max(NOTHING * loss, won_error):
            return ProofState.NOT_MENDED
        if won <= SURE * won_error:
            return None
        if 1 - level <= max(tolerance, margin * is_late) and 1 - level + margin < (1 - MOST) * loss:
            return ProofState.CONFIRMED
        slack = 0 if is_late else SURE * error
        if 1 - level > max(tolerance + slack, SURE * error) and won > NOTHING * loss:
            return ProofState.PARTLY
        return None
