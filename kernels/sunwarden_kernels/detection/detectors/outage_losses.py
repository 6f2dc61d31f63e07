"""What devices that may be out have failed to give. A plant can have thousands, so all at once."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask
from sunwarden_kernels.detection.detectors.outage_evidence import ALIVE, RUNNING
from sunwarden_kernels.detection.episodes import Episode
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.glossary import HOUR

# In poor light, a device is back only at this share of its peers. [sim]
ALIVE_IN_POOR_LIGHT = 0.5


@dataclass(frozen=True)
class Shortfalls:
    """By device and sample, for some of the devices."""

    # In its own unit: what it should have given, and the energy that it missed.
    healthy: Floats
    missed: Floats
    # It gave a good part of its rating; and enough to end an outage.
    running: Mask
    alive: Mask


def shortfalls_of(
    expected: Expected, rows: Integers, idle: Mask, above: Mask, weakness: Floats
) -> Shortfalls:
    """`above` marks the outages of ancestors, and `weakness` is the share given when working."""
    day, peers, weakness = expected.day, expected.peers, weakness[:, None]
    values, healthy = day.outputs.values[rows], expected.output(rows)
    missed = np.maximum(healthy - np.maximum(values, 0), 0) * (day.outputs.step / HOUR)
    missed[np.isnan(values) | above | ~(day.sun > 0)] = 0
    # A loss is unknown only if all of it is.
    missed[np.isnan(missed) & (missed > 0).any(axis=1, keepdims=True)] = 0
    running = values >= RUNNING * peers.output_at_stc(rows) * weakness
    alive = expected.has_peers(rows) & (day.sun > 0) & ~idle
    alive &= values > np.where(running, ALIVE, ALIVE_IN_POOR_LIGHT) * weakness * peers.output(rows)
    return Shortfalls(healthy, missed, running, alive)


def with_losses(
    outages: list[Episode],
    expected: Expected,
    rows: Integers,
    times: Integers,
    step: int,
    proof: Floats,
    missed: Floats,
    lost: Floats,
) -> list[Episode]:
    """Add to each outage what it lost at those `times`, and the readings that proved it.

    The tables have a row for each outage, whose device is in `rows`.
    """
    kwh, is_proved = lost.sum(axis=1) * expected.kw_per_unit[rows], proof > 0
    readings = is_proved.sum(axis=1) * step / expected.day.outputs.logged_step[rows]
    until = np.where(is_proved, times + step, 0).max(axis=1, initial=0)
    figures = np.column_stack([missed.any(axis=1), kwh, readings, until]).tolist()
    extended = []
    for outage, (has_missed, loss, count, end) in zip(outages, figures, strict=True):
        if has_missed:
            outage = outage.with_loss(expected.day.name, loss)
        if count:
            count = outage.details.get("readings", 0) + round(count)
            outage = outage.with_details(proved_until=int(end), readings=count)
        extended.append(outage)
    return extended
