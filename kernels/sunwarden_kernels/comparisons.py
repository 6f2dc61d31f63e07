"""A device's output beside what it should have been, for people to look at."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, divide, row_medians
from sunwarden_kernels.daily import indicator_groups
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.groups import peer_sizes
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.days import Hourly
from sunwarden_kernels.resolution import Run, at_resolution

# In kW/m². In dimmer light the inverter's own needs and the horizon count too much.
GOOD_LIGHT = 0.2
# A clear sky's light is reached on the best days only.
CLEAR_QUANTILE = 0.85


class Pair(NamedTuple):
    """One day's measured output, beside a reference for it.

    `times` are epoch seconds, `step` seconds apart. With `is_daily`, only the day's total was
    logged, and the shape within the day is made up.
    """

    times: Integers
    step: int
    measured: Floats
    reference: Floats
    is_daily: bool

    @classmethod
    def of(cls, outputs: Outputs, measured: Floats, reference: Floats, row: int) -> "Pair":
        """Make the pair of one device. It copies, so that the day's whole table can be freed."""
        is_daily = bool(outputs.is_daily[row])
        return cls(outputs.times, outputs.step, measured.astype(np.float64), reference, is_daily)


def like_its_peers(outputs: Outputs, row: int) -> Floats:
    """Estimate a device's output from the median of its peers that produce that day.

    Parameters
    ----------
    outputs : the plant's day
    row : the device's row in it

    Returns
    -------
    (samples,), in the device's own unit and at its size. NaN without such peers.
    """
    groups = indicator_groups(outputs, np.ones(len(outputs.devices), np.bool_))
    others = (groups.of == groups.of[row]) & (groups.of >= 0) & (outputs.values > 0).any(axis=1)
    others[row] = False
    if not others.any():
        return np.full(len(outputs.times), np.nan)
    size = peer_sizes(outputs.devices, groups).size
    return row_medians((outputs.values[others] / size[others, None]).T) * size[row]


def usual_kw(hours: Floats, is_clear_sky: bool) -> float:
    """Estimate a device's power at 1 kW/m² and 25 °C from its past days.

    Hours that were out, curtailed or flat are left out.

    Parameters
    ----------
    hours : (days, `Hourly`, 24), the `DeviceDay.hours` of each day
    is_clear_sky : whether the irradiance is a clear sky's, and was not measured

    Returns
    -------
    kW, or NaN if no hour had good light.
    """
    light = hours[:, Hourly.CORRECTED_LIGHT]
    held_back = hours[:, [Hourly.DOWN, Hourly.LIMITED, Hourly.FLAT]].any(axis=1)
    free = (light >= GOOD_LIGHT) & ~held_back
    if not free.any():
        return np.nan
    ratios = hours[:, Hourly.KWH][free] / light[free]
    return float(np.quantile(ratios, CLEAR_QUANTILE if is_clear_sky else 0.5))


def at_edges(pairs: Iterable[Pair], edges: Integers) -> tuple[Floats, Floats]:
    """Bring days of pairs to the intervals that a chart shows.

    Parameters
    ----------
    pairs : one for each day
    edges : (intervals + 1,), ascending epoch seconds

    Returns
    -------
    The measured and the reference output, each (intervals,). They are means, such as kW; or sums
    over hours, such as kWh, where the intervals are days or longer.
    """
    by_day = np.diff(edges).min() > DAY / 2
    measured, reference = list[Run](), list[Run]()
    for pair in (pair for pair in pairs if by_day or not pair.is_daily):
        times, step = pair.times, pair.step
        for runs, values in ((measured, pair.measured), (reference, pair.reference)):
            if by_day:
                total = divide(np.nansum(values) * step / HOUR, 1.0 * (~np.isnan(values)).any())
                runs.append(Run(times[len(times) // 2 :][:1], DAY, np.atleast_1d(total)))
            else:
                runs.append(Run(times, step, values))
    return at_resolution(measured, edges), at_resolution(reference, edges)
