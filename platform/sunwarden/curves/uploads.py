"""Stores a file's curves with their equipment, for a worker to diagnose."""

import hashlib
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from django.utils import timezone

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden.assets.module_types import find_module
from sunwarden.curves.alarms import raise_alarms
from sunwarden.curves.files.reader import CurveOptions, read_curves
from sunwarden.curves.files.traces import Trace
from sunwarden.curves.jobs import CURVES, lock_curves
from sunwarden.curves.metadata import CurveMetadata
from sunwarden.curves.models import POINT_TYPE, Curve
from sunwarden.errors import InputError
from sunwarden.jobs.queue import enqueue
from sunwarden.tables.cells import normalize
from sunwarden.utils.names import clean_name
from sunwarden_kernels.curves.sweep import FEWEST_POINTS
from sunwarden_kernels.glossary import EquipmentKind as Kind

TRACED = (Kind.MPPT, Kind.COMBINER, Kind.STRING, Kind.MODULE)
EARLIEST_YEAR, CLOCK_AHEAD = 1990, timedelta(days=1)
_MAX_WARNINGS = 5


@dataclass(frozen=True)
class Upload:
    """An uploaded curve file. `measured_at` and `stated` win over what the file says."""

    path: Path
    name: str
    author: str
    measured_at: datetime | None = None
    stated: CurveMetadata = field(default_factory=CurveMetadata)
    options: CurveOptions = field(default_factory=CurveOptions)


def store_curves(equipment: Equipment, upload: Upload) -> tuple[list[Curve], list[str]]:
    """Store a file's curves, and queue their diagnosis. Returns them, and what was left out.

    Each goes to the equipment below that its label names, else to `equipment` itself. A curve that
    is stored already takes the conditions given now, except where it was corrected.
    """
    name = clean_name(upload.name, "file")
    traces = read_curves(upload.path, upload.options, name)
    if upload.stated.module:
        find_module(upload.stated.module)
    layout = Layout(equipment.plant)
    below = _by_label(layout.subtree(layout.rows[equipment.id]))
    foreign = _foreign_labels(layout, equipment)
    order = _date_order(traces, upload)
    # One time that is given for curves of several times is not that of each.
    is_one_time = len({trace.conditions.stamp for trace in traces}) == 1
    lock_curves(layout.plant)
    curves = {}
    for trace in traces:
        if trace.is_too_short:
            continue
        values = np.array(trace.key_points or (trace.voltage, trace.current), POINT_TYPE).tobytes()
        curve = Curve(
            plant=layout.plant,
            equipment=_owner(trace, below, foreign, equipment),
            measured_at=_time(trace, order, upload, layout),
            has_time_of_day=is_one_time if upload.measured_at else trace.conditions.has_time_of_day,
            file=name,
            label=trace.conditions.label,
            author=upload.author,
            points=values,
            has_key_points_only=trace.key_points is not None,
            digest=hashlib.sha256(values + trace.conditions.stamp.encode()).digest(),
            stated=upload.stated.over(trace.conditions).model_dump(exclude_none=True),
            given=upload.stated.model_dump(exclude_none=True),
            file_notes=list(trace.conditions.notes),
        )
        curves[curve.equipment_id, bytes(curve.digest)] = curve
    stored = layout.plant.curves.filter(digest__in=[digest for _, digest in curves])
    known = []
    for earlier in stored.defer("points"):
        if again := curves.get(key := (earlier.equipment_id, bytes(earlier.digest))):
            _restate(earlier, again, upload.measured_at)
            curves[key] = earlier
            known.append(earlier)
    new = [curve for curve in curves.values() if curve._state.adding]
    Curve.objects.bulk_create(new, batch_size=500)
    changing = ["stated", "given", "measured_at", "has_time_of_day", "is_pending"]
    Curve.objects.bulk_update(known, changing, batch_size=100)
    enqueue(CURVES, layout.plant.id)
    return list(curves.values()), _left_out(traces)


def correct_curve(
    curve: Curve, stated: CurveMetadata, measured_at: datetime | None, uses_sensors: bool = False
) -> None:
    """Change a curve's metadata or time.

    What `stated` leaves out stays as it was, and what it sets to None is emptied. Weather that has
    been emptied is not taken from the sensors, until a correction `uses_sensors`. That also
    vouches for the curve's time.
    """
    lock_curves(curve.plant)
    curve.refresh_from_db()
    if stated.module:
        find_module(stated.module)
    changes = stated.model_dump(exclude_unset=True)
    curve.stated = _known(curve.stated | changes)
    curve.given = _known(curve.given | changes) if uses_sensors else curve.given | changes
    curve.sensed = {n: v for n, v in curve.sensed.items() if not measured_at and n not in changes}
    curve.has_time_of_day |= bool(measured_at) or uses_sensors
    curve.corrected = sorted({*curve.corrected, *changes, *["measured_at"] * bool(measured_at)})
    curve.is_pending = True
    curve.measured_at = _checked(measured_at or curve.measured_at)
    curve.save()
    enqueue(CURVES, curve.plant.id)


def delete_curve(curve: Curve) -> None:
    lock_curves(curve.plant)
    curve.delete()
    raise_alarms(curve.plant, {curve.equipment_id})


def _restate(curve: Curve, again: Curve, measured_at: datetime | None) -> None:
    curve.given |= {name: v for name, v in again.given.items() if name not in curve.corrected}
    of_file = {name: v for name, v in again.stated.items() if name not in curve.corrected}
    curve.stated, curve.is_pending = _known(of_file | curve.given), True
    if measured_at and "measured_at" not in curve.corrected:
        curve.measured_at = measured_at
    if curve.measured_at == again.measured_at:
        curve.has_time_of_day = again.has_time_of_day or "measured_at" in curve.corrected


def _known(values: dict[str, object]) -> dict[str, object]:
    return {name: value for name, value in values.items() if value is not None}


def _left_out(traces: list[Trace]) -> list[str]:
    short = [(number, trace) for number, trace in enumerate(traces, 1) if trace.is_too_short]
    # Those with no points at all come last: a tracer that is left running writes them all night.
    short.sort(key=lambda each: not len(each[1].voltage))
    warnings = [
        " ".join(
            (
                f"{trace.title(number)} was left out.",
                f"It has {len(trace.voltage)} of the {FEWEST_POINTS} points that a curve needs.",
                *trace.conditions.notes,
            )
        )
        for number, trace in short[:_MAX_WARNINGS]
    ]
    if more := len(short) - len(warnings):
        warnings.append(f"Further curves that were left out for too few points: {more:,}.")
    return warnings


def _labels(item: Equipment) -> set[str]:
    """Its name and its aliases, each whole and by its last part."""
    return {normalize(part) for name in item.names for part in (name, name.rpartition("/")[2])}


def _foreign_labels(layout: Layout, equipment: Equipment) -> set[str]:
    """Those that can only mean something else. A bare number may be the tracer's own count."""
    related = [*layout.line_of(equipment.id), *layout.subtree(layout.rows[equipment.id])]
    every = {label for item in layout.equipment if item.kind in TRACED for label in _labels(item)}
    of_related = {label for item in related for label in _labels(item)}
    return {label for label in every - of_related if label and not label.isdecimal()}


def _by_label(equipment: list[Equipment]) -> dict[str, Equipment]:
    """By its whole name, or by the last part if no other has that."""
    traced = [item for item in equipment if item.kind in TRACED]
    short: dict[str, list[Equipment]] = {}
    for item in traced:
        for label in _labels(item):
            short.setdefault(label, []).append(item)
    unique = {name: items[0] for name, items in short.items() if len(items) == 1}
    # Under a parent that was renamed, a label may have any of that parent's names.
    parents = {item.id: item.names for item in equipment}
    paths = {
        normalize(f"{above}/{item.name.rpartition('/')[2]}"): item
        for item in traced
        for above in parents.get(item.parent_id or item.id, ())
    }
    return paths | unique | {normalize(item.name): item for item in traced}


def _owner(
    trace: Trace, below: dict[str, Equipment], foreign: set[str], target: Equipment
) -> Equipment:
    label, has_parts = trace.conditions.label, len(set(below.values())) > 1
    if named := below.get(normalize(label)):
        return named
    if normalize(label) in foreign:
        raise InputError(
            f"The curve {label!r} has the name of other equipment than {target.name!r}. Upload the "
            "file to what is above both, or correct the label.",
            field="equipment",
        )
    if target.kind == Kind.STRING or (target.kind in TRACED and not (label and has_parts)):
        return target
    cause = f"the curve {label!r} names none of its strings" if label else "a curve has no label"
    raise InputError(
        f"{target.name!r} is no string, and {cause}. Upload it to its string, or label each "
        "curve with its string's name.",
        field="equipment",
    )


def _date_order(traces: list[Trace], upload: Upload) -> int:
    """The place in `moments` that holds for all, as impossible or future dates show."""
    latest = (timezone.now() + CLOCK_AHEAD).date()
    orders = {0, 1}
    for trace in traces:
        orders &= {
            order for order, day in enumerate(trace.conditions.days()) if day and day <= latest
        } or orders
    doubtful = next((t.conditions.stamp for t in traces if len(t.conditions.moments()) > 1), None)
    if doubtful and len(orders) > 1 and "." not in doubtful[:3] and not upload.measured_at:
        raise InputError(
            f"{upload.name}: {doubtful!r} may have the day or the month first. Give the time of "
            "the measurement, or write dates as 2024-06-30.",
            field="measured_at",
        )
    return min(orders)


def _time(trace: Trace, order: int, upload: Upload, layout: Layout) -> datetime:
    moments = trace.conditions.moments()
    if upload.measured_at or not moments:
        return _checked(upload.measured_at or timezone.now().replace(microsecond=0))
    moment = moments[min(order, len(moments) - 1)]
    return _checked(moment if moment.tzinfo else moment.replace(tzinfo=layout.plant.zone))


def _checked(moment: datetime) -> datetime:
    if moment.year < EARLIEST_YEAR or moment > timezone.now() + CLOCK_AHEAD:
        raise InputError(
            f"A curve cannot be of {moment:%Y-%m-%d}. Give the time of the measurement.",
            field="measured_at",
        )
    return moment
