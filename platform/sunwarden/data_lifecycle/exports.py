"""Exports all of an organization's data as a zip file, which is kept for a week."""

import io
import json
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import partial
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

import numpy as np
import polars as pl
from django.apps import apps
from django.db.models import Model, QuerySet

from sunwarden.alarms.models import Alarm
from sunwarden.assets.models import Plant
from sunwarden.data_lifecycle.jobs import EXPORT
from sunwarden.data_lifecycle.models import Export, ExportPart, ExportStatus
from sunwarden.db import bulk
from sunwarden.db.locks import Lock, lock
from sunwarden.jobs.models import MAX_ATTEMPTS, Job
from sunwarden.jobs.progress import note_progress, noted_progress
from sunwarden.jobs.queue import enqueue
from sunwarden.notifications.models import Delivery, Purpose
from sunwarden.readings import store
from sunwarden.readings.blocks import Blocks
from sunwarden.tenants.models import Organization, TenantModel, User
from sunwarden.tenants.scope import current_organization
from sunwarden.utils.ids import public_id
from sunwarden.work.models import WorkPhoto
from sunwarden_kernels.glossary import DAY

# Readings have files of their own. The rest is working state.
LEFT_OUT = {
    "dayblock",
    "opendayrow",
    "pushcache",
    "checkpoint",
    "coverage",
    "draftcheckpoint",
    "rulecheckpoint",
    "undoentry",
    "uploadpart",
    "ftpfile",
    "exportpart",
    "job",
    "tenantqueue",
    "guaranteeoutlook",
    "gridcell",
    "fetchedday",
    "plantweather",
}
SECRETS = {
    "user": "password",
    "token": "digest",
    "webhook": "secret",
    "weathersettings": "api_key",
    "ftpaccount": "digest",
    "connection": "credentials",
}
# These columns are files of their own.
PICTURES = {"workphoto": ("content", "thumbnail")}

LIFE = timedelta(days=7)


def write_archive(file: IO[bytes], on_progress: Callable[[float], None]) -> None:
    """Write the current tenant's tables as JSON lines, readings as Parquet and photos as JPEG."""
    tables, plants = list(_tables()), list(Plant.objects.order_by("name"))
    with ZipFile(file, "w", ZIP_DEFLATED) as archive:
        for number, rows in enumerate(tables):
            on_progress(number / len(tables) / 2)
            _write_table(archive, rows)
        for number, plant in enumerate(plants):
            on_progress((1 + number / len(plants)) / 2)
            _write_readings(archive, plant)
        _write_photos(archive)


def _tables() -> Iterator[QuerySet[Any]]:
    yield Organization.objects.filter(id=current_organization())
    yield User.objects.filter(memberships__organization=current_organization())
    yield Delivery.objects.exclude(purpose=Purpose.INVITATION)
    for model in apps.get_models():
        if issubclass(model, TenantModel) and model._meta.model_name not in {*LEFT_OUT, "delivery"}:
            yield model.objects.all()


def _write_table(archive: ZipFile, rows: QuerySet[Model]) -> None:
    meta = rows.model._meta
    name = meta.model_name or ""
    omitted = (SECRETS.get(name), *PICTURES.get(name, ()))
    columns = {f.column: f.attname for f in meta.concrete_fields if f.name not in omitted}
    with archive.open(f"tables/{meta.db_table}.jsonl", "w", force_zip64=True) as member:
        for row in rows.values_list(*columns.values()).iterator(2000):
            named = dict(zip(columns, row, strict=True))
            # A lone, open occurrence is stored without its loss, which is the alarm's.
            for period in named["periods"] if rows.model is Alarm else ():
                period.setdefault("lost_kwh", named["lost_kwh"])
            member.write(f"{json.dumps(named, default=_text)}\n".encode())


def _text(value: object) -> str:
    if isinstance(value, bytes | memoryview):
        return value.hex()
    return value.isoformat() if isinstance(value, date) else str(value)


def _write_readings(archive: ZipFile, plant: Plant) -> None:
    headers = {
        channel.id: f"{channel.equipment.name}.{channel.quantity}"
        + f" [{channel.unit}]" * bool(channel.unit)
        for channel in plant.channels.select_related("equipment")
    }
    since = date.min
    while days := store.day_range(list(headers), since):
        month = days[0].replace(day=1)
        since = (month + timedelta(days=31)).replace(day=1)
        by_grid = defaultdict(list)
        for blocks in store.read(list(headers), month, since - timedelta(days=1)):
            by_grid[blocks.grid.step, blocks.grid.offset].append(blocks)
        for (step, offset), pieces in by_grid.items():
            _frame(pieces, headers).write_parquet(content := io.BytesIO())
            name = f"{month:%Y-%m}-{step}s{f'+{offset}' if offset else ''}.parquet"
            archive.writestr(f"readings/{public_id(plant)}/{name}", content.getvalue(), ZIP_STORED)


def _write_photos(archive: ZipFile) -> None:
    for id, number in WorkPhoto.objects.values_list("id", "order__number"):
        for content in bulk.each_content(WorkPhoto.objects.filter(id=id)):
            archive.writestr(f"photos/order-{number}/{id}.jpg", content, ZIP_STORED)


def _frame(pieces: list[Blocks], headers: dict[int, str]) -> pl.DataFrame:
    """Return a column for each channel, in a form that a plant file reads with no mapping."""
    times = np.unique(np.concatenate([blocks.grid.times for blocks in pieces]))
    columns: dict[int, Any] = {}
    for blocks in pieces:
        slots = np.searchsorted(times, blocks.grid.times)
        readings = np.where(blocks.flags == 0, blocks.values, np.nan)
        for channel, values in zip(blocks.channels.tolist(), readings, strict=True):
            if channel not in columns:
                columns[channel] = np.full(len(times), np.nan, values.dtype)
            columns[channel][slots] = values
    stamps = pl.from_epoch(pl.Series("time", times), "s").dt.replace_time_zone("UTC")
    return pl.DataFrame(
        [
            stamps.dt.date() if pieces[0].grid.step == DAY else stamps,
            *(pl.Series(headers[id], columns[id], nan_to_null=True) for id in sorted(columns)),
        ]
    )


def request_export() -> Export:
    """Queue an export, unless one is queued already. A finished one gives way to the new."""
    lock(Lock.EXPORT_REQUEST, current_organization())
    Export.objects.exclude(status=ExportStatus.QUEUED).delete()
    enqueue(EXPORT)
    return Export.objects.first() or Export.objects.create()


def progress_of(export: Export) -> float:
    return noted_progress(export.id) if export.status == ExportStatus.QUEUED else 1


def make_export(job: Job) -> None:
    """Write the queued export, and store it in parts."""
    queued = Export.objects.filter(status=ExportStatus.QUEUED)
    if job.attempts > MAX_ATTEMPTS:
        queued.update(status=ExportStatus.FAILED)
    elif export := queued.first():
        with tempfile.TemporaryFile() as file:
            write_archive(file, partial(note_progress, export.id))
            queued.update(status=ExportStatus.DONE, size=file.tell())
            file.seek(0)
            for content in iter(partial(file.read, bulk.PART_BYTES), b""):
                bulk.insert(ExportPart, export_id=export.id, content=content)
