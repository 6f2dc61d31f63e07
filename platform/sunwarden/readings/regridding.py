"""Places readings that come a few at a time, in any order, and so cannot show their own step.

They are laid among the stored readings of their day. No two are ever merged, and none stands for
longer than the distance to its neighbour, so the day ends up as if it had come in one file.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sunwarden.readings.blocks import Blocks, Grid, utc_day
from sunwarden.readings.merging import BlockChange, WriteCounts, changed
from sunwarden.sources.timestamps.steps import GUESSED_STEP, SHORTEST_STEP, step_of_pushes
from sunwarden_kernels.arrays import Integers
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.uneven import by_shared_stamps


@dataclass(frozen=True)
class Regridded:
    """The outcome of `regrid`. `steps` has the channels whose step the day proves."""

    changes: list[BlockChange]
    counts: WriteCounts
    steps: dict[int, int]


def regrid(new: Blocks, stored: list[Blocks], known_steps: dict[int, int]) -> Regridded:
    """Lay a few readings among the stored ones, and choose each one's step.

    `stored` holds the blocks of the same day. The grid of `new` says only when each was.
    """
    channels = new.channels
    old_blocks = [b for b in stored if b.grid.step < DAY and np.isin(b.channels, channels).any()]
    old_blocks = [blocks.for_channels(channels) for blocks in old_blocks]
    times = np.unique(
        np.concatenate([b.grid.times[~np.isnan(b.values).all(axis=0)] for b in (*old_blocks, new)])
    )
    before, stored_steps = _on_times(old_blocks, new, times)
    arriving, _ = _on_times([new], new, times)
    after = before.overlaid(arriving, ~np.isnan(arriving.values))
    counts = WriteCounts.of(arriving, [BlockChange(before, after)])

    known = np.array([known_steps.get(channel, 0) for channel in channels.tolist()])
    steps = np.where(stored_steps > 0, stored_steps, known[:, None])
    steps[known == 0] = 0
    learnt: dict[int, int] = {}
    present = ~np.isnan(after.values)
    for rows, columns in by_shared_stamps(present, np.arange(len(present))):
        gaps = np.diff(times[columns])
        nearest = np.minimum(np.append(gaps, DAY), np.append(DAY, gaps))
        proved = step_of_pushes(times[columns])
        longest = steps[np.ix_(rows, columns)]
        longest = np.where(longest > 0, longest, proved or (HOUR if gaps.size else GUESSED_STEP))
        steps[np.ix_(rows, columns)] = np.where(
            nearest == proved, proved, np.minimum(nearest, longest)
        )
        learnt |= dict.fromkeys(channels[rows].tolist() if proved else (), proved)
    steps = np.where(present, np.maximum(steps, SHORTEST_STEP), 0)
    return Regridded(list(_changes(old_blocks, after, times, steps)), counts, learnt)


def _on_times(parts: list[Blocks], like: Blocks, times: Integers) -> tuple[Blocks, Integers]:
    """With a column for each of `times`, whatever its grid says; and each reading's step."""
    shape = len(like.channels), len(times)
    values = np.full(shape, np.nan, like.values.dtype)
    flags, steps = np.zeros(shape, np.uint8), np.zeros(shape, np.int64)
    for blocks in parts:
        _, here, there = np.intersect1d(times, blocks.grid.times, return_indices=True)
        present = ~np.isnan(blocks.values[:, there])
        values[:, here] = np.where(present, blocks.values[:, there], values[:, here])
        flags[:, here] = np.where(present, blocks.flags[:, there], flags[:, here])
        steps[:, here] = np.where(present, blocks.grid.step, steps[:, here])
    return Blocks(like.grid, like.channels, values, flags), steps


def _changes(
    old_blocks: list[Blocks], day: Blocks, times: Integers, steps: Integers
) -> Iterator[BlockChange]:
    before = {blocks.grid: blocks for blocks in old_blocks}
    grids = set(before)
    for step in np.unique(steps[steps > 0]).tolist():
        offsets = np.unique(times[(steps == step).any(axis=0)] % DAY % step)
        grids |= {Grid(utc_day(int(times[0])), step, offset) for offset in offsets.tolist()}
    for grid in sorted(grids):
        empty = Blocks.empty(grid, day.channels, day.values.dtype)
        after = empty.emptied()
        _, here, there = np.intersect1d(times, grid.times, return_indices=True)
        belongs = steps[:, here] == grid.step
        after.values[:, there] = np.where(belongs, day.values[:, here], np.nan)
        after.flags[:, there] = np.where(belongs, day.flags[:, here], 0)
        yield from changed(before.get(grid, empty), after)
