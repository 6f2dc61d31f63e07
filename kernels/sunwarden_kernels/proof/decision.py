"""Decides between a repair that worked, one that worked in part, and one that did not."""

from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.proof.comparison import Comparison, Levels
from sunwarden_kernels.proof.findings import ProofState

# Standard errors: for an interval of about 95 %, and for a verdict that sends someone out again.
LIKELY, SURE = 2, 2.5
# The same for one day out of many.
BEYOND_DOUBT = 4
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
    # The standard error of the healthy level, and the scatter between healthy days.
    healthy_error: float
    scatter: float
    # When the two levels held, in epoch seconds.
    healthy_at: float
    fault_at: float

    @property
    def loss(self) -> float:
        return 1 - self.fault.level

    def estimate(self, days: Levels) -> Estimate:
        """Give the level of those days, and its error against health."""
        level = float(np.median(days.levels))
        of_health = hypot(self.healthy_error, self._bias(days, self.healthy_at)) * min(level, 1)
        return Estimate(
            level, hypot(self.comparison.error_of(days.levels, self.scatter), of_health)
        )

    def _bias(self, days: Levels, since: float) -> float:
        return self.comparison.bias_over((days.until.mean() - since) / DAY, self.scatter)

    def is_dip(self, day: Levels) -> bool:
        """Tell whether a day lost a good part of what the fault's days lost, beyond any doubt."""
        level, error = self.estimate(day)
        return 1 - level > max(SOME * self.loss, BEYOND_DOUBT * error)

    def decide(self, days: Levels) -> ProofState | None:
        """Give the verdict that those days bear out, if they bear out any."""
        (level, error), loss, levels = self.estimate(days), self.loss, days.levels
        margin, won = LIKELY * error, level - self.fault.level
        bias = self._bias(days, self.fault_at) * self.fault.level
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
