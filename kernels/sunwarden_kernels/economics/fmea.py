"""Failure modes and effects analysis: each mode's ranks in one plant."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from sunwarden_kernels.economics.designs import PUBLISHED, Design, Fitted, fitted
from sunwarden_kernels.economics.modes import Mode, Noticed, PlantClass, Ranks

# Where the ranks 1 to 4 end: in failures an hour, and in shares of the plant's output.
_OCCURRENCE, _PERFORMANCE = (5e-7, 5e-6, 5e-5, 5e-4), (0.01, 0.05, 0.15, 0.25)


class Ranked(NamedTuple):
    """A failure mode with its ranks in one plant."""

    mode: Mode
    ranks: Ranks


def occurrence_rank(failures_per_hour: float) -> int:
    """Rank a failure rate from 1 to 5, by the bounds of Monteiro (2019)."""
    return bisect_left(_OCCURRENCE, failures_per_hour) + 1


def performance_rank(share_of_plant: float) -> int:
    """Rank a lost share of the plant's output from 1 to 5, by the bounds of Monteiro (2019)."""
    return bisect_left(_PERFORMANCE, share_of_plant) + 1


def published_fmea(modes: Iterable[Mode], plant: PlantClass) -> list[Ranked]:
    """List the thesis's own ranks for one of its three plants, worst first."""
    return _worst_first(Ranked(m, m.published[plant]) for m in modes if plant in m.published)


def is_published(design: Design) -> bool:
    """Tell whether the design is one of the thesis's three plants."""
    plain = replace(design, phases=None, combiners=PUBLISHED[design.plant_class].combiners)
    return plain == PUBLISHED[design.plant_class]


def fmea(modes: Iterable[Mode], design: Design) -> list[Ranked]:
    """Rank the failure modes that a plant can have.

    A published plant keeps the thesis's ranks, except where a user's figures bear on them.

    Parameters
    ----------
    modes : the catalogue of failure modes
    design : the plant

    Returns
    -------
    The modes with their ranks from 1 to 5, by falling risk priority number for performance, then
    for safety.

    References
    ----------
    Monteiro (2019).
    """
    present = (each for each in fitted(modes, design) if each.noticed is not Noticed.ABSENT)
    return _worst_first(Ranked(each.mode, _ranks(each, design)) for each in present)


def _ranks(each: Fitted, design: Design) -> Ranks:
    mode, occurrence = each.mode, occurrence_rank(each.failures_per_hour)
    like = mode.published.get(design.plant_class)
    share = each.power_loss / design.count(mode.takes_out)
    costs_output = share > 0 or (like is not None and like.performance is not None)
    # Small plants are seldom inspected, so the thesis ranks their modules' faults worse.
    unaided = mode.detection_rank
    if like and "detection_rank" not in mode.changed:
        unaided = max(unaided, like.detection)
    detection = _detection(each, design, unaided)
    performance = performance_rank(share) if costs_output else None
    if like and is_published(design):
        if {"detection_rank", "noticed_by"}.isdisjoint(mode.changed):
            detection = like.detection
        if {"power_loss", "takes_out"}.isdisjoint(mode.changed):
            performance = like.performance
    return Ranks(occurrence, detection, performance, mode.safety_rank)


def _detection(each: Fitted, design: Design, unaided: int) -> int:
    if each.noticed is Noticed.BASE or (each.noticed is Noticed.EXTENDED and design.is_extended):
        return 1 if each.power_loss == 1 else min(unaided, 2)
    if each.noticed is Noticed.EXTENDED:
        return min(unaided, 3)
    # The thesis's plants all watch their inverters. A meter alone shows only a dip in the sum.
    return unaided if design.inverters_are_monitored else max(unaided, 3)


def _worst_first(ranked: Iterable[Ranked]) -> list[Ranked]:
    return sorted(ranked, key=lambda r: (-(r.ranks.performance_rpn or 0), -r.ranks.safety_rpn))
