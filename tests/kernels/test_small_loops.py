"""The compiled shortcuts of detection and its helpers, each beside plain NumPy or Python."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sunwarden_kernels import _loops
from sunwarden_kernels.arrays import divide, fill, row_medians
from sunwarden_kernels.detection import _silence
from sunwarden_kernels.groups import Groups
from sunwarden_kernels.records import replace

randoms = st.integers(0, 2**32).map(np.random.default_rng)
kinds = st.sampled_from([np.float32, np.float64])


def table(random, shape, kind=np.float32):
    return np.where(random.random(shape) < 0.3, np.nan, random.integers(-2, 9, shape)).astype(kind)


@given(randoms, kinds, kinds, st.sampled_from([np.s_[:], np.s_[:, ::2], np.s_[:0], np.s_[1]]))
def test_fill_and_divide_give_numpys_values_and_types(random, kind, other_kind, part):
    one, other = table(random, (3, 7), kind)[part], table(random, (3, 7), other_kind)[part]
    for second in (other, other[..., :1], 2, 0.5):
        filled = np.where(np.isnan(one), second, one).astype(kind)
        assert_array_equal(fill(one, second), filled, strict=True)
        quotients = one / np.where(np.greater(second, 0), second, np.nan)
        assert_array_equal(divide(one, second), quotients, strict=True)


@given(randoms, kinds, st.integers(1, 160))
def test_figures_by_group(random, kind, count):
    labels, figures = random.integers(-1, 2, count), table(random, count, kind)
    groups, expected = Groups.from_labels(labels), np.full((4, count), np.nan)
    for label in (0, 1):
        known = figures[(labels == label) & ~np.isnan(figures)]
        best = max(known, default=np.nan)
        median = np.median(known) if len(known) > 2 else best
        expected[:, labels == label] = [[known.sum()], [(known > 3).sum()], [best], [median]]
    found = groups.total(figures), groups.count(figures > 3), groups.maximum(figures)
    assert_array_equal([*found, groups.median(figures)], expected)


def test_figures_for_other_devices_are_refused():
    with pytest.raises(ValueError, match="Each device needs one figure"):
        Groups.from_labels(np.zeros(3, int)).median(np.ones(2))


def test_row_medians():
    rows = np.array([[4, 1, 2, 9], [4, np.nan, 1, 2], [4, np.nan, np.nan, 1], [np.nan] * 4])
    assert_array_equal(row_medians(rows), [3, 2, 2.5, np.nan])
    assert_array_equal(row_medians(rows, upper_of_two=True), [3, 2, 4, np.nan])


@given(randoms, st.integers(0, 40), st.integers(0, 50))
def test_count_outside_in_every_instruction_set(random, first, length):
    values, level, chosen = table(random, (6, 90)), table(random, (3, 90)), random.random((3, 90))
    groups, scale = random.integers(-1, 2, 6), random.choice([0.5, 2], 6).astype(np.float32)
    usual = np.where(chosen < 0.8, level, np.nan)[groups] * scale[:, None]
    expected = ((values <= usual / 2) * 1 + (values > 2 * usual))[:, first : first + length]
    arguments = values, groups, scale, level, chosen < 0.8, 0.5, 2, first, first + length
    # The last is the one that was chosen, so it stays in use.
    for name in _loops.INSTRUCTION_SETS:
        _loops.use_instruction_set(name)
        assert_array_equal(_loops.count_outside(*arguments), expected.sum(axis=1))


@given(randoms, st.integers(1, 70), st.integers(1, 14))
def test_a_silence_matters_if_it_is_long_or_lasts_to_the_end(random, samples, needed):
    silent = random.random((8, samples)) < random.choice([0.1, 0.9, 0.99], (8, 1))
    due, expected = silent & (random.random(silent.shape) < 0.5), []
    for row in np.dstack([silent, due]).tolist():
        counts = [sum(is_due for _, is_due in run) for _, run in groupby(row, lambda x: x[0])]
        expected.append(max(counts) >= needed or counts[-1] > 0)
    packed = (np.packbits(mask, axis=1) for mask in (silent, due))
    assert _silence.may_matter(*packed, samples, needed).tolist() == expected


@given(randoms)
def test_shares_heard(random):
    heard, edges = random.random((4, 50)) < 0.6, np.array([0, 3, 15, 16, 24, 50])
    expected = [heard[:, first:last].mean(axis=1) for first, last in pairwise(edges)]
    assert_allclose(_silence.shares_heard(np.packbits(heard, axis=1), edges), expected, rtol=1e-6)


@dataclass(frozen=True)
class Square:
    side: int
    name: str

    @cached_property
    def area(self):
        return self.side**2


def test_a_changed_record_forgets_what_it_had_cached():
    square = Square(2, "A")
    assert square.area == 4
    larger = replace(square, side=3)
    assert (larger, larger.area, square) == (Square(3, "A"), 9, Square(2, "A"))
    with pytest.raises(TypeError, match="Square has no field area"):
        replace(square, area=1)
