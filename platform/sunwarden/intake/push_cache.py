"""Stores a push that only continues the last one, without working out its format and channels.

The cache holds each column's channel and conversion, and how far the readings have come. A push
may use it if it has the same header, and the next few steps of plausible values. Any other push
takes the whole way, and `push_caching` then makes the cache anew.
"""

import hashlib
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import numpy as np
from django.db.models.functions import Now
from numpy.typing import NDArray

from sunwarden.assets.models import Plant
from sunwarden.db.bulk import execute, pipelined
from sunwarden.db.versions import rows_version
from sunwarden.intake.undo_log import UndoLog, entry_of, following_an_import
from sunwarden.readings import open_day
from sunwarden.readings.blocks import Grid, utc_day
from sunwarden.readings.deliveries import last_deliveries
from sunwarden.readings.gridding import own_minutes
from sunwarden.readings.merging import BlockChange
from sunwarden.readings.open_day import MAX_SLOTS, SlotReadings
from sunwarden.readings.signals import Appended, readings_appended
from sunwarden.readings.writer import Arrival
from sunwarden.sources.columns.sentinels import find_sentinels
from sunwarden.sources.plain_rows import RowFormat
from sunwarden.sources.timestamps.future import latest_moment
from sunwarden_kernels.arrays import Floats, Integers, Mask
from sunwarden_kernels.glossary import DAY, Flag, Quantity
from sunwarden_kernels.series import NewSamples

# In the order of their ids. A column whose id is 0 has no channel on this step, and must be blank.
COLUMN = np.dtype(
    [
        ("id", "<i8"),
        ("place", "<i4"),
        ("divisor", "<f8"),
        ("factor", "<f8"),
        ("offset", "<f8"),
        ("ceiling", "<f4"),
        ("is_double", "?"),
        # Of such a counter, only the rise is held against the ceiling.
        ("is_lifetime", "?"),
        ("is_status", "?"),
        ("is_sign_of_life", "?"),
        # The detector of silence listens to it.
        ("is_watched", "?"),
    ]
)
# A bit for each of the last 64 rows that had a reading, the last lowest; and a double's last value.
LAST_ROWS = np.dtype([("present", "<u8"), ("value", "<f8")])
# A channel that has not had two readings running in so many rows may have changed its step.
_RECENT_ROWS = (1 << 12) - 1

# It changes with all that bears on how the pushes of the plant `t.plant` are read.
VERSION = " # ".join(
    rows_version(table, "plant_id = t.plant")
    for table in ("assets_equipment", "readings_channel", "assets_source")
)
_LOAD = f"""
    SELECT plant_id, id, step_seconds, columns, row_format, expires_at, last_time, last_rows,
           arrivals
    FROM unnest(%b::uuid[], %b::bytea[]) AS t(plant, digest)
    JOIN readings_pushcache AS cache ON plant_id = t.plant AND cache.digest = t.digest
    WHERE version = ({VERSION})
"""
_ADVANCE = """
    UPDATE readings_pushcache
    SET last_time = %b::bigint, last_rows = %b, arrivals = %b::float8[],
        last_reading_at = coalesce(to_timestamp(%b::bigint), last_reading_at)
    WHERE id = %b::bigint
"""


def digest_of(plant: Plant, header: object) -> bytes:
    """Return the key of the pushes that have this header."""
    text = repr((plant.timezone, plant.latitude, plant.longitude, header))
    return hashlib.blake2b(text.encode(), digest_size=16).digest()


@dataclass(frozen=True)
class Rows:
    """A push's readings in their stored units, as (columns, times)."""

    columns: NDArray[Any]
    times: Integers
    step: int
    values: Floats
    sentinels: Mask

    @classmethod
    def of(
        cls, columns: NDArray[Any], step: int, times: Integers, raw: Floats, extra: Sequence[float]
    ) -> "Rows":
        """Convert the numbers as they were written. `extra` are the mapping's own sentinels."""
        raw = np.asarray(raw, np.float64)
        sentinels = find_sentinels(raw, tuple(extra))
        if sentinels is not None and columns["is_status"].any():
            kinds = [Quantity.STATUS if it else Quantity.OTHER for it in columns["is_status"]]
            sentinels = find_sentinels(raw, tuple(extra), kinds)
        with np.errstate(over="ignore"):
            values = (raw.T / columns["divisor"] * columns["factor"] + columns["offset"]).T
        sentinels = np.zeros(raw.shape, np.bool_) if sentinels is None else sentinels
        return cls(columns, own_minutes(times, step), step, values, sentinels)

    @property
    def count(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def usable(self) -> Floats:
        return np.where(self.sentinels, np.nan, self.values)

    @property
    def are_plausible(self) -> bool:
        """Whether no reading needs a warning, a new channel or another step."""
        is_unplaced = (self.columns["id"] == 0) & ~np.isnan(self.values.T)
        is_beyond = np.abs(self.values.T) > np.finfo(np.float32).max
        usable = self.usable
        base = np.where(self.columns["is_lifetime"], np.fmin.reduce(usable, axis=1), 0)
        return not (is_unplaced | is_beyond | (usable.T - base > self.columns["ceiling"])).any()

    def by_slot(self) -> Iterator[SlotReadings]:
        columns, flags = self.columns, self.sentinels * np.uint8(Flag.SENTINEL.value)
        for is_double, dtype in ((False, np.float32), (True, np.float64)):
            chosen = (columns["is_double"] == is_double) & (columns["id"] > 0)
            for place in np.flatnonzero(~np.isnan(self.values[chosen]).all(axis=0)).tolist():
                moment = int(self.times[place])
                slot, offset = divmod(moment % DAY, self.step)
                grid = Grid(utc_day(moment), self.step, offset)
                values = self.values[chosen, place].astype(dtype)
                yield SlotReadings(grid, slot, columns["id"][chosen], values, flags[chosen, place])


@dataclass(frozen=True)
class CachedPush:
    plant: Plant
    id: int
    step: int
    columns: NDArray[Any]
    row_format: RowFormat | None
    expires_at: int
    last_time: int
    last_rows: NDArray[Any]
    arrivals: list[float]

    def continued_by(self, times: Integers, raw: Floats) -> "Continuation | None":
        """Take the numbers of its columns as they were written, if they only continue it."""
        extra = self.row_format.sentinels if self.row_format else ()
        rows = Rows.of(self.columns, self.step, times, raw, extra)
        expected = self.last_time + self.step * np.arange(1, len(times) + 1)
        if not (0 < len(times) <= MAX_SLOTS and np.array_equal(rows.times, expected)):
            return None
        if expected[-1] >= min(self.expires_at, latest_moment().timestamp() - self.step):
            return None
        last_rows = self.last_rows.copy()
        history = last_rows["present"]
        for present in ~np.isnan(rows.values.T):
            is_unsteady = (history & (history >> 1) & _RECENT_ROWS == 0) & (history > 0)
            if (present & (history & 1 == 0) & is_unsteady).any():
                return None
            history = history << 1 | present
        last_rows["present"] = history
        last_rows["value"] = np.where(self.columns["is_double"], rows.usable[:, -1], np.nan)
        return Continuation(self, rows, last_rows) if rows.are_plausible else None


@dataclass(frozen=True)
class Continuation:
    """A push that its cache has taken, and that is yet to be stored."""

    cached: CachedPush
    rows: Rows
    last_rows: NDArray[Any]

    @property
    def samples(self) -> NewSamples:
        rows, before = self.rows, self.cached.last_rows["value"]
        return NewSamples(rows.columns["id"], rows.times, rows.step, rows.usable, before)

    @property
    def has_measurements(self) -> bool:
        return not np.isnan(self.rows.values[self.rows.columns["is_sign_of_life"]]).all()

    @property
    def last_reading_time(self) -> int | None:
        """A row of blanks, sentinels or statuses has no reading in this sense."""
        rows = self.rows
        times = rows.times[~np.isnan(rows.usable[rows.columns["is_watched"]]).all(axis=0)]
        return int(times[-1]) if times.size else None


def load(pushes: Iterable[tuple[Plant, bytes]]) -> dict[UUID, CachedPush]:
    """Return the caches that still hold, for plants and digests. The caller holds their locks."""
    digests = dict(pushes)
    plants, caches = {plant.id: plant for plant in digests}, {}
    for plant_id, *row in execute(_LOAD, [list(plants), list(digests.values())]):
        id, step, columns, row_format, expires_at, last_time, last_rows, arrivals = row
        caches[plant_id] = CachedPush(
            plants[plant_id],
            id,
            step,
            np.frombuffer(columns, COLUMN),
            row_format and RowFormat(**row_format),
            expires_at,
            last_time,
            np.frombuffer(last_rows, LAST_ROWS),
            arrivals,
        )
    return caches


def store(pushes: Sequence[Continuation]) -> None:
    """Append the pushes to their plants' open days, and have them screened."""
    if not pushes:
        return
    logged = following_an_import(
        {(p.cached.plant.id, utc_day(at)) for p in pushes for at in p.rows.times.tolist()}
    )
    with pipelined():
        for push in pushes:
            cached = push.cached
            for row in push.rows.by_slot():
                open_day.append(cached.plant.id, [row])
                if (cached.plant.id, row.grid.day) in logged:
                    _log_for_undo(cached.plant, row)
            arrivals = last_deliveries([*cached.arrivals, *[time.time()] * push.has_measurements])
            last = [int(push.rows.times[-1]), push.last_rows.tobytes()]
            execute(_ADVANCE, [*last, arrivals, push.last_reading_time, cached.id])
    if live := [push.cached.plant.id for push in pushes if push.has_measurements]:
        Plant.objects.filter(id__in=live).update(fed_live_at=Now())
    if appended := [Appended(p.cached.plant, p.samples) for p in pushes if p.rows.count]:
        readings_appended.send(None, appended=appended)


def _log_for_undo(plant: Plant, row: SlotReadings) -> None:
    blocks = row.as_blocks()
    arrival = Arrival(blocks, True, np.full(len(blocks.channels), row.grid.step))
    UndoLog(plant).add(row.grid, entry_of(arrival, [BlockChange(None, blocks)]))
