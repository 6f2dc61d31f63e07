"""Fits a day's output as the sum of modules that follow the sun and modules that stand still."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide

# The angles that are tried, in degrees.
ANGLES = np.arange(-60, 61, 5.0)
# Output this near the day's highest may be clipped, so it only shows that there was no less. [sim]
HELD = 0.98
MIN_FREE_SAMPLES = 4
# A device that loses this share of its light falls under its clipping. [physics]
PAST_CLIPPING = 0.35
# The misfit that is added for each share by which the level is not the usual one. [sim]
LEVEL_WEIGHT = 0.1
# A standstill must fit this many times better than a healthy day does: to be suspected, and to be
# believed. And this many times better than shade. [sim]
SUSPECTED, BELIEVED, BETTER_THAN_SHADE = 1.8, 2.8, 1.25


@dataclass(frozen=True)
class Limits:
    """What a kind of reference can show. Misfits are root mean squares, over the mean output."""

    # The largest misfit of a day that is understood, and the smallest of one that is not healthy.
    max_misfit: float
    min_signal: float
    # The smallest share of a device's modules that is seen to stand, and its lowest usual level.
    min_part: float
    min_level: float


@dataclass(frozen=True)
class Stand:
    """A share of a device's modules that seems to stand at an angle."""

    angle: float
    part: float
    is_sure: bool


class Fitter:
    """Holds one device's day against curves that are scaled to its usual output.

    `healthy` is (skies, samples): the output on course, under each sky that the day may have had.
    """

    def __init__(self, output: Floats, healthy: Floats, limits: Limits) -> None:
        scale = max(float(healthy[0].mean()), 1e-9)
        self._output, self._healthy = output / scale, healthy[:, None] / scale
        self._limits, self._scale = limits, scale
        self._is_free: Mask = output < HELD * output.max()

    def find_stand(self, standing: Floats) -> Stand | None:
        """Give the stand that explains the day. `standing` is (skies, `ANGLES`, samples)."""
        limits, as_healthy = self._limits, float(self._fit(self._healthy * 0)[0].min())
        if as_healthy < limits.min_signal or self._is_free.sum() < MIN_FREE_SAMPLES:
            return None
        misfits, level, part = self._fit(self._healthy - standing / self._scale)
        best = self._likeliest(misfits, level)
        misfit = misfits[best]
        if part[best] < limits.min_part or level[best] < limits.min_level:
            return None
        if misfit > min(2 * limits.max_misfit, as_healthy / SUSPECTED):
            return None
        as_shade = self._fit(self._healthy * _shadows(len(self._output)))[0].min()
        if misfit * BETTER_THAN_SHADE > as_shade:
            return None
        is_sure = misfit < min(limits.max_misfit, as_healthy / BELIEVED)
        return Stand(float(ANGLES[best[1]]), float(part[best]), bool(is_sure))

    def shows(self, standing: Floats, part: float) -> bool | None:
        """Tell whether that part of the modules stood. None if the day cannot tell.

        `standing` is (skies, angles, samples).
        """
        if self._is_free.sum() < MIN_FREE_SAMPLES:
            # It was clipped all day, which modules that mostly stand cannot bring about.
            shortfall = 1 - divide(standing[0, 0], self._healthy[0, 0] * self._scale)
            return False if (part * shortfall[~self._is_free]).max() > PAST_CLIPPING else None
        losses = self._healthy - standing / self._scale
        misfits, level, found = self._fit(losses)
        best = self._likeliest(misfits, level)
        # What a lower level would explain as well is no sign.
        loss, healthy = losses[best], self._healthy[best[0], 0]
        signal = (
            part * level[best] * np.std(loss - healthy * (loss @ healthy) / (healthy @ healthy))
        )
        if signal < max(self._limits.min_signal / 2, 1.5 * misfits[best]):
            return None
        if misfits[best] > 2 * self._limits.max_misfit or level[best] < self._limits.min_level:
            return None
        if found[best] < part / 3:
            return False
        as_healthy = self._fit(losses * 0)[0].min()
        return True if found[best] > part / 2 and as_healthy > SUSPECTED * misfits[best] else None

    @staticmethod
    def _likeliest(misfits: Floats, level: Floats) -> tuple[np.intp, ...]:
        scores = misfits + LEVEL_WEIGHT * np.abs(level - 1) * (misfits / misfits.max()) ** 0.25
        return np.unravel_index(scores.argmin(), scores.shape)

    def _fit(self, losses: Floats) -> tuple[Floats, Floats, Floats]:
        """Fit `level × (healthy − part × loss)` by least squares. Give misfit, level and part."""
        free, output = self._is_free, self._output
        healthy, loss = self._healthy[..., free], losses[..., free]
        hh, hl, ll = (healthy**2).sum(-1), (healthy * loss).sum(-1), (loss**2).sum(-1)
        ho, lo = healthy @ output[free], loss @ output[free]
        part = np.clip((hl * ho - hh * lo) / np.maximum(ll * ho - hl * lo, 1e-9), 0, 1)
        level = (ho - part * lo) / np.maximum(hh - 2 * part * hl + part**2 * ll, 1e-9)
        misses = output - level[..., None] * (self._healthy - part[..., None] * losses)
        misses = np.where(free, misses, np.maximum(misses, 0))
        return np.sqrt((misses**2).mean(axis=-1)), level, part


@cache
def _shadows(samples: int) -> Floats:
    """(shadows, samples): each stretch of the day, and ramps from its start and to its end."""
    places, (first, last) = np.arange(samples), np.triu_indices(samples)
    blocks = (places >= first[:, None]) & (places <= last[:, None])
    # A shadow that draws back over the modules: whole until `first`, and gone after `last`.
    ramps = np.clip((last[:, None] + 1 - places) / (last - first + 1)[:, None], 0, 1)
    ramps = ramps[last < samples / 2]
    return np.vstack([blocks, ramps, ramps[:, ::-1]])
