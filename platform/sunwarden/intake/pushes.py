"""Stores pushed readings: small, frequent, and maybe late, repeated or out of order."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from django.db import transaction
from django.utils import timezone

from sunwarden.assets.models import Plant, Source
from sunwarden.assets.signals import mark_stale
from sunwarden.errors import InputError
from sunwarden.intake.imports import read_into, report_of
from sunwarden.intake.mappings import OpenReader, reader_for
from sunwarden.intake.new_columns import point_out
from sunwarden.intake.plausibility import Plausibility
from sunwarden.intake.undo_log import UndoLog
from sunwarden.readings.merging import WriteCounts
from sunwarden.readings.writer import Writer
from sunwarden.sources.columns.channel_names import parse_channel
from sunwarden.sources.columns.sentinels import find_sentinels
from sunwarden.sources.columns.units import conversion
from sunwarden.sources.frames import ChannelName, Frame
from sunwarden.sources.reader import SourceReader
from sunwarden.sources.timestamps.future import FUTURE_WARNING, PRICE_LEAD, latest_stamp
from sunwarden.sources.timestamps.steps import GUESSED_STEP, SHORTEST_STEP, standard_step, usual_gap
from sunwarden_kernels.glossary import DAY, Quantity

MAX_READINGS_PER_BATCH = 1_000_000
EARLIEST, MAX_AHEAD = datetime(1985, 1, 1, tzinfo=UTC), timedelta(days=366)


@dataclass(frozen=True)
class ChannelReadings:
    """One channel's part of a push. `channel` is written as in a file's header, with its unit."""

    channel: str
    times: Sequence[datetime]
    values: Sequence[float | None]


@dataclass(frozen=True)
class BatchReport:
    """What a push stored. `set_aside` counts the readings that were stamped in the future."""

    readings: WriteCounts
    set_aside: int
    warnings: list[str]


def push_file(plant: Plant, path: Path) -> dict[str, Any]:
    """Store a pushed file by the plant's saved mapping, and return the report."""
    report: dict[str, Any] = {}

    @transaction.atomic
    def attempt(open_reader: OpenReader, source: Source | None) -> SourceReader:
        writer, plausibility = _begin(plant)
        reader = read_into(writer, open_reader)
        mapping, ignored = reader.settled_mapping, reader.report.columns_ignored
        left_out = point_out(plant, source, mapping, ignored, is_push=True)
        reader.report.warn(*plausibility.warnings(), *left_out)
        if writer.has_measurements:
            record_live_feed(plant, writer.counts)
        report.update(report_of(reader.report, writer))
        return reader

    reader_for(plant, path, "The body", None, attempt, is_push=True)
    return report


@transaction.atomic
def push_batch(
    plant: Plant, batch: Sequence[ChannelReadings], step: int | None = None
) -> BatchReport:
    """Store readings that were pushed as lists of times and values."""
    if sum(len(readings.times) for readings in batch) > MAX_READINGS_PER_BATCH:
        raise InputError(f"A batch may hold {MAX_READINGS_PER_BATCH:,} readings.", field="channels")
    if step is not None and not SHORTEST_STEP <= step <= DAY:
        raise InputError(f"The step must be {SHORTEST_STEP} to {DAY} seconds.", field="stepSeconds")
    frames = _joined_frames(batch)
    writer, plausibility = _begin(plant)
    usual, set_aside, stepped = writer.channels.usual_step, 0, []
    for frame in frames:
        lead = PRICE_LEAD if _is_price(frame) else 0
        gap = usual_gap(frame.until(latest_stamp(plant.zone, daily=True) + lead).times)
        guess = gap if gap == DAY else (None if lead else usual) or gap or GUESSED_STEP
        chosen = standard_step(min(step or guess, DAY))
        past = frame.until(latest_stamp(plant.zone, daily=chosen == DAY) + lead)
        set_aside += frame.values.size - past.values.size
        if past.times.size:
            stepped.append((past, chosen))
    writer.channels.ensure(n for frame, _ in stepped for n in frame.channels if not n.in_percent)
    for frame, chosen in stepped:
        writer.write(frame, chosen, proven=step is not None)
    writer.finish()
    if writer.has_measurements:
        record_live_feed(plant, writer.counts)
    warnings = [FUTURE_WARNING] * bool(set_aside) + plausibility.warnings() + writer.warnings
    return BatchReport(writer.counts, set_aside, warnings)


def record_live_feed(plant: Plant, counts: WriteCounts) -> None:
    """Note the time at which live readings arrived.

    A logger that sends nothing of use must not put off the alarm for silence.
    """
    if counts != WriteCounts():
        Plant.objects.filter(id=plant.id).update(fed_live_at=timezone.now())
    if not plant.fed_live_at and counts.unchanged:
        # Repeated readings need no analysis, but only an analysis starts the checks for silence.
        mark_stale(plant, plant.today())


def _begin(plant: Plant) -> tuple[Writer, Plausibility]:
    writer = Writer(plant)
    writer.observers.append(UndoLog(plant).note)
    return writer, Plausibility(plant, writer, is_push=True)


def _joined_frames(batch: Sequence[ChannelReadings]) -> list[Frame]:
    """Channels with the same stamps are stored together, which is far quicker."""
    by_times: dict[tuple[bytes, bool], dict[ChannelName, Frame]] = {}
    for number, readings in enumerate(batch):
        try:
            frame = _frame(readings)
            alike = by_times.setdefault((frame.times.tobytes(), _is_price(frame)), {})
            if alike.setdefault(frame.channels[0], frame) is not frame:
                raise InputError(f"{readings.channel} is given twice.")
        except InputError as error:
            error.field = f"channels.{number}.{error.field or 'channel'}"
            raise
    joined = []
    for alike in by_times.values():
        frames = list(alike.values())
        values = np.concatenate([frame.values for frame in frames])
        sentinels = np.concatenate([f.sentinels for f in frames if f.sentinels is not None])
        joined.append(Frame(list(alike), frames[0].times, values, sentinels))
    return joined


def _is_price(frame: Frame) -> bool:
    return frame.channels[0].quantity is Quantity.PRICE


def _frame(readings: ChannelReadings) -> Frame:
    pattern = parse_channel(readings.channel)
    if (pattern.unit is None and pattern.quantity.unit) or pattern.needs_device:
        example = f"INV1.{pattern.quantity} [{pattern.quantity.unit}]"
        raise InputError(f"{readings.channel!r} must name its equipment and unit, as in {example}.")
    if len(readings.times) != len(readings.values):
        raise InputError("There must be as many values as times.", field="values")
    latest = timezone.now() + MAX_AHEAD
    for time in readings.times:
        if time.tzinfo is None:
            raise InputError(f"{time.isoformat()} needs an offset, such as Z.", field="times")
        if not EARLIEST <= time <= latest:
            raise InputError(f"{time.isoformat()} is from a clock that was not set.", field="times")
    by_time = {
        round(time.timestamp()): value
        for time, value in zip(readings.times, readings.values, strict=True)
        if value is not None
    }
    times = sorted(by_time)
    values = np.array([[by_time[time] for time in times]], np.float64)
    sentinels = find_sentinels(values, quantities=[pattern.quantity])
    is_sentinel = np.zeros(values.shape, np.bool_) if sentinels is None else sentinels
    conversion(pattern.unit or "", pattern.quantity).apply(values)
    return Frame([pattern.channel("")], np.array(times, np.int64), values, is_sentinel)
