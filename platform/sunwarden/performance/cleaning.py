"""When a cleaning pays."""

from dataclasses import dataclass

from sunwarden.assets.models import Plant
from sunwarden.performance.findings import Findings
from sunwarden_kernels.performance.soiling import best_interval_days


@dataclass(frozen=True)
class Advice:
    """How often to clean a plant, and whether a cleaning is due."""

    best_interval_days: float
    # Of cleaning today, if no rain comes. None while it is clean.
    payback_days: float | None
    is_due: bool


def cleaning_advice(plant: Plant, findings: Findings, tariff: float | None) -> Advice | None:
    """Work out when to clean. None without soiling, a tariff and a `cleaning_cost`."""
    cost, rate = plant.settings.cleaning_cost, findings.soiling_rate
    if not (cost and tariff and rate and findings.clean_day_kwh):
        return None
    value, now = findings.clean_day_kwh * tariff, findings.soiling_now or 0
    interval = best_interval_days(rate, value, cost)
    return Advice(interval, cost / (now * value) if now else None, now / rate >= interval)
