"""Tries the proof on real readings: with repairs that are planted in them, and on real faults."""

from collections.abc import Iterator
from copy import copy
from datetime import date, datetime, time, timedelta
from itertools import product
from pathlib import Path

import numpy as np

from infra.benchmarks.harness import scratch_services
from infra.benchmarks.real import CASES, analyze, organization_of
from infra.benchmarks.repair_scores import Score, score, summary
from sunwarden.alarms.evidence import LOSSES
from sunwarden.analysis.models import DeviceDay
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.scope import tenant
from sunwarden.work.models import WorkOrder
from sunwarden.work.orders import create_order
from sunwarden.work.proof.evidence import Evidence
from sunwarden.work.proof.targets import Target, target_of
from sunwarden_kernels.glossary import DAY, HOUR, EquipmentKind
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.proof.findings import Fault, ProofState, Symptom, Visit
from sunwarden_kernels.simulation.repair_trials import OUTCOMES

PLANT_FILES = [
    *(CASES / name / "plant.toml" for name in ("bavaria-home", "durr-export-limit")),
    *(CASES / name / "plant.toml" for name in ("foulum-bifacial", "golden-lone")),
    CASES.with_name("data") / "plant-a" / "plant.toml",
]
REPAIRS_PER_PLANT, FAULT_DAYS = 36, 7


class _Planted(Evidence):
    """A device gives only `shares` of its output: from a fault's start, and from its repair."""

    row, times, shares = 0, (0.0, 0.0), (1.0, 1.0)

    def outputs(self, first: date, last: date) -> Iterator[tuple[date, Outputs]]:
        for day, outputs in super().outputs(first, last):
            lowered = copy(outputs)
            lowered.values = outputs.values.copy()
            stage = np.searchsorted(self.times, outputs.times, "right")
            lowered.values[self.row] *= np.array([1, *self.shares])[stage]
            yield day, lowered


def lines() -> Iterator[str]:
    if not (files := [file for file in PLANT_FILES if file.exists()]):
        yield f"Not run on real plants: there are none in {CASES}."
        return
    with scratch_services():
        for file in files:
            analyze(file)
            yield from plant_lines(file)


def plant_lines(file: Path) -> Iterator[str]:
    with tenant(ensure_organization(organization_of(file)).id):
        layout = Layout(Plant.objects.get())
        order = create_order(layout.equipment[0], "", {"title": "Repair"})
        yield f"{file.parent.name}, planted repairs: {summary(list(_planted(order, layout)))}"
        yield from (f"  {line}" for line in _real_faults(order, layout))


def _planted(order: WorkOrder, layout: Layout) -> Iterator[Score]:
    """Plant outages and losses of 25 % in the inverters, on days spread over all seasons."""
    inverters = [item for item in layout.equipment if item.kind == EquipmentKind.INVERTER]
    logged = DeviceDay.objects.filter(equipment=layout.equipment[0], energy_kwh__gt=0)
    days = list(logged.order_by("day").values_list("day", flat=True))[21:-21]
    cases = list(product((1, 0.25), OUTCOMES))
    for number, place in enumerate(np.linspace(0, len(days) - 1, REPAIRS_PER_PLANT, dtype=int)):
        (loss, truth), item = cases[number % 6], inverters[number // 6 % len(inverters)]
        mended = datetime.combine(days[place], time(12), layout.plant.zone).timestamp()
        start, visit = mended - FAULT_DAYS * DAY, Visit(mended - HOUR, mended + HOUR / 2)
        fault = Fault(Symptom.OUTAGE if loss == 1 else Symptom.LOSS, [(start, mended)], 1 - loss)
        left = {ProofState.CONFIRMED: 0, ProofState.NOT_MENDED: loss}.get(truth, loss / 2)
        evidence = _Planted(order, layout, visit, [Target(item.id, fault)])
        evidence.row, evidence.times = layout.rows[item.id], (start, mended)
        evidence.shares = (1 - loss, 1 - left)
        yield score(truth, evidence.findings(), visit.end)


def _real_faults(order: WorkOrder, layout: Layout) -> Iterator[str]:
    """Judge a visit at the end of each alarm, and one in the middle of each that lasted."""
    for alarm in layout.plant.alarms.filter(kind__in=LOSSES, withdrawn=False).order_by(
        "started_at"
    ):
        last = alarm.each_period()[-1]
        if not last.ended_at or alarm.severity == "info":
            continue
        visits = {"at its end": last.ended_at}
        if (length := last.ended_at - last.started_at) > timedelta(days=14):
            visits["in its middle"] = last.started_at + length / 2
        for name, moment in visits.items():
            visit = Visit(moment.timestamp() - HOUR, moment.timestamp() + HOUR / 2)
            if target := target_of(alarm, visit):
                [found] = Evidence(order, layout, visit, [target]).findings()
                yield (
                    f"{alarm.equipment.name}, {alarm.kind} × {alarm.occurrences}, "
                    f"{name} on {moment:%Y-%m-%d}: {found.state} {found.reason or ''} "
                    f"({found.before:.2f} to {found.after:.2f}, by {found.reference})"
                )
