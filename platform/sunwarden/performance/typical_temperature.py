"""Each plant's typical module temperature: its setting, or else that of its first whole year."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from uuid import UUID

import numpy as np

from sunwarden.assets.layout import roots_of
from sunwarden.assets.models import Plant
from sunwarden.db.bulk import execute
from sunwarden_kernels.performance.plane import Model
from sunwarden_kernels.performance.typical_year import first_whole_year

# The reference energy of the samples with a temperature. The others' equals their expected one.
WARM_REFERENCE = "reference_kwh - expected_kwh + warm_expected_kwh"
_DAYS = f"""
    SELECT equipment_id, array_agg(day - DATE '0001-01-01' + 1 ORDER BY day),
           array_agg({WARM_REFERENCE} ORDER BY day), array_agg(warm_expected_kwh ORDER BY day)
    FROM performance_performanceday
    WHERE organization_id = sunwarden_organization() AND equipment_id = ANY(%b::uuid[])
    GROUP BY 1 HAVING count(warm_expected_kwh) > 0
"""
UNKNOWN = (
    "The typical module temperature is not known. It needs the plant's setting, or a whole year "
    "of readings with irradiance and temperature."
)


class TemperatureSource(StrEnum):
    SETTING = "setting"
    READINGS = "readings"


@dataclass(frozen=True)
class TypicalTemperature:
    """The modules' yearly mean in °C, weighted by irradiance. The days are those of readings."""

    celsius: float
    source: TemperatureSource
    first_day: date | None = None
    last_day: date | None = None


def gamma_of(plant: Plant) -> float:
    """Return the share of power that the plant's modules gain per K."""
    return Model.gamma_pdc if plant.gamma_pdc is None else plant.gamma_pdc


def typical_temperatures(plants: Collection[Plant]) -> dict[UUID, TypicalTemperature | None]:
    """Return each plant's, or None if it has neither the setting nor a whole year."""
    found: dict[UUID, TypicalTemperature | None] = {}
    for plant in plants:
        stated = plant.settings.typical_temperature
        found[plant.id] = (
            None if stated is None else TypicalTemperature(stated, TemperatureSource.SETTING)
        )
    if not (others := {plant.id: plant for plant in plants if not found[plant.id]}):
        return found
    by_root = {root.id: others[id] for id, root in roots_of(list(others.values())).items()}
    for root_id, days, *sums in execute(_DAYS, [list(by_root)]):
        plant, (reference, expected) = by_root[root_id], np.array(sums, np.float64)
        if year := first_whole_year(np.array(days), reference, expected, gamma_of(plant)):
            span = (year.first_day, year.last_day)
            found[plant.id] = TypicalTemperature(year.celsius, TemperatureSource.READINGS, *span)
    return found
