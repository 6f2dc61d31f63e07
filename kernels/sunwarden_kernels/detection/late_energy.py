"""Outages as counters and daily totals tell of them: late, and in part."""

import numpy as np

from sunwarden_kernels.arrays import Mask
from sunwarden_kernels.detection.comparison import Comparison
from sunwarden_kernels.detection.episodes import Episode
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.glossary import HOUR, AlarmKind
from sunwarden_kernels.outputs import Outputs

# Energy that turns up late disproves an outage if it is this share of the supposed loss.
MADE_UP = 0.7


def withdraw_disproved_outages(memory: Memory, outputs: Outputs) -> None:
    """A counter that catches up across an outage of earlier days proves that it was none."""
    for outage in [episode for episode in memory.open if episode.kind is AlarmKind.OUTAGE]:
        if rises := outputs.measured.rises.get(memory.rows[outage.device]):
            caught_up = rises.kwh[rises.since <= outage.started_at + HOUR].sum()
            if 0 < outage.total_kwh < caught_up / MADE_UP:
                memory.open.remove(outage)


def join_partial_days(memory: Memory, comparison: Comparison, outages_ended: list[Episode]) -> Mask:
    """In daily totals, the days on which an outage began and ended look like underperformance.

    Give their loss to the outage, or drop an outage whose energy was only reported late.
    Return the devices whose day is accounted for.
    """
    partial = np.zeros(len(memory.keys), np.bool_)
    today, start, _ = memory.days[0]
    for outage in [
        episode
        for episode in outages_ended
        if episode.daily_data and episode.kind is AlarmKind.OUTAGE
    ]:
        row = memory.rows[outage.device]
        surplus = comparison.actual_kwh[row] - comparison.expected_kwh[row]
        if 0 < outage.total_kwh < surplus / MADE_UP:
            outages_ended.remove(outage)
            partial[row] = True
        own_fault = memory.open_on(row, AlarmKind.UNDERPERFORMANCE)
        if comparison.share[row] < 0.9 and not own_fault:
            outage.add_loss(today, comparison.expected_kwh[row] - comparison.actual_kwh[row])
            partial[row] = True
    for outage in [e for e in memory.open if e.kind is AlarmKind.OUTAGE and e.daily_data]:
        for dip in memory.open_on(memory.rows[outage.device], AlarmKind.UNDERPERFORMANCE):
            if outage.started_at == start and start - dip.started_at <= 25 * HOUR:
                outage.lost_kwh = dip.lost_kwh | outage.lost_kwh
                memory.open.remove(dip)
    return partial
