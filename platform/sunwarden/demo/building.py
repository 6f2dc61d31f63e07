"""A building under a simulated roof: its load, a battery behind INV1, and an export limit."""

from dataclasses import dataclass

import numpy as np

from sunwarden.assets.specs import EquipmentSpec, PlantSpec
from sunwarden.sources.frames import ChannelName, Frame
from sunwarden_kernels.arrays import Floats, divide
from sunwarden_kernels.glossary import HOUR, Quantity
from sunwarden_kernels.series import DayReadings

OPENS, CLOSES = 8, 21
# The battery's efficiency each way, the share of its rating that it holds, and its reserve.
ONE_WAY, HEALTH, RESERVE = 0.95, 0.97, 0.1


@dataclass(frozen=True)
class Building:
    """Its evening load must empty the battery by midnight, so that no day depends on another."""

    closed_kw: float
    open_kw: float
    battery_kwh: float
    battery_kw: float
    export_limit_kw: float

    def added_to(self, spec: PlantSpec) -> PlantSpec:
        equipment = [
            *spec.equipment,
            EquipmentSpec(
                name="BAT1", kind="battery", parent="INV1", capacity_kwh=self.battery_kwh
            ),
            EquipmentSpec(name="GRID", kind="meter", role="grid"),
            EquipmentSpec(name="LOAD", kind="meter", role="load"),
        ]
        more = {"equipment": equipment, "export_limit_kw": self.export_limit_kw}
        return spec.model_copy(update=more)

    def metered(self, frames: list[Frame], day: DayReadings) -> list[Frame]:
        """Turn a day of the bare roof into what the building's loggers write."""
        [roof] = (frame for frame in frames if frame.channels[0].quantity is Quantity.AC_POWER)
        hours, possible = (roof.times - day.start) / HOUR, roof.values.sum(axis=0)
        is_open = np.interp(hours, [OPENS - 1, OPENS, CLOSES, CLOSES + 1], [0, 1, 1, 0])
        noise = np.random.default_rng(day.day.toordinal()).normal(1, 0.06, len(hours))
        load = (self.closed_kw + (self.open_kw - self.closed_kw) * is_open) * noise
        battery, charge = self._dispatch(load - possible, float(hours[1]))
        pv = np.minimum(possible, load - battery + self.export_limit_kw)
        inverters = roof.values * np.nan_to_num(divide(pv, possible))
        inverters[0] += battery
        logged = dict(zip(roof.channels, inverters, strict=True)) | {
            ChannelName(("BAT1",), Quantity.BATTERY_POWER): battery,
            ChannelName(("BAT1",), Quantity.STATE_OF_CHARGE): charge,
            ChannelName(("GRID",), Quantity.AC_POWER): pv + battery - load,
            ChannelName(("LOAD",), Quantity.AC_POWER): load,
        }
        site = Frame(list(logged), roof.times, np.array(list(logged.values())).round(2))
        return [site, *(frame for frame in frames if frame is not roof)]

    def _dispatch(self, shortfall: Floats, hours: float) -> tuple[Floats, Floats]:
        """The battery takes any surplus and covers any shortfall. Returns its kW and its %."""
        size, level, powers, levels = HEALTH * self.battery_kwh, RESERVE, [], []
        for wanted in np.clip(shortfall, -self.battery_kw, self.battery_kw).tolist():
            kwh_a_share = size * (ONE_WAY if wanted > 0 else 1 / ONE_WAY)
            after = min(max(level - wanted * hours / kwh_a_share, RESERVE), 1)
            powers.append((level - after) * kwh_a_share / hours)
            levels.append(100 * level)
            level = after
        return np.array(powers), np.array(levels)
