"""Scores the proof of repairs and cleanings: on simulated plants, and then on real ones."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from statistics import median

from infra.benchmarks import real_repairs
from infra.benchmarks.repair_scores import Score, score, summary
from sunwarden_kernels.proof.findings import ProofState
from sunwarden_kernels.simulation.repair_trials import cleaning_trial, follow, repair_trial

# Tune on seeds under 1,000 only, so that these stay unseen.
SEEDS, CLEANING_SEEDS = range(2100, 2520), range(1050, 1190)


def run() -> Iterator[str]:
    yield from repair_lines(SEEDS)
    yield from cleaning_lines(CLEANING_SEEDS)
    yield from real_repairs.lines()


def repair_lines(seeds: Sequence[int]) -> Iterator[str]:
    trials = [repair_trial(seed) for seed in seeds]
    with ProcessPoolExecutor() as pool:
        courses = list(pool.map(follow, trials, chunksize=10))
    scores = [score(t.truth, *course) for t, course in zip(trials, courses, strict=True)]
    yield f"simulated repairs: {summary(scores)}"
    for trait in ("truth", "fault", "plant"):
        parts = defaultdict[str, list[Score]](list)
        for trial, each in zip(trials, scores, strict=True):
            parts[getattr(trial, trait)].append(each)
        yield from (f"  {name}: {summary(part)}" for name, part in parts.items())


def cleaning_lines(seeds: Sequence[int]) -> Iterator[str]:
    trials = [cleaning_trial(seed) for seed in seeds]
    with ProcessPoolExecutor() as pool:
        findings = [course.findings[-1] for course in pool.map(follow, trials, chunksize=10)]
    parts = defaultdict(list)
    for trial, found in zip(trials, findings, strict=True):
        if found.state is ProofState.MEASURED:
            parts[found.reference].append((abs(found.after - 1 / (1 - trial.loss)), found.margin))
    yield f"simulated cleanings: {sum(map(len, parts.values()))} of {len(trials)} measured"
    for reference, pairs in parts.items():
        errors, margins = (100 * median(figures) for figures in zip(*pairs, strict=True))
        held = sum(error <= margin for error, margin in pairs)
        yield (
            f"  by {reference}: median error {errors:.1f} % and margin {margins:.1f} %; "
            f"the interval holds the truth in {held} of {len(pairs)}"
        )
