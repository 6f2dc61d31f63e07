import numpy as np
import pytest

from sunwarden.sources.timestamps.steps import Gaps, step_of_day, step_of_pushes


def steps_found(gaps):
    """Of a whole file, of one day in a file of minutes, and of pushes."""
    times, of_file = np.cumsum([0, *gaps]), Gaps()
    of_file.add(times, None)
    return of_file.step, step_of_day(times, 60), step_of_pushes(times)


@pytest.mark.parametrize(
    ("gaps", "step"),
    [
        ([300] * 12, 300),
        ([420] * 12, 420),
        ([840, 900, 960] * 4, 900),
        ([1000] * 12, 900),  # 11 % late
        ([1020] * 12, 1020),  # 13 % late
    ],
)
def test_files_days_and_pushes_find_the_same_step(gaps, step):
    assert steps_found(gaps) == (step, step, step)


@pytest.mark.parametrize("gaps", [[300] * 11, [300, 600] * 6])
def test_few_or_irregular_pushes_prove_no_step(gaps):
    assert step_of_pushes(np.cumsum([0, *gaps])) == 0
