"""From what the light allows at the nameplate down to what was measured."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from django.db.models import Sum

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden.performance.fault_losses import fault_losses
from sunwarden.performance.models import PerformanceDay, Trend
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.performance.curtailment import Cause
from sunwarden_kernels.performance.trends import LOSSES

# Output that stood flat below what the light allowed, with nothing to say why.
UNKNOWN = "unknown"
_NAMES = {
    AlarmKind.OUTAGE: "outages",
    AlarmKind.UNDERPERFORMANCE: "underperformance",
    AlarmKind.SHADING: "shading",
    AlarmKind.TRACKER: "trackers",
}


@dataclass(frozen=True)
class Waterfall:
    """The losses between the expected and the measured energy.

    In kWh, over the samples of the performance ratio. The losses add up to the difference.
    """

    expected: float
    losses: dict[str, float]
    measured: float
    # The parts of the loss to curtailment: by each `Cause`, and `UNKNOWN`.
    curtailment: dict[str, float]


def waterfall_of(layout: Layout, equipment: Equipment, first: date, last: date) -> Waterfall | None:
    rated = PerformanceDay.objects.filter(
        equipment=equipment, day__range=(first, last), reference_kwh__gt=0
    )
    rows = list(rated.values_list("day", "reference_kwh", "expected_kwh", "matched_kwh"))
    if not rows:
        return None
    days = [row[0] for row in rows]
    reference, expected, measured = np.array([row[1:] for row in rows], np.float64).T
    losses = {"temperature": float((reference - expected).sum())} | _modelled(equipment, days)
    held = rated.aggregate(**{name: Sum(f"{name}_kwh", default=0) for name in (*Cause, "clipped")})
    curtailment = {cause.value: held[cause] for cause in Cause} | {UNKNOWN: losses["curtailment"]}
    losses["curtailment"] = sum(curtailment.values())
    losses["clipping"] += held["clipped"]
    short = np.maximum(expected - measured, 0)
    for kind, by_day in fault_losses(layout, equipment).items():
        # A fault's hours may lie outside those that could be compared.
        lost = np.minimum([by_day.get(day, 0) for day in days], short)
        losses[_NAMES[kind]], short = float(lost.sum()), short - lost
    losses["unexplained"] = float(reference.sum() - measured.sum() - sum(losses.values()))
    return Waterfall(float(reference.sum()), losses, float(measured.sum()), curtailment)


def _modelled(equipment: Equipment, days: list[date]) -> dict[str, float]:
    if not (trend := Trend.objects.filter(equipment=equipment).defer("rates").first()):
        return dict.fromkeys(LOSSES, 0)
    table = np.frombuffer(trend.losses, "<f4").reshape(1 + len(LOSSES), -1)
    chosen = table[1:, np.isin(table[0], [day.toordinal() for day in days])]
    return dict(zip(LOSSES, chosen.sum(axis=1, dtype=np.float64).tolist(), strict=True))
