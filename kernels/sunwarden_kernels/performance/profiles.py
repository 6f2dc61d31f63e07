"""Reads shade and orientation from two neighbours' hour-of-day profiles (Jorge, 2015)."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from sunwarden_kernels.arrays import Floats, divide

# Of the neighbour's peak: the hours that are compared.
LEAST_OUTPUT = 0.15
SHADED = 0.15
# The ratio's change in an hour. A turn of some 5° gives this much.
TURNED = 0.012
RADIANS_AN_HOUR = np.pi / 12


class Facing(StrEnum):
    """How a plant is turned beside its neighbour."""

    ALIKE = "alike"
    FURTHER_EAST = "further_east"
    FURTHER_WEST = "further_west"


@dataclass(frozen=True)
class Reading:
    """What two profiles show of a plant.

    `loss` is the share by which the plant's area falls short of its neighbour's.
    """

    loss: float
    shaded_hours: list[int]
    facing: Facing | None


def read_profiles(hours: Floats, own: Floats, neighbour: Floats) -> Reading:
    """Find a plant's loss, shade and orientation from its profile beside a neighbour's.

    Orientation tilts the ratio of the two evenly through the day; shade cuts a notch in it.

    Parameters
    ----------
    hours : (hours,), the hours of the day
    own, neighbour : (hours,), mean output for each kWp, with NaN for unknown

    Returns
    -------
    The findings. `facing` is None if under five hours can be compared.

    References
    ----------
    Jorge (2015).
    """
    both = ~np.isnan(own + neighbour)
    hours, own, neighbour = hours[both], own[both], neighbour[both]
    loss = 1 - float(divide(own.sum(), neighbour.sum()))
    floor = LEAST_OUTPUT * neighbour.max(initial=0)
    compared = np.minimum(neighbour, 3 * own.max(initial=0)) > floor
    if compared.sum() < 5:
        return Reading(loss, [], None)
    hours, weights = hours[compared], neighbour[compared]
    ratio = own[compared] / weights
    # A turn changes the direct light with the tangent of the sun's angle from noon.
    angle = np.clip((hours - np.average(hours, weights=weights)) * RADIANS_AN_HOUR, -1.15, 1.15)
    lever = np.tan(angle) / RADIANS_AN_HOUR
    unshaded = np.ones(len(hours), np.bool_)
    while True:
        line = np.polyfit(lever[unshaded], ratio[unshaded], 1, w=np.sqrt(weights[unshaded]))
        below = np.where(unshaded, 1 - ratio / np.maximum(np.polyval(line, lever), 1e-9), 0)
        if below.max() < SHADED or unshaded.sum() <= 0.6 * len(hours):
            break
        unshaded[below.argmax()] = False
    turn = line[0] / np.average(ratio, weights=weights)
    facing = Facing.FURTHER_EAST if turn < 0 else Facing.FURTHER_WEST
    shaded_hours = hours[~unshaded].astype(int).tolist()
    return Reading(loss, shaded_hours, facing if abs(turn) > TURNED else Facing.ALIKE)
