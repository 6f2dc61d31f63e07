"""Tells false output in the dark from a battery's, and from daylight under a wrong clock."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask
from sunwarden_kernels.glossary import HOUR
from sunwarden_kernels.sun import DARK_ELEVATION, Site, elevation_over

# Civil twilight ends here. Under it no module gives anything.
NIGHT_ELEVATION = -6
# Of the day's peak. Less is standby, or a sensor's offset.
PRODUCING = 0.01
# Shares of the highest and the lowest sun that count as midday and as midnight.
NEAR_EXTREME = 0.8


@dataclass(frozen=True)
class DarkOutput:
    """What some channels claim in the dark. `dark` is by sample, and the others are by channel.

    Output is `stray` if it is parted from a day that fits the sun. It is `nightlong` if it carries
    on from such a day deep into the night, as a battery's does. Under a wrong clock it is neither.
    """

    dark: Mask
    stray: Mask
    nightlong: Mask


def dark_output(
    values: Floats, start: int, step: int, site: Site, noise_floor: float
) -> DarkOutput | None:
    """Judge 24 hours of output, which may begin at any hour. None if the dark shows none.

    `values` is (channels, samples), with the first sample at `start` in epoch seconds.
    """
    if step > HOUR or values.shape[1] < 2:
        return None
    sun = elevation_over(site, start, start + step * values.shape[1], step)
    # A stamp may mark either end of its interval.
    is_night = np.concatenate([sun[-1:], sun, sun[:1]]) < NIGHT_ELEVATION
    dark = is_night[:-2] & is_night[1:-1] & is_night[2:]
    dark_peak = np.fmax.reduce(values.compress(dark, axis=1), axis=1, initial=0)
    if not (dark_peak > noise_floor).any() or not (lit := sun > DARK_ELEVATION).any():
        return None
    peak = np.fmax.reduce(values, axis=1, keepdims=True, initial=0)
    producing = values > np.maximum(PRODUCING * peak, noise_floor)
    in_dark, in_light = _count(producing, dark), _count(producing, lit)
    twilight, is_rising = ~dark & (sun < 0), np.roll(sun, -1) > np.roll(sun, 1)
    dawn, dusk = twilight & is_rising, twilight & ~is_rising
    rests_at_dawn, rests_at_dusk = _count(~producing, dawn) > 0, _count(~producing, dusk) > 0
    # A wrong clock takes as many hours from the daylight as it gives to the dark.
    fills_the_day = lit.sum() - in_light < in_dark / 2
    at_midday = _count(producing, sun > NEAR_EXTREME * sun.max()) > 0
    fades_by_dawn = _count(values < dark_peak[:, None] / 2, dawn) > 0
    stray = rests_at_dusk & ((rests_at_dawn & at_midday) | (fades_by_dawn & fills_the_day))
    at_midnight = _count(producing, dark & (sun < NEAR_EXTREME * sun.min())) > 0
    return DarkOutput(dark, stray & (in_dark > 0), ~stray & at_midnight & fills_the_day)


def _count(marks: Mask, samples: Mask) -> Integers:
    return np.count_nonzero(marks & samples, axis=1)
