import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from sunwarden_kernels import traces
from sunwarden_kernels.references import Reference
from support import numpy_loops

NAN = np.nan
STANDARD = (Reference(0, 1), Reference(0, 1))
both = pytest.mark.parametrize("kernels", [traces, numpy_loops])


def each_alone(kernels, deviations, references):
    """The first quarter's figures, over a window of one sample."""
    found = kernels.traces(np.array([deviations]), np.zeros(len(deviations), int), [1], references)
    return [figures[0, 0, 0] for figures in found]


@both
@pytest.mark.parametrize("since", [0, 4])
def test_a_mean_moves_in_its_quarter_and_holds_outside_it(kernels, since):
    quarters = np.array([-1, 0, 0, 1] * 2)
    deviation = np.array([[9.0, 1, 3, 9, 9, 5, 11, 9]])
    first_quarter = kernels.traces(deviation, quarters, [4], STANDARD, since).means[0, 0, 0]
    assert_allclose(first_quarter, [NAN, 1, 2, 2, 2, (3 + 5) / 2, (5 + 11) / 2, 8][since:])


def test_quantiles_are_those_of_the_normal_distribution_to_a_millionth():
    means = np.arange(-12, 12, 1 / 4096)
    _, pooled, individual = each_alone(traces, means, (Reference(0, 1), Reference(1.5, 2)))
    assert_allclose(pooled, norm.cdf(means), rtol=0, atol=1e-6)
    assert_allclose(individual, norm.cdf(means, 1.5, 2), rtol=0, atol=1e-6)


@both
def test_against_a_reference_that_never_varied_all_but_its_mean_is_extreme(kernels):
    *_, found = each_alone(kernels, [-1e9, 1.9, 2, 2.1, 1e9, NAN], (STANDARD[0], Reference(2, 0)))
    assert_allclose(found, [0, 0, 0.5, 1, 1, NAN])


@pytest.mark.parametrize(
    ("quarters", "window", "since"),
    [([0], 1, 0), ([0, 4], 1, 0), ([0, -2], 1, 0), ([0, 0], 0, 0), ([0, 0], 1, 2), ([0, 0], 1, -1)],
)
def test_what_lies_outside_the_samples_is_refused(quarters, window, since):
    with pytest.raises(ValueError, match="needs"):
        traces.traces(np.ones((1, 2)), np.array(quarters), [window], STANDARD, since)
