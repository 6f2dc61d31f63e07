"""A curve beside those of its sibling strings."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from statistics import median

from django.db.models import QuerySet

from sunwarden.curves.models import Curve
from sunwarden.curves.results import CurveResult, Points

# The curves of one site visit.
SAME_VISIT = timedelta(days=7)


@dataclass(frozen=True)
class SiblingCurves:
    """A curve's figures against its siblings'.

    Shares of the siblings' median, for one module at STC; the resistance is a difference.
    """

    siblings: list[Curve]
    power: float | None
    current: float | None
    voltage: float | None
    fill_factor: float | None
    added_resistance: float | None


def listed_curves() -> QuerySet[Curve]:
    """Return the curves without their points, the latest first."""
    curves = Curve.objects.select_related("equipment", "plant").defer("points")
    return curves.order_by("-measured_at", "id")


def compare_with_siblings(curve: Curve) -> SiblingCurves | None:
    """Compare a curve with each sibling's nearest in time, of those in good light."""
    equipment, diagnosis = curve.equipment, curve.result
    if diagnosis is None or diagnosis.is_dim or diagnosis.pmp is None:
        return None
    others = listed_curves().filter(
        equipment__parent=equipment.parent_id,
        equipment__kind=equipment.kind,
        measured_at__range=(curve.measured_at - SAME_VISIT, curve.measured_at + SAME_VISIT),
    )
    by_distance = sorted(
        others.exclude(equipment=equipment), key=lambda c: -abs(c.measured_at - curve.measured_at)
    )
    nearest = {
        c.equipment_id: c for c in by_distance if c.result and c.result.pmp and not c.result.is_dim
    }
    results = [sibling.result for sibling in nearest.values() if sibling.result]

    if not results:
        return None

    def beside(figure: Callable[[CurveResult], float | None]) -> tuple[float, float] | None:
        values = [value for result in results if (value := figure(result)) is not None]
        value = figure(diagnosis)
        return (value, median(values)) if values and value is not None else None

    def share(figure: Callable[[CurveResult], float | None]) -> float | None:
        return pair[0] / pair[1] if (pair := beside(figure)) and pair[1] > 0 else None

    added = beside(lambda result: result.added_resistance)
    return SiblingCurves(
        sorted(nearest.values(), key=lambda sibling: sibling.equipment.name),
        share(lambda r: r.share_of_nameplate),
        share(lambda r: _each((r.stc or Points()).isc, r.strings)),
        share(lambda r: _each((r.stc or Points()).voc, r.modules)),
        share(lambda r: (r.stc or r).fill_factor),
        added and added[0] - added[1],
    )


def _each(figure: float | None, count: int | None) -> float | None:
    return figure / count if figure and count else None
