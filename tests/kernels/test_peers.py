import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sunwarden_kernels import peers, twins
from sunwarden_kernels.groups import Groups

NAN = np.nan
both = pytest.mark.parametrize("kernels", [peers, twins])


def one_group(count):
    return Groups.from_labels(np.zeros(count, int))


@st.composite
def plants(draw):
    """Groups of one, two and more, in any row order, with gaps, zeros and standby draw."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    sizes = draw(st.lists(st.sampled_from([1, 2, 2, 3, 4, 12, 37]), min_size=1, max_size=4))
    labels = random.permutation([-1, *np.repeat(np.arange(len(sizes)), sizes)])
    values = random.uniform(-0.2, 9, (len(labels), draw(st.integers(1, 130)))).round(1)
    for special in (0, NAN):
        values[random.random(values.shape) < draw(st.sampled_from([0, 0.1, 0.9]))] = special
        values[random.integers(len(values))] = special
    size = random.choice([1, 0.5, 5.39], len(labels))
    return values.astype(np.float32), size, Groups.from_labels(labels), random


@given(plants())
def test_deviations_match_their_twin(plant):
    assert_allclose(peers.deviations(*plant[:3]), twins.deviations(*plant[:3]), atol=2e-5)


@given(plants(), st.integers(1, 3))
def test_quarter_sums_match_their_twin(plant, days):
    values, size, groups, random = plant
    bounds = np.sort(random.integers(0, values.shape[1] + 1, 5 * days)).reshape(days, 5)
    sums, counts = peers.quarter_sums(values, size, groups, bounds)
    twin_sums, twin_counts = twins.quarter_sums(values, size, groups, bounds)
    assert_array_equal(counts, twin_counts)
    assert_allclose(sums, twin_sums, atol=1e-3, rtol=1e-5)


@given(plants(), st.integers(1, 60))
def test_moving_means_match_their_twin(plant, window):
    values, _, _, random = plant
    quarters = (np.arange(values.shape[1]) // random.integers(1, 6)) % 5 - 1
    expected = twins.moving_means(values, quarters, window)
    assert_allclose(peers.moving_means(values, quarters, window), expected, atol=1e-5)


@given(plants())
def test_peer_levels_match_their_twin(plant):
    values, size, groups, random = plant
    trusted = random.random(len(values)) < 0.7
    levels, counts = peers.peer_levels(values, size, trusted, groups)
    twin_levels, twin_counts = twins.peer_levels(values, size, trusted, groups)
    assert_array_equal(counts, twin_counts)
    assert_allclose(levels, twin_levels, rtol=1e-6)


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
def test_a_mean_moves_in_its_quarter_and_holds_outside_it(kernels):
    quarters = np.array([-1, 0, 0, 1] * 2)
    deviation = np.array([[9.0, 1, 3, 9, 9, 5, 11, 9]])
    first_quarter = kernels.moving_means(deviation, quarters, 4)[0, 0]
    assert_allclose(first_quarter, [NAN, 1, 2, 2, 2, (3 + 5) / 2, (5 + 11) / 2, 8])


@both
def test_the_level_holds_when_most_peers_are_dead(kernels):
    values = np.array([[0.0], [0.1], [0], [7], [9]])
    levels, live = kernels.peer_levels(values, np.ones(5), np.ones(5, bool), one_group(5))
    assert (levels[0, 0], live[0, 0]) == (8, 2)


@pytest.mark.parametrize("bounds", [[0, 1, 2, 3, 9], [-1, 0, 1, 2, 3], [0, 2, 1, 3, 4]])
def test_bounds_outside_the_samples_are_refused(bounds):
    with pytest.raises(ValueError, match="ascending bounds"):
        peers.quarter_sums(np.ones((2, 4)), np.ones(2), one_group(2), np.array([bounds]))
