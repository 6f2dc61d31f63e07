"""The part of `detection` on plants with trackers."""

from collections.abc import Iterator, Sequence

from sunwarden_kernels.simulation.look_alikes.tracked import TrackedSimulation
from sunwarden_kernels.simulation.look_alikes.tracked_trials import CASES, tracked_plant
from sunwarden_kernels.simulation.scoring import Score, score_simulation

# Each case four times. Tune on seeds under 1,000 only, so that these stay unseen.
SEEDS = range(1001, 1001 + 4 * len(CASES))


def tracked_scores(seeds: Sequence[int] = SEEDS) -> Iterator[tuple[str, list[Score]]]:
    """Give each case's scores. A fault counts as found only under its own kind of alarm."""
    plants = [tracked_plant(seed) for seed in seeds]
    for label in CASES:
        yield label, [score_simulation(TrackedSimulation(p)) for p in plants if p.label == label]
