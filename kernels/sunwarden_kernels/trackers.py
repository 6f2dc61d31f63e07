"""Where a tracker should stand, and what its modules give at any other angle.

An angle is the rotation in degrees from the horizontal. Negative faces east.
"""

from functools import lru_cache

import numpy as np
from pvlib import iam, tracking

from sunwarden_kernels.arrays import Floats, fill
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import EquipmentKind
from sunwarden_kernels.pv_model import Tracker
from sunwarden_kernels.sun import Site, Sky, sky_over

ALBEDO = 0.2
# The share of a clear sky's diffuse light that comes from around the sun (Hay and Davies).
CIRCUMSOLAR = 0.55
# The share of power that heat takes at 1 kW/m²: 28 K at 0.4 % each. [physics]
HEAT_LOSS = 0.11
# By the share of a clear sky's light that arrives: the diffuse light that cloud adds, as a share
# of a clear sky's horizontal light. It follows Erbs's split.
CLEARNESS, CLOUD_LIGHT = (0.3, 0.6, 0.85, 1), (0.35, 0.25, 0.05, 0)


def part_turned_by(devices: Devices, row: int) -> float:
    """Give the share of its parent's modules that a tracker turns: by size, else an equal one."""
    parent = devices.parent[row]
    if (share := float(devices.dc_kw[row] / devices.dc_kw[parent])) <= 1:
        return share
    siblings = devices.are(EquipmentKind.TRACKER) & devices.in_service & (devices.parent == parent)
    return 1 / max(int(siblings.sum()), 1)


class SunPath:
    """The sun over one tracker. Arrays are by sample, and light is in kW/m²."""

    def __init__(self, sky: Sky, tracker: Tracker) -> None:
        # An axis has two directions. The southern one makes a turn to the west positive.
        axis = 90 + (tracker.axis_azimuth - 90) % 180
        elevation = np.radians(sky.elevation)
        self.sky, self._up = sky, np.maximum(np.sin(elevation), 0)
        self._across = np.cos(elevation) * np.sin(np.radians(sky.azimuth - axis))
        self._ground_cover = tracker.ground_cover
        # The angle that would face the sun.
        self.sun_angle: Floats = np.degrees(np.arctan2(self._across, self._up))
        turned = tracking.singleaxis(
            90 - sky.elevation,
            sky.azimuth,
            axis_azimuth=axis,
            max_angle=tracker.max_angle,
            backtrack=tracker.backtracks,
            gcr=tracker.ground_cover,
        )
        self.ideal: Floats = fill(turned["tracker_theta"], 0)
        diffuse = np.maximum(sky.ghi - sky.dni * self._up, 0)
        around_sun = CIRCUMSOLAR * diffuse / np.maximum(self._up, 0.2)
        self._clear = sky.dni + around_sun, diffuse - around_sun * self._up
        self.clear_output = self.output(*self._clear, self.ideal)

    def facing(self, angle: Floats | float) -> Floats:
        """Give the cosine of the sun's angle of incidence, or 0 if it is behind the modules."""
        turn = np.radians(angle)
        return np.maximum(self._up * np.cos(turn) + self._across * np.sin(turn), 0)

    def output(self, direct: Floats, diffuse: Floats, angle: Floats | float) -> Floats:
        """Give the output as a share of that at STC, from direct normal and diffuse light."""
        facing, view = self.facing(angle), (1 + np.cos(np.radians(angle))) / 2
        light = direct * facing * iam.ashrae(np.degrees(np.arccos(np.minimum(facing, 1))))
        # Each row intercepts no more than falls on the ground that it has to itself.
        light *= np.minimum(self._up / np.maximum(self._ground_cover * facing, 1e-9), 1)
        light = light + diffuse * view + ALBEDO * (direct * self._up + diffuse) * (1 - view)
        return light * (1 - HEAT_LOSS * light)

    def split(
        self, clearness: Floats, angle: Floats | float, haze: Floats | float = 1
    ) -> tuple[Floats, Floats]:
        """Give the direct and diffuse light that bring a plane that share of a clear sky's.

        `haze` is a factor on the clear sky's diffuse light.
        """
        direct, diffuse = self._clear
        facing = np.maximum(self.facing(angle), 0.05)
        view, cloud = (
            (1 + np.cos(np.radians(angle))) / 2,
            np.interp(clearness, CLEARNESS, CLOUD_LIGHT),
        )
        light = clearness * (direct * facing + diffuse * view)
        diffuse = np.minimum(haze * diffuse + cloud * self.sky.ghi, light / view)
        return (light - diffuse * view) / facing, diffuse


@lru_cache(maxsize=32)
def sun_path(site: Site, tracker: Tracker | None, start: int, end: int, step: int) -> SunPath:
    """Give the path at the middle of each step. A tracker that nobody described is a usual one."""
    return SunPath(sky_over(site, start, end, step), tracker or Tracker())
