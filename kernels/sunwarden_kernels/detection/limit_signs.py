"""Recognises an export limit that nobody has declared."""

from dataclasses import dataclass, field

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask
from sunwarden_kernels.detection.per_device import DeviceState
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.export_limit import MARGIN, ExportLimit
from sunwarden_kernels.glossary import DAY, HOUR, EquipmentKind, Quantity
from sunwarden_kernels.outputs import Basis, Outputs
from sunwarden_kernels.records import replace

# A limit is suspected after signs of it on this many days within so many seconds, and then for
# so many after the last sign: a winter may pass without one. [sim]
SIGNS, SIGNS_WITHIN, SUSPECTED_FOR = 3, 21 * DAY, 200 * DAY
# A ceiling is a level that is kept within this share of it for this many seconds, under a sun
# whose clear-sky light changes by the last factor meanwhile. [sim]
FLAT, CEILING_SECONDS, LIGHT_CHANGES = 0.015, 3 * HOUR, 1.1
# A ceiling is no clipping under this share of the inverters' rating, or where that is not stated,
# under this share of the modules'. [physics]
UNDER_THE_RATING, UNDER_ANY_RATING = 0.9, 0.55
# Output follows a load if it is under this share of what the light allows, in this light in kW/m²,
# for this share of the seconds on either side of noon, whose sun is this high in degrees. [sim]
FAR_UNDER, BRIGHT, OFTEN, AROUND_NOON, MIN_NOON = 0.6, 0.3, 0.3, 2 * HOUR, 25
# It must vary by this share meanwhile: a grid operator's order holds it flat. [sim]
VARIES = 0.1
# The smallest loss that counts at a plant which is held all day. [sim]
MIN_LOSS_IF_HELD = 0.1


@dataclass(frozen=True)
class LimitState(DeviceState):
    # The last signs, each as its day's start and the limit in kW.
    signs: list[list[float]] = field(default_factory=list)
    # The limit that the signs agree on.
    suspected_kw: float | None = None
    # The last days on which an inverter stopped and crept back, as under a limit of unknown size.
    throttled_on: list[int] = field(default_factory=list)
    # The held hours in which all inverters were throttled alike, and the others.
    even_hours: float = 0
    uneven_hours: float = 0
    # Of late: the plant's highest output, its best day, and the largest share of a day's light in
    # which it may have been held.
    highest_kw: float = 0
    highest_kwh: float = 0
    held_share: float = 0

    @property
    def min_loss(self) -> float:
        """The smallest loss that counts. Poor light and throttled inputs show little."""
        return MIN_LOSS_IF_HELD * self.held_share**2

    @property
    def hint_kw(self) -> float | None:
        """The limit to tell the user of. 0 also stands for one whose size is not known."""
        if self.suspected_kw is None and len(self.throttled_on) >= SIGNS:
            return 0
        return self.suspected_kw

    def with_throttling(self, start: int) -> "LimitState":
        return replace(self, throttled_on=[*self.throttled_on[1 - SIGNS :], start])


def limit_of_the_day(state: LimitState, outputs: Outputs) -> tuple[LimitState, float | None]:
    """Give the limit to judge a day by: the declared one, else the one that its readings show."""
    if (declared := outputs.devices.export_limit_kw) is not None:
        return state, declared
    start = outputs.measured.readings.start
    if state.throttled_on and start - state.throttled_on[-1] > SUSPECTED_FOR:
        state = replace(state, throttled_on=[])
    if state.signs and start - state.signs[-1][0] > SUSPECTED_FOR:
        state = replace(state, signs=[], suspected_kw=None)
    if outputs.is_daily[PLANT] or outputs.basis[PLANT] == Basis.CURRENT.value:
        return state, state.suspected_kw
    kw, is_plain = _sign(outputs)
    if kw is None:
        return state, state.suspected_kw
    recent = [sign for sign in state.signs[-2 * SIGNS :] if start - sign[0] <= SIGNS_WITHIN]
    state = replace(state, signs=[*recent, [start, kw]])
    if sum(abs(level - kw) <= 2 * FLAT * kw for _, level in state.signs) >= SIGNS:
        # Output at several levels follows a load.
        lowest = kw if state.suspected_kw is None else min(kw, state.suspected_kw)
        state = replace(state, suspected_kw=lowest)
    return state, kw if is_plain and state.suspected_kw is None else state.suspected_kw


def _sign(outputs: Outputs) -> tuple[float | None, bool]:
    """The limit that a day shows, and whether nothing else would look the same."""
    devices, pv = outputs.devices, outputs.values[PLANT]
    peak = float(np.fmax.reduce(pv, initial=0))
    if not peak > 0 or Quantity.POWER_LIMIT in outputs.measured.by_quantity:
        return None, False
    rating = UNDER_THE_RATING * devices.ac_kw[PLANT]
    rating = rating if rating > 0 else UNDER_ANY_RATING * devices.dc_kw[PLANT]
    if not devices.measures_pv.all() and (limit := ExportLimit(outputs, 0)).is_metered.any():
        return _at_the_meter(limit, outputs, rating), True
    if peak < rating and (flat := _ceiling(pv, FLAT * peak, outputs)) is not None:
        inverters = outputs.values[devices.are(EquipmentKind.INVERTER)][:, flat]
        # Where they only add up to a flat line, a controller is at work.
        spread = np.ptp(inverters, axis=1) if inverters.size else np.zeros(1)
        return float(np.median(pv[flat])), bool((spread > 4 * FLAT * peak).any())
    return (0, True) if _follows_a_load(outputs) else (None, False)


def _at_the_meter(limit: ExportLimit, outputs: Outputs, rating: float) -> float | None:
    """The export has a ceiling, which neither a battery nor clipping accounts for."""
    margin = MARGIN * limit.size_kw
    may_be_held = (limit.pv > margin) & ~(limit.pv >= rating) & (np.abs(limit.battery) < margin / 3)
    if (outputs.devices.are(EquipmentKind.BATTERY)).any() and not limit.battery.any():
        return None
    export = np.where(may_be_held, limit.grid, np.nan)
    leeway = FLAT * limit.size_kw
    if (flat := _ceiling(export, leeway, outputs)) is None:
        return None
    level = float(np.median(export[flat]))
    # Flat output beside a steady load may be an inverter's own ceiling.
    may_be_clipped = np.isnan(rating) and np.ptp(limit.pv[flat]) <= 2 * leeway
    if level < -margin or np.fmax.reduce(limit.grid) > level + 2 * margin:
        return None
    return 0 if level < margin else None if may_be_clipped else level


def _ceiling(power: Floats, leeway: float, outputs: Outputs) -> Mask | None:
    """The samples at the day's highest level, if it was kept for too long to be the sun's."""
    flat = power >= np.fmax.reduce(power) - 2 * leeway
    if np.count_nonzero(flat) * outputs.step < CEILING_SECONDS:
        return None
    clear = outputs.sky.clear[flat]
    return flat if clear.max() > LIGHT_CHANGES * np.quantile(clear, 0.15) else None


def _follows_a_load(outputs: Outputs) -> bool:
    """At noon the plant gave far less for its light than in the same day's weaker light."""
    if Quantity.POA_IRRADIANCE not in outputs.measured.by_quantity:
        return False
    pv, sun = outputs.values[PLANT], outputs.sky.elevation
    noon, reach = int(sun.argmax()), AROUND_NOON // outputs.step
    light = outputs.irradiance()
    ratio = pv / np.where(light >= BRIGHT / 3, light, np.nan)
    is_low = (ratio < FAR_UNDER * np.fmax.reduce(ratio)) & (light >= BRIGHT) & (pv > 0)
    sides = slice(max(noon - reach, 0), noon), slice(noon, noon + reach)
    if sun[noon] < MIN_NOON or any(is_low[side].sum() < OFTEN * reach for side in sides):
        return False
    is_low &= ratio < FAR_UNDER * ExportLimit(outputs, 0, light).free_ratio
    # An inverter that is out lowers the plant too.
    inverters = outputs.devices.are(EquipmentKind.INVERTER) & outputs.devices.in_service
    is_low &= ~(outputs.values[inverters] <= 0).any(axis=0)
    if any(is_low[side].sum() < OFTEN * reach for side in sides):
        return False
    low, high = np.quantile(pv[is_low], (0.2, 0.8))
    least, most = np.quantile(ratio[is_low], (0.2, 0.8))
    return bool(min(high / low, most / least) > 1 + VARIES)
