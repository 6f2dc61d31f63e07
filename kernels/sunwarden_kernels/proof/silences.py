"""Judges the repair of a device that had stopped reporting."""

import numpy as np

from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.proof.findings import (
    MAX_DAYS,
    Finding,
    ProofReason,
    ProofState,
    Visit,
)
from sunwarden_kernels.proof.observations import Observations

# The share of a day's light that readings must cover, and the days that decide.
COVERED, DAYS = 0.8, 2


def judge_silence(seen: Observations, visit: Visit) -> Finding:
    """It is mended once it reports again, and not while only the rest of the plant does.

    Files may come late, so a plant that is silent as a whole decides nothing.
    """
    days, index = np.unique(seen.day, return_inverse=True)
    light, is_after = seen.clear * seen.hours, seen.since >= visit.end
    whole, own, heard = (
        np.bincount(index, light * chosen)[:-1]
        for chosen in (True, is_after & ~np.isnan(seen.output), is_after & seen.is_heard)
    )
    ends = seen.until[np.searchsorted(seen.day, days[1:]) - 1]
    if len(reported := ends[own >= COVERED * whole]) >= DAYS:
        return Finding(ProofState.CONFIRMED, decided_at=float(reported[DAYS - 1]), is_final=True)
    # Its own file may come some days after the others'.
    if len(silent := ends[heard >= COVERED * whole]) >= 2 * DAYS and not own.any():
        return Finding(ProofState.NOT_MENDED, decided_at=float(silent[2 * DAYS - 1]), is_final=True)
    if seen.until[-1] >= visit.end + MAX_DAYS * DAY:
        return Finding(ProofState.UNPROVABLE, ProofReason.NO_READINGS, is_final=True)
    back = seen.since[(seen.since >= visit.start) & ~np.isnan(seen.output)]
    if not back.size:
        return Finding(ProofState.WAITING, ProofReason.NO_READINGS)
    reason = ProofReason.MORE_DAYS if visit.completed_at else ProofReason.NOT_DONE
    return Finding(ProofState.WAITING, reason, producing_since=float(back[0]))
