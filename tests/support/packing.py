"""Rows of readings that try every part of the packed form."""

import numpy as np

ODD = [-0.0, -9999, 65535, 3.4028234e38, -1e15, 1e-40, 1 / 3, 4e14, -4e14]


def awkward_rows(seed, dtype, rows, slots):
    """Each row has a reading."""
    random = np.random.default_rng(seed)
    return np.array([_row(random, slots) for _ in range(rows)]).astype(dtype)


def _row(random, slots):
    steps = random.normal(size=slots) * 10.0 ** random.integers(-3, 6)
    shapes = steps, steps.cumsum(), 1e7 + abs(steps).cumsum(), np.arange(slots) * 0.25
    values = shapes[random.integers(len(shapes))].round(random.choice([0, 1, 2, 2, 3, 3, 6, 20]))
    values = [values, values, values / 1000, values * 1000][random.integers(4)]
    dawn, dusk = np.sort(random.integers(slots + 1, size=2))
    values[:dawn] = values[dusk:] = random.choice([0, -0.0, np.nan, -9999, 3.4028234e38])
    odd = random.random(slots) < random.choice([0, 0, 0.01, 0.5])
    values[odd] = random.choice(ODD, odd.sum())
    values[random.random(slots) < random.choice([0, 0, 0.05, 0.5, 1])] = np.nan
    if np.isnan(values).all():
        values[random.integers(slots)] = steps[0].round(2)
    return values
