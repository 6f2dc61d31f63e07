"""What is known of the trackers that stand, and whose output each one lowers."""

from dataclasses import dataclass, field

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask
from sunwarden_kernels.detection.day import Day
from sunwarden_kernels.detection.detectors.tracker_shapes import MOST
from sunwarden_kernels.detection.episodes import Episode, Pattern, select
from sunwarden_kernels.detection.per_device import DeviceState, per_device
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.glossary import AlarmKind, Quantity
from sunwarden_kernels.records import replace
from sunwarden_kernels.trackers import sun_path

# Under this cosine of the sun's incidence, modules have next to no direct light. [physics]
EDGE_ON = 0.15


@dataclass(frozen=True)
class TrackerState(DeviceState):
    # Its output at STC on a clear day, and the days that this rests on.
    level: Floats = per_device(np.nan)
    level_days: Floats = per_device(0)
    # The fields of each `Episode` that is only suspected, or that another one tells of.
    suspicions: list[dict[str, object]] = field(default_factory=list)

    def stands(self, episodes: list[Episode], devices: Devices) -> list[Episode]:
        """List the open episodes of trackers, and then the suspicions."""
        suspected = (Episode(**fields) for fields in self.suspicions)  # type: ignore[arg-type]
        return select(episodes, AlarmKind.TRACKER) + [
            replace(stand, kind=AlarmKind.TRACKER, pattern=Pattern(stand.pattern))
            for stand in suspected
            if stand.device in devices.rows and devices.in_service[devices.rows[stand.device]]
        ]


@dataclass(frozen=True)
class Stands:
    findings: list[Episode]
    # The findings, and the suspicions that they account for.
    explained: list[Episode]
    # The devices that cannot be judged today, and the kWh that each has lost to its stand.
    unjudged: Mask
    lost_kwh: Floats


def has_trackers(day: Day) -> bool:
    logged = day.outputs.measured.by_quantity
    return Quantity.TRACKER_ANGLE in logged or bool(np.count_nonzero(day.devices.is_tracked))


def host_of(stand: Episode, devices: Devices) -> int:
    """Give the row of the device whose output a stand lowers."""
    return host_at(devices.rows[stand.device], devices)


def host_at(row: int, devices: Devices) -> int:
    row = row if devices.produces[row] else int(devices.parent[row])
    children = np.flatnonzero(devices.produces & (devices.parent == PLANT))
    return int(children[0]) if row == PLANT and len(children) == 1 else row


def lowered_by(stands: list[Episode], devices: Devices) -> Mask:
    """Mark the devices whose output these stands visibly change."""
    lowered = np.zeros(len(devices), np.bool_)
    lowered[[host_of(s, devices) for s in stands if not s.details.get("is_unseen")]] = True
    return lowered


def turned_from_the_sun(stands: list[Episode], day: Day) -> Mask:
    """Mark the samples at which stuck modules get so little that they could pass for dead."""
    devices, readings = day.devices, day.readings
    turned, wholly = np.zeros((2, *day.outputs.values.shape), np.bool_)
    for stand in stands:
        row = host_of(stand, devices)
        path = sun_path(
            day.site, devices.trackers[row], readings.start, readings.end, day.outputs.step
        )
        is_behind = path.facing(stand.details["tracker_angle"]) < EDGE_ON
        turned[row] |= is_behind
        wholly[row] |= is_behind & (stand.details["part"] >= MOST)
    # Where only a part stands, others' outages must still be found.
    return devices.inherited(wholly) | (devices.inherited(turned) & (day.outputs.values > 0))
