import numpy as np
import pytest
from numpy.testing import assert_allclose

from sunwarden_kernels import yields
from sunwarden_kernels.groups import Groups
from sunwarden_kernels.yields import Standing


def test_the_95_percent_rule_leaves_those_at_zero_out_of_the_mean():
    outputs, kwp = np.array([[20.0], [10], [8.5], [0]]), np.array([20.0, 10, 10, 10])
    shares = yields.share_of_peers(outputs, kwp, Groups.from_labels(np.zeros(4, int)))
    assert_allclose(shares, [1 / 0.95, 1 / 0.95, 0.85 / 0.95, 0], rtol=1e-6)
    expected = [Standing.NORMAL, Standing.NORMAL, Standing.LOW, Standing.FAILED]
    assert list(map(yields.standing, shares)) == expected


def test_a_gap_does_not_lower_the_share():
    outputs = np.array([[1, 9, 1], [1, np.nan, 1]])
    assert_allclose(
        yields.share_of_peers(outputs, np.ones(2), Groups.from_labels(np.zeros(2, int))), 1
    )


def test_a_month_leaves_out_the_days_at_zero():
    assert yields.monthly_mean(np.array([0.2, 0, np.nan, 0.4])) == pytest.approx(0.3)


def test_blanks_are_zero_in_the_dark_and_unknown_by_day():
    dark = np.array([True, False, False, False])
    mean = yields.mean_output(np.array([[np.nan, 6, np.nan, 3]]), np.ones(4, bool), dark)
    assert mean == [(0 + 6 + 3) / 3]


def test_jorges_lost_string():
    assert yields.strings_lost(9715 / 12937, 4) == 1
    assert yields.strings_lost(0.87, 4) is None
