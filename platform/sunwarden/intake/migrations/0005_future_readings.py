"""Gives each journal entry its plant, and sets aside the readings that were stamped in the future.

Those become a deletion, which is listed with the plant's imports and can be undone. The forms of
blocks and of journal entries are spelt out here as release 0.1.0 has them, so that they stay fixed.
"""

import io
import zlib
from collections import defaultdict
from datetime import UTC, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from django.db import migrations
from django.db.models import F, OuterRef, Subquery
from django.utils import timezone

from sunwarden.tenants.scope import switch_tenant

Taken = dict[tuple[Any, ...], list[tuple[Any, ...]]]

DAY, ONE_DAY, CLOCK_SKEW = 86_400, timedelta(days=1), timedelta(hours=1)
READ = """
    SELECT channel_id, day, step_seconds, offset_seconds, count, present, samples, flags
    FROM readings_block WHERE channel_id = ANY(%s::bigint[]) AND day >= %s
"""
THE_BLOCK = "channel_id = %s AND day = %s AND step_seconds = %s AND offset_seconds = %s"
DELETE = f"DELETE FROM readings_block WHERE {THE_BLOCK}"
UPDATE = f"UPDATE readings_block SET count=%s, present=%s, samples=%s, flags=%s WHERE {THE_BLOCK}"
WARNING = (
    "They were stamped over an hour after they came, so the upgrade took them out. "
    "If the logger's clock was right, undo this."
)


def mend(apps: Any, schema_editor: Any) -> None:
    model, connection = apps.get_model, schema_editor.connection
    for organization in model("tenants.Organization").objects.values_list("id", flat=True):
        with switch_tenant(into=organization), connection.cursor() as cursor:
            imports = model("intake.Import").objects.filter(id=OuterRef("made_by"))
            model("intake.JournalEntry").objects.update(plant=Subquery(imports.values("plant")))
            for plant in model("assets.Plant").objects.all():
                mend_plant(model, cursor, plant)


def mend_plant(model: Any, cursor: Any, plant: Any) -> None:
    marks = model("assets.StaleMark").objects
    # A finished analysis came after every reading, which tells strays in an old backup too.
    runs = model("analysis.Run").objects.filter(plant=plant)
    analysed_at = runs.values_list("finished_at", flat=True).first()
    is_current = analysed_at and not marks.filter(plant=plant).exists()
    start = (analysed_at if is_current else timezone.now()) + CLOCK_SKEW
    if taken := take_out(model, cursor, plant, start):
        record_deletion(model, plant, start, taken)
    early = model("events.DeviceEvent").objects.filter(time__gt=F("created_at") + CLOCK_SKEW)
    # The usual yields may still be those of a file that was undone.
    if has_undone := model("intake.Import").objects.filter(plant=plant, status="undone").exists():
        runs.update(seasons=None)
    if taken or has_undone or early.filter(plant=plant).exists():
        marks.create(plant=plant, from_day=start.date() - 2 * ONE_DAY)


def take_out(model: Any, cursor: Any, plant: Any, start: datetime) -> Taken:
    """By grid and float type: each channel, with the slots, values and flags that it lost."""
    channels = model("readings.Channel").objects.filter(plant=plant).values_list("id", flat=True)
    cursor.execute(READ, [list(channels), start.date() - ONE_DAY])
    taken: Taken = defaultdict(list)
    for *key, count, present, samples, flags in cursor.fetchall():
        channel, day, step, offset = key
        zone = ZoneInfo(plant.timezone) if step == DAY else UTC
        times = datetime.combine(day, time(), zone).timestamp() + np.arange(offset, DAY, step)
        bits = np.frombuffer(present, np.uint8)
        filled = np.unpackbits(bits, count=len(times), bitorder="little").view(bool)
        late = filled & (times >= start.timestamp())
        if not late.any():
            continue
        values = np.frombuffer(samples, f"<f{len(samples) // count}")
        marks = np.frombuffer(flags or bytes(count), np.uint8)
        kept = count - int(late.sum())
        taken[day, step, offset, values.dtype].append((channel, late, values[kept:], marks[kept:]))
        if kept:
            bitmap = np.packbits(filled & ~late, bitorder="little").tobytes()
            kept_flags = marks[:kept].tobytes() if marks[:kept].any() else None
            cursor.execute(UPDATE, [kept, bitmap, values[:kept].tobytes(), kept_flags, *key])
        else:
            cursor.execute(DELETE, key)
    return taken


def record_deletion(model: Any, plant: Any, start: datetime, taken: Taken) -> None:
    count = sum(len(values) for rows in taken.values() for _, _, values, _ in rows)
    counters = ("rows_read", "rows_set_aside", "duplicate_rows", "unreadable_cells", "sentinels")
    report = dict.fromkeys(counters, 0) | {
        "set_aside": [],
        "columns_ignored": [],
        "warnings": [WARNING],
        "readings": {"added": -count, "replaced": count, "unchanged": 0},
    }
    record = model("intake.Import").objects.create(
        plant=plant,
        name="Deletion of readings stamped in the future",
        status="done",
        report=report,
        finished_at=timezone.now(),
        deleted_from=start,
        deleted_until=datetime.combine(max(day for day, *_ in taken) + 2 * ONE_DAY, time(), UTC),
    )
    for (day, step, offset, dtype), rows in taken.items():
        channels, touched, parts, flags = zip(*rows, strict=True)
        values = np.concatenate(parts)
        np.savez_compressed(
            content := io.BytesIO(),
            channels=np.array(channels, np.int64),
            touched=np.packbits(touched, axis=1),
            values=values,
            flags=np.concatenate(flags),
            checksum=zlib.crc32(np.full(len(values), -np.inf, dtype).data),
        )
        model("intake.JournalEntry").objects.create(
            plant=plant,
            made_by=record,
            day=day,
            step_seconds=step,
            offset_seconds=offset,
            content=content.getvalue(),
        )


class Migration(migrations.Migration):
    dependencies = [
        ("intake", "0004_journal_and_deletions"),
        ("analysis", "0002_row_security"),
        ("events", "0002_row_security"),
        ("readings", "0003_hypertable"),
    ]

    operations = [migrations.RunPython(mend, migrations.RunPython.noop)]
