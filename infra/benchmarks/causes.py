"""Learnt causes against the catalogue's, on later alarms of simulated organizations.

The simulation draws a cause, and then the symptoms that it shows. Its tables are written apart from
the product's, in another form, and have causes that the product does not expect.
"""

from collections.abc import Callable, Iterator
from functools import partial
from math import log, sqrt
from random import Random
from typing import NamedTuple

import numpy as np

from sunwarden.economics.catalogue import catalogue_with
from sunwarden.economics.likely import Causes, Finding
from sunwarden.economics.symptoms import Symptoms

ORGANIZATIONS, LATER_ALARMS, HISTORIES = 40, 300, (10, 30, 100, 300, 1000)
# The chance of each event that has nothing to do with the fault.
STRAY_EVENT = 0.02
# A cause that is not listed is scored as if it had this probability.
UNLISTED = 0.002
CATALOGUE = catalogue_with({}, for_repairs=True)


class Fault(NamedTuple):
    share: float
    symptoms: Symptoms
    # Its causes, each with its share in an average organization.
    causes: dict[str, float]


FAULTS = (
    Fault(
        0.35,
        Symptoms("outage", "string", "beside_peers"),
        {"fuse_opens_early": 35, "connector_failed": 33, "dc_cable_open": 17, "dc_cable_short": 7}
        | {"junction_box_broken": 5, "structure_broken": 3},
    ),
    Fault(
        0.3,
        Symptoms("outage", "inverter", "beside_peers"),
        {"inverter_dead": 35, "inverter_tripped": 30, "ac_breaker_opens_early": 12}
        | {"dc_cable_short": 10, "grid_outage": 8, "relay_opens_early": 5},
    ),
    Fault(
        0.1,
        Symptoms("outage", "plant", "in_sunlight", has_several_inverters=True),
        {"grid_outage": 55, "relay_opens_early": 25, "ac_breaker_opens_early": 15}
        | {"transformer_open": 5},
    ),
    Fault(
        0.15,
        Symptoms("underperformance", "string", "drop", clues=("sudden",)),
        {"bypass_diode": 30, "soiling": 30, "cracked_glass": 15, "hot_spot": 10, "pid": 10}
        | {"connector_failed": 5},
    ),
    Fault(
        0.1,
        Symptoms("underperformance", "inverter", "drop", clues=("sudden",)),
        {"inverter_derated": 45, "fuse_opens_early": 20, "connector_failed": 15, "soiling": 20},
    ),
)
# The chance that a cause shows each clue.
SHOWS = {
    "fuse_opens_early": {"fuse": 0.15, "shared": 0.15, "slight": 0.6},
    "connector_failed": {"recurring": 0.3, "arc": 0.04, "insulation": 0.05, "slight": 0.6},
    "dc_cable_open": {"shared": 0.3, "insulation": 0.1},
    "dc_cable_short": {"insulation": 0.5, "recurring": 0.4, "fault_status": 0.4, "fuse": 0.05},
    "junction_box_broken": {"insulation": 0.15, "recurring": 0.1},
    "structure_broken": {"shared": 0.6, "insulation": 0.2},
    "inverter_dead": {"fault_status": 0.3, "fan": 0.08, "recurring": 0.08, "shared": 0.03},
    "inverter_tripped": {"fault_status": 0.5, "recurring": 0.45, "grid": 0.15, "shared": 0.1},
    "ac_breaker_opens_early": {"grid": 0.35, "recurring": 0.15, "shared": 0.2},
    "grid_outage": {"grid": 0.5, "shared": 0.8, "recurring": 0.3},
    "relay_opens_early": {"grid": 0.5, "shared": 0.5, "recurring": 0.5},
    "inverter_derated": {"derating": 0.3, "fan": 0.25, "recurring": 0.5, "slight": 0.3},
    "bypass_diode": {"slight": 0.9},
    "soiling": {"slight": 0.7, "shared": 0.5, "recurring": 0.2},
    "cracked_glass": {"slight": 0.6, "insulation": 0.2, "shared": 0.3},
    "hot_spot": {"slight": 0.9},
    "pid": {"slight": 0.4, "shared": 0.4},
}
_STRAY = ("grid", "fan", "insulation", "derating")


class Case(NamedTuple):
    fault: Fault
    symptoms: Symptoms
    cause: str


def run() -> Iterator[str]:
    yield f"{ORGANIZATIONS} organizations a row, each judged on {LATER_ALARMS} later alarms"
    for name, draw, wrong in (
        ("own causes", _own_causes, 0.0),
        ("own causes", _own_causes, 0.15),
        ("own causes", _own_causes, 0.4),
        ("near the average", partial(_own_causes, likeness=50), 0.15),
        ("as the catalogue", _catalogues_causes, 0.0),
        ("as the catalogue", _catalogues_causes, 0.15),
    ):
        yield f"{name}, {wrong:.0%} of the findings wrong"
        scores = np.array([_trial(draw, wrong, Random(seed)) for seed in range(ORGANIZATIONS)])
        for place, size in enumerate((0, *HISTORIES)):
            first, three, loss = scores[:, place].mean(axis=0)
            gains = scores[:, place, 0] - scores[:, 0, 0]
            error = 2 * gains.std(ddof=1) / sqrt(ORGANIZATIONS)
            yield (
                f"  {size:5,} findings: first guess {first:.1%} "
                f"({gains.mean():+.1%} ± {error:.1%}), first three {three:.1%}, log loss {loss:.2f}"
            )


def _trial(
    draw: Callable[[int, Random], list[Case]], wrong: float, random: Random
) -> list[tuple[float, ...]]:
    cases = draw(max(HISTORIES) + LATER_ALARMS, random)
    earlier, later = cases[:-LATER_ALARMS], cases[-LATER_ALARMS:]
    findings = [Finding(case.symptoms, _recorded(case, wrong, random)) for case in earlier]
    return [_score(Causes(CATALOGUE, findings[:size]), later) for size in (0, *HISTORIES)]


def _own_causes(count: int, random: Random, likeness: float = 5) -> list[Case]:
    """Its shares are Dirichlet about the average ones, and nearer with more `likeness`."""
    shares = [
        [random.gammavariate(likeness * share / 100, 1) for share in fault.causes.values()]
        for fault in FAULTS
    ]
    cases = []
    for place in random.choices(range(len(FAULTS)), [fault.share for fault in FAULTS], k=count):
        fault = FAULTS[place]
        [cause] = random.choices(list(fault.causes), shares[place])
        cases.append(Case(fault, _symptoms(fault.symptoms, cause, random), cause))
    return cases


def _catalogues_causes(count: int, random: Random) -> list[Case]:
    """The product's own probabilities are true here, so learning can only do harm."""
    unlearnt, cases = Causes(CATALOGUE), []
    for case in _own_causes(count, random, likeness=1000):
        likely = unlearnt.diagnose(case.symptoms).likely_modes
        [drawn] = random.choices(likely, [each.probability for each in likely])
        cases.append(case._replace(cause=drawn.mode.code))
    return cases


def _symptoms(usual: Symptoms, cause: str, random: Random) -> Symptoms:
    clues = {clue for clue, chance in SHOWS.get(cause, {}).items() if random.random() < chance}
    clues |= {clue for clue in _STRAY if random.random() < STRAY_EVENT}
    if usual.kind == "outage":
        clues.discard("slight")
    if usual.equipment_kind == "plant":
        clues.discard("shared")
    return usual._replace(clues=tuple(sorted({*usual.clues, *clues})))


def _recorded(case: Case, wrong: float, random: Random) -> str:
    """A wrong finding is mostly another cause of such faults, and else any mode on the list."""
    if random.random() >= wrong:
        return case.cause
    choices = case.fault.causes if random.random() < 0.75 else CATALOGUE
    return random.choice([code for code in choices if code != case.cause])


def _score(causes: Causes, cases: list[Case]) -> tuple[float, ...]:
    """Return the shares of true causes that came first and among the first three, and the loss."""
    rows = []
    for case in cases:
        likely = {m.code: p for m, p, _ in causes.diagnose(case.symptoms).likely_modes}
        codes, chance = list(likely), likely.get(case.cause, UNLISTED)
        rows.append((case.cause in codes[:1], case.cause in codes[:3], -log(chance)))
    return tuple(np.mean(rows, axis=0))
