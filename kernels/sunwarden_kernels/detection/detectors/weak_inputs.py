"""The DC inputs on which a device's loss lies."""

import numpy as np

from sunwarden_kernels.arrays import Floats, divide, row_medians, total
from sunwarden_kernels.detection.expected import Expected

# An input is low under this share of the same input of its parent's peers.
LOW_INPUT = 0.9
# An input that those peers use carries this share of their best one.
IN_USE = 0.1


def weak_inputs(expected: Expected, row: int) -> list[int]:
    """List the device's inputs that are low beside the same inputs of its peers, unless all are."""
    outputs, groups = expected.day.outputs, expected.peers.groups
    parents = np.where(outputs.measured_as >= 0, outputs.devices.parent, -1)
    if not (own := np.flatnonzero(parents == row)).size:
        return []
    peers = np.flatnonzero((groups.of == groups.of[row]) & expected.trusted).tolist()
    inputs = (np.flatnonzero(parents == peer) for peer in peers if peer != row)
    if not (alike := [rows for rows in inputs if len(rows) == len(own)]):
        return []
    sums = total(outputs.values[np.array([own, *alike])])
    return own[low_places(sums[0], sums[1:])].tolist()


def low_places(own: Floats, peers: Floats) -> list[int]:
    """`peers` has a row for each peer, and a column for each input."""
    usual = row_medians(peers.T, upper_of_two=True)
    in_use = usual > IN_USE * np.fmax.reduce(usual)
    low = in_use & (divide(own, usual) < LOW_INPUT)
    return np.flatnonzero(low).tolist() if low.sum() < in_use.sum() else []
