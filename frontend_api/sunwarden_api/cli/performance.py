"""The performance and degradation that `analyze` gives, as JSON has them."""

from collections import Counter
from dataclasses import asdict
from datetime import date
from math import isnan
from typing import Any

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden.assets.tariffs import Tariffs
from sunwarden.performance.bridge import bridge_of
from sunwarden.performance.cleaning import cleaning_advice
from sunwarden.performance.figures import Figures, figures_of, whole
from sunwarden.performance.findings import Findings
from sunwarden.performance.inputs import CLEAR_SKY
from sunwarden.performance.period_sums import Resolution
from sunwarden.performance.trends import findings_of
from sunwarden.performance.typical_temperature import typical_temperatures
from sunwarden.performance.waterfall import waterfall_of
from sunwarden_kernels.glossary import Quantity
from sunwarden_kernels.measurements import ENERGIES
from sunwarden_kernels.performance.curtailment import CLAIMABLE, Cause
from sunwarden_kernels.performance.days import rated_rows

METHODS = ("year_on_year", "monthly_pr", "annual_pr")


def performance_of(layout: Layout) -> dict[str, Any]:
    root, figures = layout.equipment[0], whole(layout)
    findings, waterfall = findings_of(root), waterfall_of(layout, root, date.min, date.max)
    inverters = [layout.equipment[row] for row in rated_rows(layout.on(date.max))[:-1]]
    years = figures_of([root], date.min, date.max, Resolution.YEAR)
    typical = typical_temperatures([layout.plant])[layout.plant.id]
    bridge = bridge_of([layout.plant], date.min, date.max)
    performance = _headline(figures) | {
        "weather_source": _usual_source(root),
        "missing": _missing(layout, figures),
        "years": [{"year": year.first_day.year} | _headline(year) for year in years],
        "waterfall": waterfall and asdict(waterfall),
        "typical_temperature": typical and _dated(asdict(typical)),
        "budget_bridge": bridge and _dated(asdict(bridge)) | {"weather_kwh": bridge.weather_kwh},
        "soiling": findings and _soiling(layout, findings, figures.last_day),
    }
    by_inverter = {item.name: _rates(findings_of(item)) for item in inverters}
    return {
        "performance": performance,
        "degradation": _rates(findings) | {"inverters": by_inverter},
    }


def _headline(figures: Figures) -> dict[str, Any]:
    values = {
        "energy_kwh": figures.sum_of("energy_kwh"),
        "revenue": _only(figures.revenue),
        "own_use_revenue": _only(figures.by_currency("own_use_revenue")),
        "capture_price": _only(figures.capture_price),
        "performance_ratio": figures.performance_ratio,
        "corrected_performance_ratio": figures.corrected_performance_ratio,
        "typical_performance_ratio": figures.typical_performance_ratio,
        "availability": figures.time_availability,
        "silent_share": figures.silent_share,
        "energy_availability": figures.energy_availability,
        "completeness": figures.completeness,
    }
    return _rounded(values) | {"curtailment": _curtailment(figures)}


def _dated(values: dict[str, Any]) -> dict[str, Any]:
    return {name: str(v) if isinstance(v, date) else v for name, v in values.items()}


def _curtailment(figures: Figures) -> dict[str, float | None]:
    values: dict[str, float | None] = {f"{c}_kwh": figures.curtailed_kwh(c) for c in Cause}
    values["claimable_kwh"] = figures.curtailed_kwh(*CLAIMABLE)
    values["claimable_money"] = _only(figures.claim(*CLAIMABLE)) if values["claimable_kwh"] else 0
    return _rounded(values | {f"{c}_claim": _only(figures.claim(c)) for c in CLAIMABLE})


def _only(by_currency: dict[str, float]) -> float | None:
    """A plant has one currency."""
    return next(iter(by_currency.values()), None)


def _rounded(values: dict[str, float | None]) -> dict[str, Any]:
    return {name: value and round(value, 3 if value > 2 else 5) for name, value in values.items()}


def _rates(findings: Findings | None) -> dict[str, Any]:
    if not findings:
        return dict.fromkeys(METHODS) | {"refusal": "There are no readings of output."}
    keys = {
        *METHODS,
        "refusal",
        "source",
        "source_kind",
        "sensor_drift",
        "sensor_has_drifted",
        "hours",
    }
    return findings.model_dump(mode="json", include=keys) | {
        "removed_hours": dict(findings.removed_hours),
        "caution": findings.caution,
    }


def _soiling(layout: Layout, findings: Findings, day: date) -> dict[str, Any] | None:
    if findings.soiling_loss is None:
        return None
    advice = cleaning_advice(layout.plant, findings, Tariffs.of(layout.plant).expected(day))
    return {
        "loss": findings.soiling_loss,
        "cleanings": len(findings.cleanings),
        "advice": advice and asdict(advice),
    }


def _usual_source(root: Equipment) -> str | None:
    """Of the days that have a ratio, if any do."""
    days = list(root.performance_days.order_by("day").values_list("source", "reference_kwh"))
    days = [day for day in days if day[1]] or days
    return Counter(source for source, _ in days).most_common(1)[0][0] if days else None


def _missing(layout: Layout, figures: Figures) -> str | None:
    """What the performance ratio lacks."""
    if figures.performance_ratio is not None or not figures.sources:
        return None
    plant, devices = layout.plant, layout.on(figures.last_day)
    needs = [] if devices.dc_kw[0] > 0 else ["the plant's `dc_kw`"]
    used = set(figures.sources) - {CLEAR_SKY.name}
    if not used:
        needs.append(
            "irradiance, from a sensor, a weather service's file or a `[weather]` provider"
        )
    elif _lacks_angles(layout, figures.last_day):
        needs.append("`tilt` and `azimuth`, to take horizontal irradiance to the plane")
    of_pv = plant.channels.filter(equipment__in=[e for e in layout.equipment if e.measures_pv])
    if not of_pv.filter(quantity__in=(Quantity.AC_POWER, *ENERGIES)).exists():
        needs.append("AC power or energy")
    outside = "exclusions" + " and the export limit" * (plant.export_limit_kw is not None)
    return " and ".join(needs) or f"output and 50 W/m² at the same times, outside {outside}"


def _lacks_angles(layout: Layout, day: date) -> bool:
    plant, devices = layout.plant, layout.on(day)
    if plant.settings.plane_factors:
        return False
    if plant.channels.filter(quantity=Quantity.POA_IRRADIANCE).exists():
        return False
    rows = [row for row in rated_rows(devices)[:-1] or [0] if not devices.is_tracked[row]]
    return any(devices.tilt[r] != 0 and isnan(devices.tilt[r] + devices.azimuth[r]) for r in rows)
