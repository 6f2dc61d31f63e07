import numpy as np
import pytest
from numpy.testing import assert_allclose

from sunwarden_kernels import peers
from sunwarden_kernels.groups import Groups
from support import numpy_loops

NAN = np.nan
both = pytest.mark.parametrize("kernels", [peers, numpy_loops])


def one_group(count):
    return Groups.from_labels(np.zeros(count, int))


@both
def test_the_deviation_includes_the_device_and_leaves_out_gaps(kernels):
    values = np.array([[10, 10, 10], [10, NAN, NAN], [4, 4, NAN]])
    expected = [[-2, -3, NAN], [-2, NAN, NAN], [4, 3, NAN]]
    assert_allclose(kernels.deviations(values, np.ones(3), one_group(3)), expected)


@both
def test_peers_of_different_size_are_compared_per_kwp(kernels):
    found = kernels.deviations(np.array([[16.0], [6.0]]), np.array([20.0, 10.0]), one_group(2))
    assert_allclose(found, [[-0.1], [0.1]], rtol=1e-5)


@both
def test_the_level_holds_when_most_peers_are_dead(kernels):
    values = np.array([[0.0], [0.1], [0], [7], [9]])
    levels, live = kernels.peer_levels(values, np.ones(5), np.ones(5, bool), one_group(5))
    assert (levels[0, 0], live[0, 0]) == (8, 2)


@pytest.mark.parametrize("bounds", [[0, 1, 2, 3, 9], [-1, 0, 1, 2, 3], [0, 2, 1, 3, 4]])
def test_bounds_outside_the_samples_are_refused(bounds):
    with pytest.raises(ValueError, match="ascending bounds"):
        peers.quarter_sums(np.ones((2, 4)), np.ones(2), one_group(2), np.array([bounds]))
