"""Every compiled loop, in every instruction set that this processor has, beside its NumPy twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy._core._multiarray_umath import __cpu_features__
from numpy.testing import assert_allclose, assert_array_equal

from sunwarden_kernels import _loops, arrays, peers, sums, traces, yields
from sunwarden_kernels.groups import Groups
from sunwarden_kernels.references import Reference
from support import numpy_loops

NAN = np.nan


def on_every_set(kernel, *arguments):
    """The result, which must be the same to the last bit in all of them."""
    chosen, results = _loops.instruction_set(), []
    try:
        for name in _loops.INSTRUCTION_SETS:
            _loops.use_instruction_set(name)
            results.append(np.array(kernel(*arguments), np.float64))
    finally:
        _loops.use_instruction_set(chosen)
    for result in results[1:]:
        assert_array_equal(result, results[0])
    return results[0]


@st.composite
def plants(draw):
    """Groups of one, two and more, in any row order, with gaps, zeros and standby draw."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    sizes = draw(
        st.lists(st.sampled_from([1, 2, 2, 3, 4, 5, 8, 12, 17, 37]), min_size=1, max_size=4)
    )
    labels = random.permutation([-1, *np.repeat(np.arange(len(sizes)), sizes)])
    values = random.uniform(-0.2, 9, (len(labels), draw(st.integers(1, 130)))).round(1)
    for special in (0, NAN):
        values[random.random(values.shape) < draw(st.sampled_from([0, 0.1, 0.9]))] = special
        values[random.integers(len(values))] = special
    size = random.choice([1, 0.5, 5.39], len(labels))
    return values.astype(np.float32), size, Groups.from_labels(labels), random


def test_the_widest_vectors_that_the_processor_has_are_chosen():
    needs = {"plain": [], "avx2": ["AVX2"], "avx512": ["AVX512BW", "AVX512DQ"]}
    had = tuple(name for name in needs if all(map(__cpu_features__.get, needs[name])))
    assert (_loops.INSTRUCTION_SETS, _loops.instruction_set()) == (had, had[-1])
    with pytest.raises(ValueError, match="has only plain"):
        _loops.use_instruction_set("mmx")


@given(plants())
def test_deviations(plant):
    found = on_every_set(peers.deviations, *plant[:3])
    assert_allclose(found, numpy_loops.deviations(*plant[:3]), atol=2e-5)


@given(plants(), st.integers(1, 3))
def test_quarter_sums(plant, days):
    values, size, groups, random = plant
    bounds = np.sort(random.integers(0, values.shape[1] + 1, 5 * days)).reshape(days, 5)
    totals, counts = on_every_set(peers.quarter_sums, values, size, groups, bounds)
    twin_totals, twin_counts = numpy_loops.quarter_sums(values, size, groups, bounds)
    assert_array_equal(counts, twin_counts)
    assert_allclose(totals, twin_totals, atol=1e-3, rtol=1e-5)


@given(plants())
def test_peer_levels(plant):
    values, size, groups, random = plant
    arguments = values, size, random.random(len(values)) < 0.7, groups
    assert_array_equal(
        on_every_set(peers.peer_levels, *arguments), numpy_loops.peer_levels(*arguments)
    )


@given(plants(), st.integers(1, 60), st.integers(1, 200), st.sampled_from([1, 3, 20]))
def test_traces(plant, short, long, run):
    values, _, _, random = plant
    samples = values.shape[1]
    quarters = random.integers(-1, 4, samples).repeat(run)[:samples]
    references = [
        Reference(random.choice([0, 4.4, NAN], shape), random.choice([0.5, 3, NAN], shape))
        for shape in ((2, 4), (len(values), 2, 4))
    ]
    arguments = values, quarters, (short, long), references, random.choice([0, samples // 2])
    assert_allclose(
        on_every_set(traces.traces, *arguments), numpy_loops.traces(*arguments), atol=1e-5
    )


@given(plants(), st.integers(1, 12), st.booleans())
def test_span_sums(plant, spans, everywhere):
    values, _, _, random = plant
    starts = np.sort(random.integers(0, values.shape[1] + 1, spans))
    arguments = values, starts, None if everywhere else random.random(values.shape) < 0.7
    assert_allclose(on_every_set(sums.span_sums, *arguments), numpy_loops.span_sums(*arguments))


@given(plants())
def test_group_sums(plant):
    found = on_every_set(sums.group_sums, *plant[:3])
    assert_allclose(found, numpy_loops.group_sums(*plant[:3]), atol=1e-4)


@given(plants(), st.sampled_from([np.float32, np.float64]), st.sampled_from("CF"))
def test_weighted_row_medians(plant, kind, order):
    table, _, _, random = plant
    weights = np.array(random.choice([0, 1, 2.5], table.shape), kind, order=order)
    expected = numpy_loops.weighted_row_medians(table, weights)
    assert_array_equal(on_every_set(arrays.weighted_row_medians, table, weights), expected)


@given(plants())
def test_row_counts(plant):
    values, _, _, random = plant
    samples = random.random(values.shape[1]) < 0.7
    expected = (~np.isnan(values) & samples).sum(axis=1)
    assert_array_equal(on_every_set(sums.row_counts, values, samples), expected)
    with pytest.raises(ValueError, match="Each sample"):
        sums.row_counts(values, samples[1:])


@given(plants())
def test_share_of_peers(plant):
    found = on_every_set(yields.share_of_peers, *plant[:3])
    assert_allclose(found, numpy_loops.share_of_peers(*plant[:3]), rtol=1e-3, atol=1e-6)


@given(plants())
def test_row_extremes(plant):
    values = plant[0]
    pairs = np.minimum(values[:, 1:], values[:, :-1])
    expected = [
        np.fmin.reduce(values, axis=1, initial=np.inf),
        *(np.fmax.reduce(table, axis=1, initial=-np.inf) for table in (values, pairs)),
    ]
    assert_array_equal(on_every_set(_loops.row_extremes, values).T, expected)


@given(plants())
def test_row_repeats(plant):
    values = (plant[0] / 4).round()
    expected = []
    for row in values:
        places = np.flatnonzero(~np.isnan(row))
        gaps, known = np.diff(places), row[places]
        expected.append(gaps[(gaps <= 3) & (np.diff(known) == 0) & (known[1:] >= 1)].sum())
    assert_array_equal(on_every_set(_loops.row_repeats, values, 1), expected)


@pytest.mark.parametrize(
    ("starts", "where"), [([-1], None), ([2, 1], None), ([5], None), ([0], np.ones((2, 3), bool))]
)
def test_spans_outside_the_table_are_refused(starts, where):
    with pytest.raises(ValueError, match="must"):
        sums.span_sums(np.ones((2, 4)), np.array(starts), where)
