"""Notices a file that contradicts stored readings, as another device's or another day's does."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

import numpy as np

from sunwarden.assets.models import ROOT_NAME
from sunwarden.intake.models import Import, ImportStatus
from sunwarden.intake.questions import Question, Reason
from sunwarden.intake.undo_log import read_entry
from sunwarden.readings.blocks import Blocks
from sunwarden.readings.merging import BlockChange
from sunwarden.readings.writer import Arrival, Writer
from sunwarden.sources.reader import SourceReader
from sunwarden.sources.report import some_of
from sunwarden_kernels.arrays import Mask
from sunwarden_kernels.glossary import DAY

# Of one channel. Fewer are corrections, such as a growing file makes to its last row.
MIN_PER_DAY, MIN_READINGS, MIN_DAILY_TOTALS = 3, 12, 3
# Exports round in different ways, and a mean over another step is not the same number.
ROUNDING, SAME_STEP_TOLERANCE, OTHER_STEP_TOLERANCE = 0.0051, 0.001, 0.25


class Contradictions:
    """Counts, by channel, the readings that differ from those stored for the same times."""

    def __init__(self) -> None:
        self._counts = Counter[tuple[int, bool]]()
        # A day on which each channel was contradicted.
        self.days: dict[int, date] = {}

    def add(self, old: Blocks, new: Blocks, is_energy: Mask, *, is_sparse: bool = False) -> None:
        """Compare blocks of one day. `is_energy` goes with the rows of `old`."""
        is_daily = old.grid.step == DAY
        if is_daily != (new.grid.step == DAY):
            return
        _, here, there = np.intersect1d(old.grid.times, new.grid.times, return_indices=True)
        before, after = old.values[:, here], new.for_channels(old.channels).values[:, there]
        tolerance = SAME_STEP_TOLERANCE
        if old.grid.step != new.grid.step and not is_sparse:
            after = after * np.where(is_energy, old.grid.step / new.grid.step, 1)[:, None]
            tolerance = OTHER_STEP_TOLERANCE
        differs = np.abs(after - before) > ROUNDING + tolerance * np.abs(before)
        counts = (differs & (old.flags[:, here] == 0)).sum(axis=1)
        for row in np.flatnonzero(counts >= (1 if is_daily else MIN_PER_DAY)):
            self._counts[channel := int(old.channels[row]), is_daily] += int(counts[row])
            self.days[channel] = old.grid.day

    @property
    def many(self) -> dict[int, int]:
        """The counts of the channels that have more than a few."""
        return {
            channel: count
            for (channel, is_daily), count in self._counts.items()
            if count >= (MIN_DAILY_TOTALS if is_daily else MIN_READINGS)
        }


class Replacements:
    """Watches what an import replaces. `batch` has the imports that came with it, before it."""

    def __init__(self, record: Import, writer: Writer, batch: Sequence[Import] = ()) -> None:
        self._record, self._writer, self._batch = record, writer, batch
        self._contradictions, self._nonzero = Contradictions(), 0
        writer.observers.append(self._observe)

    def _observe(self, arrival: Arrival, changes: list[BlockChange]) -> None:
        self._nonzero += int(np.count_nonzero(arrival.blocks.values > 0))
        for old in (change.before for change in changes if change.before):
            is_energy = self._writer.channels.are_energy(old.channels)
            self._contradictions.add(old, arrival.blocks, is_energy, is_sparse=arrival.is_sparse)

    def questions(self, reader: SourceReader, *, is_watched: bool = False) -> list[Question]:
        """Ask before many stored readings give way to other values."""
        record, channels = self._record, self._writer.channels
        if not (many := self._contradictions.many) or self._was_loaded_before():
            return []
        rival = self._last_import_of(next(iter(many)))
        names = {item.id: item.name for item in channels.equipment}
        owners = sorted({names[channels.by_id[id].equipment_id] for id in many})
        whose = "the plant" if owners == [ROOT_NAME] else some_of(owners)
        origin = f" from {rival.name}" if rival else ""
        message = (
            f"{record.name} would replace {sum(many.values()):,} stored readings of "
            f"{whose}{origin} with other values. It may be the file of another device or "
            "day."
        )
        # A logger may rewrite its own file, or send again as a file what it has pushed.
        is_sure = bool(
            rival and rival.name != record.name and self._is_twin(rival, reader, is_watched)
        )
        unassigned = rival.id if rival and owners == [ROOT_NAME] else None
        return [Question(Reason.REPLACES_READINGS, message, is_sure, unassigned)]

    def warnings(self) -> list[str]:
        """Warn afterwards, where nobody was asked."""
        counts = self._writer.counts
        is_many = counts.replaced >= max(MIN_READINGS, (counts.added + counts.unchanged) / 4)
        if not is_many or self._record.ask is False:
            return []
        return [
            f"{counts.replaced:,} stored readings were replaced by other values. If this file is "
            "of another device or day, undo it, and give that device or day in its mapping."
        ]

    def _was_loaded_before(self) -> bool:
        """A plant file that lists a file and its corrections replaces both at every run."""
        record = self._record
        done = record.plant.imports.filter(status=ImportStatus.DONE).exclude(id=record.id)
        return bool(record.reading) and done.filter(reading=record.reading).exists()

    def _last_import_of(self, channel: int) -> Import | None:
        """The import that last wrote a contradicted day of the channel. None for a push."""
        entries = self._record.plant.undo_entries.filter(day=self._contradictions.days[channel])
        for row in entries.exclude(made_by=self._record).order_by("-id").defer("content"):
            if channel in read_entry(row.id).channels:
                return row.made_by
        return None

    def _is_twin(self, rival: Import, reader: SourceReader, is_watched: bool) -> bool:
        """Tell whether two files are as alike in size, and as unlike in values, as two devices'."""
        record = self._record
        if record.reading:
            is_unattributed = rival in self._batch and rival.mapping == record.mapping
        else:
            is_unattributed = is_watched or not reader.settled_mapping.columns
        sizes = sum(rival.report["readings"].values()), sum(vars(self._writer.counts).values())
        return (
            is_unattributed
            and not reader.names_its_devices
            and max(sizes) <= 2 * min(sizes)
            and sum(self._contradictions.many.values()) >= self._nonzero / 2
        )
