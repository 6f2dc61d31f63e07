"""Frozen readings, as one alarm at the highest level that froze."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.frozen_runs import FrozenRun
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.measurements import OUTPUTS
from sunwarden_kernels.outputs import Outputs

# With this share of its children frozen, the fault is the parent's or its logger's.
MOST = 0.75


@dataclass(frozen=True)
class _Claim:
    row: int
    run: FrozenRun
    known_at: int


def follow_frozen(outputs: Outputs, memory: Memory) -> list[Episode]:
    episodes = [episode for episode in memory.open if episode.pattern is Pattern.FROZEN]
    ended = [e for episode in episodes for e in _end_if_moving(episode, outputs, memory)]
    for claim in _claims(outputs, memory) if outputs.measured.frozen else ():
        run, above = claim.run, outputs.devices.line_of(claim.row)
        if any(_covers(episode, claim, above, memory) for episode in episodes):
            continue
        details = {
            "channel_of": memory.keys[run.device],
            "quantity": run.quantity.value,
            "value": run.value,
        }
        key = memory.keys[claim.row]
        episode = Episode(
            key, AlarmKind.SENSOR, Pattern.FROZEN, run.start, claim.known_at, details=details
        )
        memory.open.append(episode)
        episodes.append(episode)
        ended += _end_if_moving(episode, outputs, memory)
    return ended


def _claims(outputs: Outputs, memory: Memory) -> list[_Claim]:
    """From the top down, and output before weather."""
    devices = outputs.devices
    in_use = ~devices.may_be_unused | memory.has_produced | (outputs.amperes > 1).any(axis=1)
    claims = [_Claim(r.device, r, r.known_at) for r in outputs.measured.frozen if in_use[r.device]]
    logged = devices.sum_of_children((in_use & (outputs.measured_as >= 0)) * 1.0)
    for depth in range(len(devices.levels), 0, -1):
        by_parent: dict[int, dict[int, _Claim]] = {}
        for claim in sorted(claims, key=lambda claim: claim.known_at):
            if devices.depth[claim.row] == depth and claim.run.quantity in OUTPUTS:
                by_parent.setdefault(int(devices.parent[claim.row]), {}).setdefault(
                    claim.row, claim
                )
        for parent, children in by_parent.items():
            needed = max(int(np.ceil(MOST * logged[parent])), 2)
            if len(found := list(children.values())) >= needed:
                claims.append(_Claim(parent, found[needed - 1].run, found[needed - 1].known_at))
    return sorted(
        claims, key=lambda c: (devices.depth[c.row], c.run.quantity not in OUTPUTS, c.known_at)
    )


def _covers(episode: Episode, claim: _Claim, above: list[int], memory: Memory) -> bool:
    row = memory.rows[episode.device]
    if row not in above or (episode.ended_at and episode.ended_at <= claim.run.start):
        return False
    # The plant's weather sensors say nothing of its inverters.
    return (
        episode.details["quantity"] in OUTPUTS or row != PLANT or claim.run.quantity not in OUTPUTS
    )


def _end_if_moving(episode: Episode, outputs: Outputs, memory: Memory) -> list[Episode]:
    row, details = memory.rows.get(episode.details["channel_of"]), episode.details
    moves = []
    for series in outputs.measured.readings.series:
        if series.quantity == details["quantity"] and row in series.devices:
            values = series.unflagged[series.devices == row][0]
            lit = np.interp(series.times, outputs.times, outputs.sky.elevation) > 0
            moved = lit & (series.times > episode.started_at) & ~np.isnan(values)
            moves += series.times[moved & (values != details["value"])][:1].tolist()
    return [memory.close(episode, min(moves))] if moves else []
