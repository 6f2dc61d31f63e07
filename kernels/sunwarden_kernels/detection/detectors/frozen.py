"""Frozen readings, as one episode at the highest level that froze."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Mask
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.frozen_runs import FrozenRun
from sunwarden_kernels.glossary import AlarmKind, Quantity
from sunwarden_kernels.measurements import OUTPUTS
from sunwarden_kernels.outputs import Outputs

# With this share of its children frozen, the fault is the parent's or its logger's.
MOST_CHILDREN = 0.75
# An input that carries this many amperes is in use, though it was not known to be. [real]
IN_USE_AMPERES = 1


@dataclass(frozen=True)
class _Claim:
    row: int
    run: FrozenRun
    known_at: int


def step(
    episodes: list[Episode], outputs: Outputs, in_use: Mask, has_battery: Mask
) -> list[Episode]:
    devices = outputs.devices
    findings = [_ended_if_moving(episode, outputs) for episode in episodes]
    for claim in _claims(outputs, in_use) if outputs.measured.frozen else ():
        # A battery that is not declared may hold its inverter's power steady.
        if has_battery[claim.run.device] and claim.run.quantity is Quantity.AC_POWER:
            continue
        if not any(_covers(episode, claim, devices) for episode in findings):
            run, key = claim.run, devices.keys[claim.row]
            episode = Episode(key, AlarmKind.SENSOR, Pattern.FROZEN, run.start, claim.known_at)
            episode = episode.with_details(
                channel_of=devices.keys[run.device], quantity=run.quantity.value, value=run.value
            )
            findings.append(_ended_if_moving(episode, outputs))
    return findings


def _claims(outputs: Outputs, in_use: Mask) -> list[_Claim]:
    """From the top down, and output before weather."""
    devices = outputs.devices
    in_use = in_use | (outputs.amperes(np.arange(len(devices))) > IN_USE_AMPERES).any(axis=1)
    claims = [_Claim(r.device, r, r.known_at) for r in outputs.measured.frozen if in_use[r.device]]
    logged = devices.sum_of_children((in_use & (outputs.measured_as >= 0)) * 1.0)
    for depth in range(len(devices.levels), 0, -1):
        by_parent: dict[int, dict[int, _Claim]] = {}
        for claim in sorted(claims, key=lambda claim: claim.known_at):
            if devices.depth[claim.row] == depth and claim.run.quantity in OUTPUTS:
                siblings = by_parent.setdefault(int(devices.parent[claim.row]), {})
                siblings.setdefault(claim.row, claim)
        for parent, children in by_parent.items():
            needed = max(int(np.ceil(MOST_CHILDREN * logged[parent])), 2)
            if len(found := list(children.values())) >= needed:
                claims.append(_Claim(parent, found[needed - 1].run, found[needed - 1].known_at))
    return sorted(
        claims, key=lambda c: (devices.depth[c.row], c.run.quantity not in OUTPUTS, c.known_at)
    )


def _covers(episode: Episode, claim: _Claim, devices: Devices) -> bool:
    row, is_over = (
        devices.rows[episode.device],
        episode.ended_at and episode.ended_at <= claim.run.start,
    )
    if is_over or row not in devices.line_of(claim.row):
        return False
    # The plant's weather sensors say nothing of its inverters.
    return (
        episode.details["quantity"] in OUTPUTS or row != PLANT or claim.run.quantity not in OUTPUTS
    )


def _ended_if_moving(episode: Episode, outputs: Outputs) -> Episode:
    row, details = outputs.devices.rows.get(episode.details["channel_of"]), episode.details
    moves = []
    for series in outputs.measured.readings.series:
        if series.quantity == details["quantity"] and row in series.devices:
            values = series.unflagged[series.devices == row][0]
            lit = np.interp(series.times, outputs.times, outputs.sky.elevation) > 0
            moved = lit & (series.times > episode.started_at) & ~np.isnan(values)
            moves += series.times[moved & (values != details["value"])][:1].tolist()
    return episode.ended(min(moves)) if moves else episode
