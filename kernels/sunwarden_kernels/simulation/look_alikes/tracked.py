"""A small plant on trackers that stow, flatten and stick, and the angles that they log."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from pvlib import shading, tracking

from sunwarden_kernels.arrays import Floats, Mask
from sunwarden_kernels.devices import PLANT, Device
from sunwarden_kernels.glossary import HOUR, Quantity
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.pv_model import Tracker
from sunwarden_kernels.simulation.look_alikes import inverters, modules
from sunwarden_kernels.simulation.look_alikes.plant import LookAlikeSimulation
from sunwarden_kernels.simulation.look_alikes.scenario import Inverter, LookAlike, Obstacle
from sunwarden_kernels.simulation.scenario import PlantedFault, Trouble, is_under

# Degrees: the standard deviation of a tracker's own offset, and of one reading of its angle.
OFFSET, READING_NOISE = 1.5, 0.1
# A tracker that flattens under cloud does so below this share of the direct light.
OVERCAST = 0.05
# What a planted fault of shade puts in the east.
MORNING_OBSTACLE = Obstacle(90, 55, 36, 0.8)


@dataclass(frozen=True)
class Stand(PlantedFault):
    """The trackers of a device stand at an angle in degrees. Negative faces east."""

    trouble: Trouble = Trouble.STUCK_TRACKER
    angle: float = 0


@dataclass(frozen=True)
class TrackedPlant(LookAlike):
    """Each array has a tracker of its own, named INV1/T1 and so on, that is built as `mount`."""

    mount: Tracker = Tracker()  # noqa: RUF009
    # What the owner states of it.
    stated_mount: Tracker = Tracker()  # noqa: RUF009
    # So many of the last inverters have fixed modules.
    fixed_inverters: int = 0
    # The kind of equipment that logs angles, if any.
    angles_on: Kind | None = None
    # No faults: all trackers are stowed, or an angle's reading stands still or is missing.
    stows: tuple[Stand, ...] = ()
    frozen_angles: tuple[PlantedFault, ...] = ()
    night_angle: float = 0
    flattens: bool = False

    def is_tracked(self, name: str) -> bool:
        return name in list(self.named_inverters())[: len(self.inverters) - self.fixed_inverters]

    def equipment(self) -> list[Device]:
        devices = super().equipment()
        for row, device in enumerate(list(devices)):
            if device.parent == PLANT and self.is_tracked(device.key):
                devices[row] = replace(device, tracker=self.stated_mount)
                arrays = self.named_inverters()[device.key].arrays
                for number in range(len(arrays) * (self.angles_on is Kind.TRACKER)):
                    devices.append(Device(f"{device.key}/T{number + 1}", Kind.TRACKER, row))
        return devices


class TrackedSimulation(LookAlikeSimulation):
    """Simulates a `TrackedPlant`, with the shade that its rows cast on each other."""

    scenario: TrackedPlant

    def _produce(self, name: str, inverter: Inverter) -> None:
        scenario, weather = self.scenario, self._weather
        if not scenario.is_tracked(name):
            return super()._produce(name, inverter)
        faults = [
            f for f in scenario.faults if name == f.device.partition("/")[0] or f.device == "plant"
        ]
        seed = int(self._random.integers(2**32))
        amperes, kilovolts, angles = self._inputs(name, inverter, faults, seed)
        available = (amperes * kilovolts).sum(axis=0)
        self._channels[name, Quantity.AC_POWER] = power = inverters.ac_power(inverter, available)
        for fault in faults:
            others = [other for other in faults if other is not fault]
            without = np.multiply(*self._inputs(name, inverter, others, seed)[:2]).sum(axis=0)
            lost = inverters.ac_power(inverter, without) - power
            self.lost_kwh[fault] += float(lost.sum()) * weather.step / HOUR
        amperes *= np.minimum(inverters.max_dc_power(inverter) / np.maximum(available, 1e-9), 1)
        if quantity := scenario.input_quantity:
            values = amperes if quantity is Quantity.DC_CURRENT else amperes * kilovolts
            for number, channel in enumerate(self._by_input(inverter, values), 1):
                self._channels[f"{name}/S{number}", quantity] = channel
        if scenario.angles_on is Kind.INVERTER:
            self._log_angle(name, angles[0])
        for number, angle in enumerate(angles if scenario.angles_on is Kind.TRACKER else (), 1):
            self._log_angle(f"{name}/T{number}", angle)
        return None

    def _inputs(
        self, name: str, inverter: Inverter, faults: list[PlantedFault], seed: int
    ) -> tuple[Floats, Floats, Floats]:
        """Give each array's amperes, kilovolts and angle. One seed gives the same noise."""
        weather, rows = self._weather, []
        for number, array in enumerate(inverter.arrays, 1):
            random = np.random.default_rng([seed, number])
            names = [f"{name}/S{number}", f"{name}/T{number}"]
            own = [fault for fault in faults if is_under(fault.device, names).any()]
            angle = self._angle(own, random.normal(0, OFFSET))
            turned = angle[weather.is_day]
            plane = np.abs(turned), np.where(turned < 0, 90.0, 270.0)
            passing = self._past_rows(turned)
            for fault in (fault for fault in own if fault.trouble is Trouble.SHADE):
                past = modules.past_obstacle(MORNING_OBSTACLE, weather.zenith, weather.azimuth)
                passing *= np.where(self._during(fault)[weather.is_day], past, 1)
            given = (array, weather, plane, self.scenario.scatter, random, passing)
            amperes, kilovolts = weather.with_nights(np.array(modules.current_and_voltage(*given)))
            for fault in (fault for fault in own if fault.trouble is Trouble.LOSS):
                amperes *= 1 - self._loss(fault)
            rows.append((amperes, kilovolts, angle))
        amperes, kilovolts, angles = np.array(rows).swapaxes(0, 1)
        return amperes, kilovolts, angles

    def _angle(self, faults: Iterable[PlantedFault], offset: float) -> Floats:
        scenario, weather, mount = self.scenario, self._weather, self.scenario.mount
        limits = {"max_angle": mount.max_angle, "backtrack": mount.backtracks}
        turned = tracking.singleaxis(
            weather.zenith, weather.azimuth, axis_azimuth=180, gcr=mount.ground_cover, **limits
        )
        is_flat: Mask = (weather.sunshine < OVERCAST) & scenario.flattens
        angle = weather.with_nights(np.where(is_flat, 0, np.nan_to_num(turned["tracker_theta"])))
        angle = np.where(weather.is_day, angle, scenario.night_angle) + offset
        for stand in (*scenario.stows, *faults):
            if isinstance(stand, Stand):
                angle[self._during(stand)] = stand.angle
        return angle

    def _past_rows(self, angle: Floats) -> Floats:
        weather, width = self._weather, self.scenario.mount.ground_cover
        return 1 - shading.shaded_fraction1d(
            weather.zenith, weather.azimuth, 180, angle, collector_width=width, pitch=1
        )

    def _log_angle(self, name: str, angle: Floats) -> None:
        logged = angle + self._random.normal(0, READING_NOISE, len(angle))
        for fault in (fault for fault in self.scenario.frozen_angles if fault.device == name):
            during = self._during(fault)
            logged[during] = logged[during.argmax()] if fault.trouble is Trouble.FROZEN else np.nan
        self._channels[name, Quantity.TRACKER_ANGLE] = logged
