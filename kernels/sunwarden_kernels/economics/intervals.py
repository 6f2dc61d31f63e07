"""How often preventive work pays."""

from math import inf, sqrt

# The catalogue counts for as much as this many failures of an organization's own.
PRIOR_FAILURES = 3


def experience_factor(observed: float, expected: float) -> float:
    """Give the factor by which experience corrects the catalogue: a gamma-Poisson model's mean.

    `observed` is what happened, such as a count of failures, and `expected` is the catalogue's.
    """
    return (PRIOR_FAILURES + observed) / (PRIOR_FAILURES + expected)


def best_interval_years(visit_cost: float, preventable_cost: float) -> float:
    """Give the years between visits at which visits and failures together cost least.

    `preventable_cost` is what the failures that a visit can prevent cost in a year, with yearly
    visits. Their rate is taken to grow in step with the time since the last visit, so an interval
    of T years costs visit_cost / T + preventable_cost × T a year.
    """
    return sqrt(visit_cost / preventable_cost) if preventable_cost > 0 else inf
