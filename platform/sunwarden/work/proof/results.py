"""The stored form of each device's proof, and the order's verdict from them all."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Self
from uuid import UUID

from pydantic import BaseModel

from sunwarden.assets.models import Equipment
from sunwarden.work.models import Proof
from sunwarden.work.proof.targets import Target
from sunwarden_kernels.arrays import finite_or_none
from sunwarden_kernels.proof.findings import (
    Finding,
    ProofReason,
    ProofReference,
    ProofState,
    Symptom,
)

WHOLE_PLANT = "The plant"
_WORKING = (ProofState.CONFIRMED, ProofState.PARTLY, ProofState.PRODUCING_AGAIN)


class DayResult(BaseModel):
    day: date
    level: float | None
    won_kwh: float | None


class DeviceResult(BaseModel):
    """A device's `Finding`, which outlives the device and its readings."""

    equipment_id: UUID
    name: str
    # None for a cleaning.
    symptom: Symptom | None
    # It lies below another of the order's devices, whose gain holds its own.
    is_part: bool
    state: ProofState
    reason: ProofReason | None
    reference: ProofReference | None
    before: float | None
    after: float | None
    margin: float | None
    counted_days: int
    needed_days: int
    producing_since: datetime | None
    decided_at: datetime | None
    unit: str
    days: list[DayResult]
    # Epoch seconds, the output and the healthy output.
    samples: list[tuple[float, float | None, float | None]]

    @classmethod
    def of(cls, found: Finding, target: Target, item: Equipment, is_part: bool) -> Self:
        figures = {name: _rounded(getattr(found, name)) for name in ("before", "after", "margin")}
        times = {
            name: (seconds := getattr(found, name)) and datetime.fromtimestamp(seconds, UTC)
            for name in ("producing_since", "decided_at")
        }
        shown = {
            "equipment_id": item.id,
            "name": item.name if item.parent_id else WHOLE_PLANT,
            "symptom": target.fault.symptom if target.fault else None,
            "is_part": is_part,
            "unit": "A" if found.is_current else "kW",
            "days": [
                DayResult(day=date.fromordinal(day), level=_rounded(level), won_kwh=_rounded(won))
                for day, level, won in found.days
            ],
            "samples": [(time, _rounded(a), _rounded(b)) for time, a, b in found.samples],
        }
        return cls.model_validate(vars(found) | figures | times | shown)


def _rounded(figure: float) -> float | None:
    return finite_or_none(round(figure, 4))


def results_of(proof: Proof) -> list[DeviceResult]:
    return [DeviceResult.model_validate(each) for each in proof.devices]


def won_by_day(results: Sequence[DeviceResult]) -> dict[date, float]:
    """Return the kWh that the devices have won back together."""
    won = defaultdict[date, float](float)
    for day in (day for result in results if not result.is_part for day in result.days):
        if day.won_kwh is not None:
            won[day.day] += day.won_kwh
    return dict(sorted(won.items()))


def overall(results: Sequence[DeviceResult], is_overdue: bool) -> ProofState:
    """Give the order's state. It is confirmed only if every device that can be judged is.

    Once it `is_overdue`, devices that cannot be judged yet no longer hold back bad news.
    """
    counts = Counter(result.state for result in results)
    working = sum(counts[state] for state in _WORKING)
    is_waiting = counts[ProofState.WAITING] or counts[ProofState.PRODUCING_AGAIN]
    has_failed = counts[ProofState.NOT_MENDED] or counts[ProofState.PARTLY]
    # What lies below a device that is still out can tell nothing.
    is_settled = all(r.state is ProofState.NOT_MENDED or r.is_part for r in results) and not working
    if has_failed and (is_overdue or is_settled or not is_waiting):
        return ProofState.PARTLY if working else ProofState.NOT_MENDED
    if is_waiting:
        is_back = counts[ProofState.PRODUCING_AGAIN] and not counts[ProofState.NOT_MENDED]
        is_out = any(r.symptom is Symptom.OUTAGE and r.state is ProofState.WAITING for r in results)
        return ProofState.PRODUCING_AGAIN if is_back and not is_out else ProofState.WAITING
    good = (ProofState.CONFIRMED, ProofState.MEASURED)
    return next((state for state in good if counts[state]), ProofState.UNPROVABLE)
