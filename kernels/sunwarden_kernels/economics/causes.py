"""The probabilities of a fault's causes, from a prior and from what was found on earlier faults.

Causes are named by codes. A *prior* gives each its probability for one set of symptoms.
"""

from collections import Counter
from collections.abc import Iterable, Mapping

Chances = Mapping[str, float]

# The prior counts for as much as this many findings with the same symptoms.
PRIOR_FINDINGS = 5
# A cause's rate is taken to be right until it is expected or found more often than this.
PRIOR_CASES = 1
# The prior of a cause that was found though the prior all but rules it out.
MIN_PRIOR = 0.01
# A danger ranks once it is twice as likely as not.
PROBABLE = 2 / 3


def normalized(weights: Chances) -> dict[str, float]:
    total = sum(weights.values())
    return {cause: weight / total for cause, weight in weights.items() if weight > 0}


def rescaled(prior: Chances, others: Iterable[tuple[Chances, Counter[str]]]) -> dict[str, float]:
    """Correct a prior by findings on faults with other symptoms.

    Each cause is scaled by how much more often it was found than their priors expected: the mean of
    a gamma-Poisson model. So a hundred blown fuses raise the fuse, but do not outvote a logged arc.

    Parameters
    ----------
    others : for each other set of symptoms, its prior and how often each cause was found
    """
    found, sizes = Counter[str](), []
    for own, counts in others:
        found.update(counts)
        sizes.append((own, counts.total()))
    weights = {}
    for cause in {**prior, **found}:
        least = MIN_PRIOR if found[cause] else 0
        expected = sum(max(own.get(cause, 0), least) * size for own, size in sizes)
        scale = (found[cause] + PRIOR_CASES) / (expected + PRIOR_CASES)
        weights[cause] = max(prior.get(cause, 0), least) * scale
    return normalized(weights)


def posterior(prior: Chances, found: Counter[str]) -> dict[str, float]:
    """Update a prior with findings on faults with the same symptoms: a Dirichlet's mean.

    If the prior is empty, its share is left to causes that have no name.
    """
    total = PRIOR_FINDINGS + found.total()
    return {
        cause: (PRIOR_FINDINGS * prior.get(cause, 0) + found[cause]) / total
        for cause in {**prior, **found}
    }


def probable_rank(ranks: Iterable[tuple[int, float]]) -> int:
    """Return the worst safety rank that is probably reached, from pairs of rank and probability."""
    reached = 0.0
    for rank, probability in sorted(ranks, reverse=True):
        if (reached := reached + probability) >= PROBABLE:
            return rank
    return 1
