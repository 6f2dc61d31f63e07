"""Stores pushed files: small, frequent, and maybe late, repeated or out of order."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone

from sunwarden.assets.locks import lock_plant
from sunwarden.assets.models import Plant, Source
from sunwarden.assets.signals import mark_stale
from sunwarden.intake import push_cache
from sunwarden.intake.imports import read_into, report_of
from sunwarden.intake.mappings import OpenReader, reader_for
from sunwarden.intake.new_columns import point_out
from sunwarden.intake.plausibility import Plausibility
from sunwarden.intake.push_caching import CacheMaker
from sunwarden.intake.undo_log import UndoLog
from sunwarden.readings.merging import WriteCounts
from sunwarden.readings.open_day import MAX_SLOTS
from sunwarden.readings.writer import Writer
from sunwarden.sources.reader import SourceReader
from sunwarden.sources.report import Report

# A larger body is no logger's next few rows.
MAX_CACHED_BYTES = 2**21


def push_file(plant: Plant, path: Path) -> dict[str, Any]:
    """Store a pushed file by the plant's saved mapping, and return the report."""
    lock_plant(plant)
    body = path.read_bytes() if path.stat().st_size <= MAX_CACHED_BYTES else b""
    header, *rows = body.splitlines() or [b""]
    digest = push_cache.digest_of(plant, header)
    if 0 < len(rows) <= MAX_SLOTS and (continued := _continue(plant, digest, rows)):
        return continued
    report: dict[str, Any] = {}

    @transaction.atomic
    def attempt(open_reader: OpenReader, source: Source | None) -> SourceReader:
        writer, plausibility, cache = begin_push(plant)
        reader = read_into(writer, open_reader)
        mapping, ignored = reader.settled_mapping, reader.report.columns_ignored
        left_out = point_out(plant, source, mapping, ignored, is_push=True)
        reader.report.warn(*plausibility.warnings(), *left_out)
        if writer.has_measurements:
            record_live_feed(plant, writer.counts)
        if not reader.report.warnings:
            cache.keep_file(digest, reader, body)
        report.update(report_of(reader.report, writer))
        return reader

    reader_for(plant, path, "The body", None, attempt, is_push=True)
    return report


def _continue(plant: Plant, digest: bytes, rows: list[bytes]) -> dict[str, Any] | None:
    if not (cached := push_cache.load([(plant, digest)]).get(plant.id)) or not cached.row_format:
        return None
    split = cached.row_format.split(rows, cached.columns["place"].tolist())
    if not (push := split and cached.continued_by(*split)):
        return None
    push_cache.store([push])
    report = Report(
        rows_read=len(rows),
        sentinels=int(push.rows.sentinels.sum()),
        columns_ignored=list(cached.row_format.columns_ignored),
    )
    return asdict(report) | {"readings": asdict(WriteCounts(added=push.rows.count))}


def begin_push(plant: Plant) -> tuple[Writer, Plausibility, CacheMaker]:
    """Return the writer of a push that takes the whole way, and what watches it."""
    writer = Writer(plant, is_push=True)
    writer.observers.append(UndoLog(plant).note)
    plausibility = Plausibility(plant, writer, is_push=True)
    return writer, plausibility, CacheMaker(plant, writer, plausibility)


def record_live_feed(plant: Plant, counts: WriteCounts) -> None:
    """Note the time at which live readings arrived.

    A logger that sends nothing of use must not put off the alarm for silence.
    """
    if counts != WriteCounts():
        Plant.objects.filter(id=plant.id).update(fed_live_at=timezone.now())
    if not plant.fed_live_at and counts.unchanged:
        # Repeated readings need no analysis, but only an analysis starts the checks for silence.
        mark_stale(plant, plant.today())
