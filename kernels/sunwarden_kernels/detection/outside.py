"""Judges what has no peers, a lone inverter or a whole plant, by a sensor or by plants nearby."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, weighted_row_medians
from sunwarden_kernels.detection.comparison import Comparison
from sunwarden_kernels.detection.conditions import Conditions
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import DAY, HOUR, Quantity
from sunwarden_kernels.outputs import Basis, Outputs
from sunwarden_kernels.pv_model import module_temperature, plane_irradiance, temperature_factor
from sunwarden_kernels.sun import DAYS_A_YEAR, Site

# In kW/m². Under it, inverters and sensors part ways.
LEAST_LIGHT = 0.1
# How much warmer than the air modules are, at 1 kW/m².
WARMING = 28
# pvlib's default albedo; and in °C, the air's temperature where none is logged.
ALBEDO, USUAL_AIR_TEMPERATURE = 0.25, 15
# Where inverters have peers, only a large loss is the whole plant's and not dust or weather.
LEAST_LOSS_OF_A_PLANT = 0.1
FLATTERED = 1.06


class Witness(StrEnum):
    SENSOR = "sensor"
    SENSOR_WITHOUT_TEMPERATURE = "sensor_without_temperature"
    HORIZONTAL_SENSOR = "horizontal_sensor"
    NEIGHBOURS = "neighbours"


LEAST_LOSS = {
    Witness.SENSOR: 0.035,
    Witness.SENSOR_WITHOUT_TEMPERATURE: 0.04,
    Witness.HORIZONTAL_SENSOR: 0.12,
    Witness.NEIGHBOURS: 0.1,
}


@dataclass(frozen=True)
class Outside:
    """`ratio` is the day's output over the witness's, in units of their own; NaN if unjudged."""

    row: int
    witness: Witness
    least_loss: float
    ratio: float = np.nan
    # The samples by which it was judged.
    judged: Mask | None = None

    @property
    def by_weather(self) -> float:
        """The loss that a warm spell can feign."""
        return 0.07 if self.witness is Witness.SENSOR_WITHOUT_TEMPERATURE else 0


def compare_outside(
    comparison: Comparison,
    expectation: Expectation,
    memory: Memory,
    site: Site,
    conditions: Conditions,
    usable: Mask,
) -> Outside | None:
    """Fill in the comparison's row for it. `usable` marks the samples at which it ran freely."""
    outputs, row = expectation.outputs, expectation.whole[-1]
    witness, light = _light(outputs, site, conditions.rules.gamma_pdc)
    unit = "A" if outputs.basis[row] == Basis.CURRENT else "kW"
    values = (
        outputs.values[row] * comparison.restoring[row].repeat(HOUR // outputs.step)[: len(light)]
    )
    present = ~np.isnan(values) & usable[row]
    if witness is Witness.NEIGHBOURS:
        lit = outputs.sky.clear > 0.1
        if not conditions.neighbours or not lit.any() or present[lit].mean() < 0.95:
            return None
        own = float(values[present].sum()) * outputs.step / HOUR
        shares = [
            own / kwh / _gauge(memory, f"{name} {unit}", own / kwh, expectation.usual[row])
            for name, kwh in conditions.neighbours.items()
            if kwh > 0 and own > 0
        ]
        good_day = 0.6 * outputs.sky.clear.sum() * outputs.step / HOUR * expectation.full[row, -1]
        if shares:
            share = _unflattered(memory, float(np.median(shares))) / expectation.usual[row]
            _enter(comparison, row, share, own / share, own, good_day, 0)
        return Outside(row, witness, LEAST_LOSS[witness])

    least = max(
        LEAST_LOSS[witness],
        LEAST_LOSS_OF_A_PLANT * (expectation.lone is None and outputs.devices.children[PLANT] > 1),
    )
    present &= ~np.isnan(light)
    judged = present & (outputs.is_daily[row] | ((light >= LEAST_LIGHT) & comparison.steady))
    if judged.sum() * outputs.step < 2 * HOUR or (
        outputs.is_daily[row] and not present[outputs.sky.clear > 0.1].all()
    ):
        return Outside(row, witness, least)
    starts = outputs.hour_starts[:1] if outputs.is_daily[row] else outputs.hour_starts
    own_hours, light_hours = (
        np.add.reduceat(np.where(judged, x, 0), starts)[None] for x in (values, light)
    )
    ratios = divide(own_hours, light_hours)
    ratio = float(weighted_row_medians(ratios, light_hours)[0])
    if not ratio > 0:
        return Outside(row, witness, least)
    healthy = (
        _gauge(memory, f"{witness} {unit}", ratio, expectation.usual[row]) * expectation.usual[row]
    )
    spread = float(weighted_row_medians(np.abs(ratios - ratio), light_hours)[0]) / healthy
    hours = outputs.step / HOUR
    # While it is held back, a weak device loses nothing.
    counted = present & ~comparison.held_back
    expected, own = healthy * light[counted].sum() * hours, values[counted].sum() * hours
    good_day = 0.6 * outputs.sky.clear.sum() * hours * healthy
    _enter(comparison, row, ratio / healthy, expected, own, good_day, spread)
    bits = 1 << np.arange(ratios.shape[1])
    comparison.judged_hours[row] = (light_hours[0] > 0) @ bits
    comparison.low_hours[row] = (ratios[0] < 0.9 * healthy) @ bits
    return Outside(row, witness, least, ratio, judged)


def _enter(
    comparison: Comparison,
    row: int,
    share: float,
    expected: float,
    own: float,
    good_day: float,
    spread: float,
) -> None:
    comparison.share[row], comparison.against_healthy[row] = share, True
    comparison.dullness[row] = np.sqrt(np.clip(divide(good_day, expected), 1, 16))
    comparison.unevenness[row] = 0.6 * spread
    comparison.expected_kwh[row] = expected * comparison.kw_per_unit[row]
    comparison.actual_kwh[row] = own * comparison.kw_per_unit[row]


def _unflattered(memory: Memory, ratio: float) -> float:
    """A neighbour's fault flatters the plant, and its repair must not look like a fault here."""
    days = memory.gauges["days beside neighbours"] = (
        memory.gauges.get("days beside neighbours", 0) + 1
    )
    level = memory.gauges.get("level beside neighbours", ratio)
    ratio = min(ratio, FLATTERED * level) if days > 7 else ratio
    if days <= 7 or ratio > level / FLATTERED**2:
        memory.gauges["level beside neighbours"] = level + (ratio - level) * max(1 / days, 0.01)
    return ratio


def _gauge(memory: Memory, name: str, ratio: float, usual: float) -> float:
    """A witness is scaled when it is first seen, so that a change of witness is no change."""
    return memory.gauges.setdefault(name, float(ratio / usual))


def _light(outputs: Outputs, site: Site, gamma: float) -> tuple[Witness, Floats]:
    """The irradiance on the plane in kW/m², weighted by the modules' temperature."""
    witness = Witness.SENSOR
    light: Floats = outputs.weather(Quantity.POA_IRRADIANCE) / 1000
    if np.isnan(light).all():
        witness, light = Witness.HORIZONTAL_SENSOR, outputs.weather(Quantity.GHI)
        if np.isnan(light).all():
            return Witness.NEIGHBOURS, light
        day, mount = int(outputs.times[0] / DAY % DAYS_A_YEAR) + 1, (site.tilt, site.azimuth)
        poa = plane_irradiance(light, outputs.sky, day, mount, model="isotropic", albedo=ALBEDO)
        light = poa / 1000
    air, module = map(outputs.weather, (Quantity.AIR_TEMPERATURE, Quantity.MODULE_TEMPERATURE))
    temperature = module_temperature(light, air, WARMING, module)
    if np.isnan(temperature).all():
        temperature = module_temperature(light, USUAL_AIR_TEMPERATURE, WARMING)
        witness = Witness.SENSOR_WITHOUT_TEMPERATURE if witness is Witness.SENSOR else witness
    return witness, light * temperature_factor(temperature, gamma)
