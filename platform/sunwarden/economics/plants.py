"""A stored plant as a design and a scenario: from its equipment, its channels and its yield."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from math import isnan, nan
from typing import Any
from uuid import UUID

import numpy as np

from sunwarden.analysis.plant_sets import PlantSet
from sunwarden.analysis.seasons import Seasons, seasons_of
from sunwarden.assets.counts import EquipmentCounts, count_equipment
from sunwarden.assets.layout import Layout
from sunwarden.assets.tariffs import Tariffs
from sunwarden.economics.costs import Costs, own_catalogue_with
from sunwarden.economics.scenarios import Scenario
from sunwarden.economics.studies import Study, study
from sunwarden.errors import InputError
from sunwarden.readings.models import Channel
from sunwarden.utils.validation import validated
from sunwarden_kernels.arrays import Mask, fill
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.economics.designs import LARGEST_MICRO_INVERTER, Design
from sunwarden_kernels.economics.modes import Solution
from sunwarden_kernels.economics.monitoring import published_offer
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.glossary import Quantity

# As in the published plants.
USUAL_MODULE_KW, USUAL_STRING_KW, MIN_WITH_TRANSFORMER = 0.3, 6.3, 100
SUN_HOURS_PER_PEAK_HOUR = 2800 / 5.34
USUAL_KWH_PER_KWP = 1400
MIN_CENTRAL = 400
_OUTPUTS = (
    Quantity.AC_POWER,
    Quantity.DC_POWER,
    Quantity.DC_CURRENT,
    Quantity.ENERGY,
    Quantity.ENERGY_TODAY,
    Quantity.ENERGY_TOTAL,
)


@dataclass(frozen=True)
class PlantProfile:
    """A plant's design and yearly yield.

    `notes` say what had to be assumed. NaN is a yield that is not known.
    """

    design: Design
    annual_kwh: float
    notes: list[str]

    @property
    def peak_sun_hours(self) -> float:
        """The peak sun hours with which the thesis's formula gives the plant's own yield."""
        efficiency = published_offer(self.design.monitoring, self.design).efficiency
        return self.annual_kwh / (self.design.kwp * 365 * efficiency)

    @property
    def sun_hours_per_year(self) -> float:
        return min(self.peak_sun_hours * SUN_HOURS_PER_PEAK_HOUR, 4380)


def profiles_of(layouts: Collection[Layout]) -> dict[UUID, PlantProfile]:
    """Return the profiles by plant id. A plant with neither a size nor a yield has none."""
    plants = [layout.plant for layout in layouts]
    channels = Channel.objects.filter(plant__in=plants, quantity__in=_OUTPUTS)
    seasons, logged_ids = seasons_of(plants), set(channels.values_list("equipment_id", flat=True))
    return {
        layout.plant.id: profile
        for layout in layouts
        if (profile := _profile(layout, seasons.get(layout.plant.id), logged_ids))
    }


def sizes_of(plants: PlantSet, places: list[int]) -> dict[int, PlantProfile]:
    """Return profiles by place in the set, quickly, as if the plants logged nothing."""
    return {
        place: profile
        for place, counts in zip(places, plants.counts(places), strict=True)
        if (profile := _unmonitored(counts, plants.seasons.get(plants.plants[place].id)))
    }


def _profile(layout: Layout, seasons: Seasons | None, logged_ids: set[UUID]) -> PlantProfile | None:
    devices = layout.on(layout.plant.today())
    if not (profile := _unmonitored(count_equipment(devices), seasons)):
        return None
    design, logged = profile.design, np.array([item.id in logged_ids for item in layout.equipment])
    design = replace(
        design,
        monitoring=_monitoring(design.monitoring, devices, logged),
        is_extended=bool((logged & devices.are(Kind.MPPT, Kind.STRING, Kind.MODULE)).any()),
        inverters_are_monitored=design.inverters == 1
        or bool(logged[devices.inverter != PLANT].any()),
    )
    return replace(profile, design=design)


def _unmonitored(counts: EquipmentCounts, seasons: Seasons | None) -> PlantProfile | None:
    annual, notes = seasons.annual_kwh if seasons else nan, []
    if (kwp := counts.dc_kw) is None:
        if not (kwp := annual / USUAL_KWH_PER_KWP) > 0:
            return None
        notes.append(f"It has no `dc_kw`, so it is taken to give {USUAL_KWH_PER_KWP:,} kWh a kWp.")
    if seasons and seasons.measured_months < 12:
        notes.append(
            f"Its yield is measured for {seasons.measured_months} of the 12 months. "
            "The others go by a clear sky."
        )
    if not counts.inverters:
        notes.append("It lists no inverters, so it is taken to have one.")
    inverters = max(counts.inverters, 1)
    strings = max(_strings(counts, kwp, notes), inverters)
    modules = max(_modules(counts, kwp, strings, notes), strings)
    combiners = min(counts.combiners, strings)
    solution = _inverters(kwp / inverters, combiners)
    transformers = int(kwp >= MIN_WITH_TRANSFORMER)
    design = Design(solution, modules, kwp / modules, strings, inverters, combiners, transformers)
    return PlantProfile(design, annual, notes)


def profile_of(layout: Layout) -> PlantProfile:
    if profile := profiles_of([layout]).get(layout.plant.id):
        return profile
    raise InputError(f"{layout.plant.name} needs its `dc_kw`, or readings.", field="dc_kw")


def plant_study(layout: Layout, overrides: Mapping[str, Any]) -> Study:
    """Study a stored plant. `overrides` are a scenario's fields, and win over the plant's own."""
    plant, profile, costs = layout.plant, profile_of(layout), Costs.load()
    design, own_currency = vars(profile.design).copy(), plant.currency or costs.currency
    currency = str(overrides.get("currency", own_currency)).upper()
    design["extended_monitoring"] = design.pop("is_extended")
    tariff = Tariffs.of(plant).expected(plant.today())

    def worth(other: str) -> float:
        return 1 if other == currency else costs.worth(other) / costs.worth(currency)

    filled = {
        "peak_sun_hours": profile.peak_sun_hours,
        "sun_hours_per_year": profile.sun_hours_per_year,
        "tariff": nan if tariff is None else tariff * worth(own_currency),
        "per_euro": worth("EUR"),
    }
    known = {name: figure for name, figure in filled.items() if not isnan(figure)}
    if "tariff" not in known and "tariff" not in overrides:
        raise InputError(
            f"To compare monitoring solutions, {plant.name} needs a `tariff` for today"
            + ("." if currency == own_currency else f" in {currency}, or an exchange rate."),
            field="tariff",
        )
    values = {"name": plant.name, "currency": currency, **design, **known, **overrides}
    scenario = validated(Scenario, values, f"The scenario of {plant.name}")
    return study(scenario, own_catalogue_with(scenario.modes), profile.notes)


def _strings(counts: EquipmentCounts, kwp: float, notes: list[str]) -> int:
    if counts.strings:
        return counts.strings
    notes.append(f"Its `strings` are not known, so each is taken to have {USUAL_STRING_KW} kWp.")
    return round(kwp / USUAL_STRING_KW)


def _modules(counts: EquipmentCounts, kwp: float, strings: int, notes: list[str]) -> int:
    count = round(strings * counts.modules_per_string) or counts.listed_modules
    if count and 0.02 <= kwp / count <= 1:
        return count
    notes.append(f"Its `modules` are not known, so each is taken to have {USUAL_MODULE_KW} kWp.")
    return round(kwp / USUAL_MODULE_KW)


def _inverters(inverter_kw: float, combiners: int) -> Solution:
    if inverter_kw <= LARGEST_MICRO_INVERTER:
        return Solution.MICRO_INVERTER
    is_small = not combiners and inverter_kw < MIN_CENTRAL
    return Solution.STRING_INVERTER if is_small else Solution.CENTRAL


def _monitoring(inverters: Solution, devices: Devices, logged: Mask) -> Solution:
    if inverters is not Solution.MICRO_INVERTER and (logged & devices.are(Kind.MODULE)).any():
        return Solution.OPTIMIZER_PER_MODULE
    if inverters is not Solution.CENTRAL:
        return inverters
    is_single = devices.are(Kind.STRING) & (fill(devices.strings, 1) <= 2)
    return (
        Solution.CENTRAL_WITH_STRING_MONITORING if (logged & is_single).any() else Solution.CENTRAL
    )
