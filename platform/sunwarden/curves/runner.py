"""Diagnoses stored curves, a batch in each transaction."""

import logging
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.assets.module_types import find_module
from sunwarden.assets.plants import plant_for_worker
from sunwarden.curves.alarms import raise_alarms
from sunwarden.curves.files.traces import Trace
from sunwarden.curves.jobs import CURVES, lock_curves, without_weather
from sunwarden.curves.metadata import CurveMetadata, setup_of
from sunwarden.curves.models import Curve
from sunwarden.curves.results import CurveResult
from sunwarden.curves.sensors import Sensed, Sensors, unused
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden_kernels.curves.reference import LEAST_IRRADIANCE, Setup
from sunwarden_kernels.glossary import EquipmentKind as Kind

BATCH = 500
# Of the expected Isc. No module gives this much, so the sensor had less light than the modules.
_MAX_CURRENT = 1.15
_FAILED = "An internal error stopped its diagnosis. It is in the worker's log."

logger = logging.getLogger(__name__)


def diagnose(job: Job) -> None:
    """Run the job that diagnoses a plant's curves."""
    if plant := plant_for_worker(job.subject):
        diagnose_pending(plant)


def follow_sensors(job: Job) -> None:
    """Have the curves diagnosed again whose sensors' readings have come, changed or gone."""
    if not (plant := plant_for_worker(job.subject)):
        return
    lock_curves(plant)
    sensors = Sensors(Layout(plant))
    curves = without_weather(plant, job.since["results"]).filter(is_pending=False)
    light = curves.defer("points", "diagnosis").order_by("measured_at")
    if changed := [curve.id for curve in light if sensors.at(curve) != curve.sensed]:
        plant.curves.filter(id__in=changed).update(is_pending=True)
        enqueue(CURVES, plant.id)


def diagnose_pending(plant: Plant) -> None:
    """Diagnose one batch of pending curves, and queue the job again if more may wait."""
    lock_curves(plant)
    pending = plant.curves.filter(is_pending=True)
    if not (batch := list(pending.order_by("equipment", "measured_at")[:BATCH])):
        return
    layout, find = Layout(plant), cache(find_module)
    sensors = Sensors(layout)
    for curve in sorted(batch, key=lambda curve: curve.measured_at):
        base, own_module = _of_equipment(curve, layout)
        stated, overruled = _stated(curve, base, own_module)
        setup, notes = setup_of(stated, base, find)
        trace, curve.sensed = curve.trace(), sensors.at(curve)
        try:
            result = _result(trace, setup, overruled + notes, curve.sensed)
        except Exception:
            # One curve must not hold up all that come after it.
            logger.exception("Diagnosing %s failed", curve.id)
            result = CurveResult.of(Trace(trace.conditions), Setup(), [])
            result.notes = [_FAILED]
        curve.diagnosis, curve.is_pending = result.model_dump(mode="json"), False
    Curve.objects.bulk_update(batch, ["diagnosis", "sensed", "is_pending"], batch_size=100)
    raise_alarms(plant, {curve.equipment_id for curve in batch})
    if len(batch) == BATCH:
        enqueue(CURVES, plant.id)


def _result(trace: Trace, setup: Setup, notes: list[str], sensed: dict[str, Sensed]) -> CurveResult:
    """Diagnose a curve in the sensors' weather, unless its own current shows them to be wrong."""
    values: dict[str, Any] = {name: each["value"] for name, each in sensed.items()}
    origins = [each["note"] for each in sensed.values()]
    result = CurveResult.of(trace, replace(setup, **values), notes + origins)
    expected = result.expected and result.expected.isc
    if values.get("irradiance") is None or not (result.isc and expected):
        return result
    # In weak light, sensors and modules differ anyway, and only steps are judged.
    too_much = result.isc > _MAX_CURRENT * expected
    if not (too_much and result.isc / expected * max(values["irradiance"], 1) > LEAST_IRRADIANCE):
        return result
    note = (
        f"The irradiance at {sensed['irradiance']['sensors']}, {values['irradiance']:,.0f} W/m², "
        "is too low for this current, and is not used. Check the tracer's clock and the sensor."
    )
    return _result(trace, setup, notes, sensed | {"irradiance": unused(note)})


def _stated(curve: Curve, base: Setup, module: str) -> tuple[CurveMetadata, list[str]]:
    """The equipment wins over the file, since a tracer keeps the settings of its last job."""
    declared = {"module": module, "modules": base.modules, "strings": base.strings}
    winning = {
        name: value for name, value in declared.items() if value and not curve.given.get(name)
    }
    notes = [
        f"The file's count of {name} is {curve.stated[name]}, and the equipment's "
        f"{winning[name]}, which is used. Correct the curve if the file is right."
        for name in ("modules", "strings")
        if name in winning and curve.stated.get(name, winning[name]) != winning[name]
    ]
    return CurveMetadata.model_construct(**curve.stated | winning), notes


def _of_equipment(curve: Curve, layout: Layout) -> tuple[Setup, str]:
    """Its module and its age are its own, else those of the nearest above it."""
    day = curve.measured_at.astimezone(layout.plant.zone).date()
    devices, row = layout.on(day), layout.rows[curve.equipment_id]
    line = layout.line_of(curve.equipment_id)
    installed = next((item.installed_on for item in line if item.installed_on), None)
    strings = 1 if line[0].kind in (Kind.STRING, Kind.MODULE) else devices.strings[row]
    declared = (devices.own_modules[layout.rows[item.id]] for item in line)
    modules = 1 if line[0].kind == Kind.MODULE else next((n for n in declared if n > 0), None)
    setup = Setup(
        modules=int(modules) if modules else None,
        strings=None if np.isnan(strings) else int(strings),
        age=max((day - installed).days, 0) / 365.25 if installed else None,
        warranty_rate=layout.plant.settings.warranty_rate,
    )
    return setup, next((item.module for item in line if item.module), "")
