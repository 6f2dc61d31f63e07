"""From budget to actual, for one plant or many."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from uuid import UUID

import numpy as np

from sunwarden.assets.budgets import Budgets, budgets_of
from sunwarden.assets.layout import roots_of
from sunwarden.assets.models import Plant
from sunwarden.db.bulk import execute
from sunwarden.performance.fault_losses import KINDS, ByKind, losses_by_kind
from sunwarden.performance.models import Trend
from sunwarden.performance.period_sums import spans_of
from sunwarden.performance.typical_temperature import WARM_REFERENCE, gamma_of
from sunwarden.utils.names import counted
from sunwarden_kernels.arrays import Floats, divide, fill
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.performance.bridge import Bar, BudgetDays, bridge
from sunwarden_kernels.performance.curtailment import Cause
from sunwarden_kernels.performance.trends import LOSSES
from sunwarden_kernels.pv_model import temperature_factor

_COLUMNS = {
    "energy": "energy_kwh",
    "irradiation": "irradiation",
    "temperature_factor": f"warm_expected_kwh / nullif({WARM_REFERENCE}, 0)",
    # Days that were stored without the share have their hours.
    "missing": "coalesce(missing_share, 1 - logged_hours / nullif(daylight_hours, 0), 0)",
    "excluded": "excluded_share",
    "excluded_kwh": "excluded_kwh",
    "curtailed": " + ".join(f"coalesce({cause}_kwh, 0)" for cause in Cause),
    "clipped": "coalesce(clipped_kwh, 0)",
    "reference": "reference_kwh",
}
_DAYS = f"""
    SELECT equipment_id, day, {", ".join(_COLUMNS.values())} FROM performance_performanceday
    WHERE organization_id = sunwarden_organization() AND equipment_id = ANY(%b::uuid[])
      AND day BETWEEN %b AND %b
"""
# With irradiation on less than this share of the days with readings, the bar is called partial.
_MOST_DAYS = 0.9


class Caveat(StrEnum):
    """What a bridge cannot tell apart."""

    NO_BUDGET = "no_budget"
    NO_BUDGET_IRRADIATION = "no_budget_irradiation"
    NO_MEASURED_IRRADIATION = "no_measured_irradiation"
    NO_TEMPERATURE = "no_temperature"
    NO_ASSUMED_LOSSES = "no_assumed_losses"


LABELS = {bar: bar.replace("_", " ").capitalize() for bar in Bar} | {
    Bar.IRRADIATION: "Weather: irradiation",
    Bar.TEMPERATURE: "Weather: temperature",
    Bar.EXCLUDED_TIME: "Maintenance and exclusions",
    Bar.REST: "The rest",
}
NOTES = {
    Caveat.NO_BUDGET: "Plants without a budget for all of the period are left out.",
    Caveat.NO_BUDGET_IRRADIATION: "The budget gives no irradiation, so the weather cannot be "
    "told apart from the rest.",
    Caveat.NO_MEASURED_IRRADIATION: "Irradiance on the modules' plane is not known for some or "
    "all days, whose weather is in the rest.",
    Caveat.NO_TEMPERATURE: "The budget or the readings give no module temperature, so its effect "
    "is in the rest.",
    Caveat.NO_ASSUMED_LOSSES: "The budget states no assumed losses, so each loss is shown whole, "
    "and what the budget allowed for it is in the rest.",
}


@dataclass(frozen=True)
class Bridge:
    """The budget, the kWh by which each cause moved it, and the measured energy that results.

    `bars` are in their order, without those that cannot be told. `caveats` count their plants.
    """

    first_day: date
    last_day: date
    budget_kwh: float
    bars: dict[Bar, float]
    actual_kwh: float
    caveats: dict[Caveat, int]
    plants: int = 1

    @property
    def weather_kwh(self) -> float | None:
        """How far the weather moved the energy, or None if that cannot be told."""
        if Bar.IRRADIATION not in self.bars:
            return None
        return self.bars[Bar.IRRADIATION] + self.bars.get(Bar.TEMPERATURE, 0)

    def note(self, caveat: Caveat) -> str:
        count = self.caveats[caveat]
        is_of_all = count == self.plants and caveat is not Caveat.NO_BUDGET
        return NOTES[caveat] + ("" if is_of_all else f" ({counted(count, 'plant')})")


def bridge_of(plants: Collection[Plant], first: date, last: date) -> Bridge | None:
    """Return the plants' bridge together, or None if none has a budget and readings."""
    return combined(bridges_of(plants, first, last).values())


def combined(each: Iterable[Bridge | None]) -> Bridge | None:
    """Add up plants' bridges. A None is a plant that has readings but no budget."""
    listed = list(each)
    if not (known := [one for one in listed if one]):
        return None
    caveats = Counter(caveat for one in known for caveat in one.caveats)
    caveats[Caveat.NO_BUDGET] = len(listed) - len(known)
    told = [bar for bar in Bar if any(bar in one.bars for one in known)]
    return Bridge(
        min(one.first_day for one in known),
        max(one.last_day for one in known),
        sum(one.budget_kwh for one in known),
        {bar: sum(one.bars.get(bar, 0) for one in known) for bar in told},
        sum(one.actual_kwh for one in known),
        {caveat: caveats[caveat] for caveat in Caveat if caveats[caveat]},
        len(known),
    )


def bridges_of(plants: Collection[Plant], first: date, last: date) -> dict[UUID, Bridge | None]:
    """Return the bridge of each plant with readings, over the days that its readings span."""
    roots, budgets = list(roots_of(list(plants)).values()), budgets_of(plants)
    spans = spans_of(roots, first, last)
    bridges: dict[UUID, Bridge | None] = {r.plant_id: None for r in roots if r.id in spans}
    roots = [
        r for r in roots if r.id in spans and budgets[r.plant_id].due(*spans[r.id]) is not None
    ]
    rows = defaultdict(list)
    for id, *row in execute(_DAYS, [[root.id for root in roots], first, last]):
        rows[id].append(row)
    faults = losses_by_kind(roots, KINDS, first, last)
    trends = {t.equipment_id: t for t in Trend.objects.filter(equipment__in=roots).defer("rates")}
    for root in roots:
        since, until = spans[root.id]
        days = [since + timedelta(n) for n in range((until - since).days + 1)]
        table = np.full((len(days), len(_COLUMNS)), np.nan)
        for day, *figures in rows[root.id]:
            table[(day - since).days] = figures
        stored = dict(zip(_COLUMNS, table.T, strict=True))
        lost = _losses(days, stored, faults[root.id], trends.get(root.id))
        bridges[root.plant_id] = _bridge(root.plant, budgets[root.plant_id], days, stored, lost)
    return bridges


def _bridge(
    plant: Plant,
    budgets: Budgets,
    days: list[date],
    stored: dict[str, Floats],
    lost: dict[Bar, Floats],
) -> Bridge:
    kwh, irradiation, celsius = np.array([budgets.of_day(day) for day in days], np.float64).T
    light = divide(stored["irradiation"], irradiation)
    warmth = stored["temperature_factor"] / temperature_factor(celsius, gamma_of(plant))
    measured = BudgetDays(
        budget_kwh=kwh,
        actual_kwh=stored["energy"],
        irradiation_ratio=light,
        temperature_ratio=np.where(np.isnan(light), np.nan, warmth),
        missing_share=fill(stored["missing"], 1),
        excluded_share=stored["excluded"],
        excluded_kwh=stored["excluded_kwh"],
        lost_kwh=lost,
    )
    # Years may assume other losses, and weigh by their energy.
    each, weights = [budgets.assumed_losses(day) for day in days], kwh / max(kwh.sum(), 1e-9)
    names = {name for losses in each for name in losses}
    assumed = {Bar(n): float(weights @ [losses.get(n, 0) for losses in each]) for n in names}
    bars = bridge(measured, assumed)
    budgeted = ~np.isnan(stored["energy"] + irradiation)
    applies = {
        Caveat.NO_BUDGET_IRRADIATION: np.isnan(irradiation).any(),
        Caveat.NO_MEASURED_IRRADIATION: (~np.isnan(light)).sum() < _MOST_DAYS * budgeted.sum(),
        Caveat.NO_TEMPERATURE: Bar.IRRADIATION in bars and Bar.TEMPERATURE not in bars,
        Caveat.NO_ASSUMED_LOSSES: not assumed,
    }
    caveats = {caveat: 1 for caveat, does in applies.items() if does}
    actual = float(np.nansum(stored["energy"]))
    return Bridge(days[0], days[-1], float(kwh.sum()), bars, actual, caveats)


def _losses(
    days: list[date], stored: dict[str, Floats], faults: ByKind, trend: Trend | None
) -> dict[Bar, Floats]:
    """Return each day's measured losses, as in the loss waterfall."""
    by_kind = {kind: np.array([kwh.get(day, 0.0) for day in days]) for kind, kwh in faults.items()}
    lost: dict[Bar, Floats] = {
        Bar.OUTAGES: by_kind.pop(AlarmKind.OUTAGE),
        Bar.OTHER_FAULTS: np.sum(list(by_kind.values()), axis=0),
        Bar.CURTAILMENT: fill(stored["curtailed"], 0),
    }
    if not trend or not (is_rated := stored["reference"] > 0).any():
        return lost
    table = np.frombuffer(trend.losses, "<f4").reshape(1 + len(LOSSES), -1)
    places = table[0].astype(np.int64) - days[0].toordinal()
    within = (places >= 0) & (places < len(days))
    by_day = np.zeros((len(LOSSES), len(days)))
    by_day[:, places[within]] = table[1:, within]
    modelled = dict(zip(LOSSES, by_day * is_rated, strict=True))
    lost[Bar.CURTAILMENT] += modelled["curtailment"]
    lost[Bar.CLIPPING] = modelled["clipping"] + fill(stored["clipped"], 0)
    if trend.findings["soiling_loss"] is not None:
        lost[Bar.SOILING] = modelled["soiling"]
    if trend.findings["year_on_year"]:
        lost[Bar.DEGRADATION] = modelled["degradation"]
    return lost
