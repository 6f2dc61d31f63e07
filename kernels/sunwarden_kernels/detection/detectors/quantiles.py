"""The published quantile rule (Tereso, 2021) as a detector: an alert when both quantiles pass."""

from dataclasses import dataclass, replace

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, fill, total
from sunwarden_kernels.daily import indicator_groups
from sunwarden_kernels.detection.baselines import MONTHS
from sunwarden_kernels.detection.comparison import Comparison
from sunwarden_kernels.detection.day import Day
from sunwarden_kernels.detection.episodes import Episode, Pattern, by_row
from sunwarden_kernels.detection.per_device import DeviceState, per_device
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.groups import Groups, peer_sizes
from sunwarden_kernels.peers import quarter_sums
from sunwarden_kernels.quarters import quarter_bounds
from sunwarden_kernels.references import DAYS_A_WEEK, Reference, over_the_year


@dataclass(frozen=True)
class QuantileState(DeviceState):
    # By day, then sum and count, then quarter.
    week: Floats = per_device(0, np.float64, DAYS_A_WEEK, 2, 4)
    # By month, then count, sum and sum of squares, then window and quarter.
    months: Floats = per_device(0, np.float64, MONTHS, 3, 2, 4)


def step(
    state: QuantileState,
    episodes: list[Episode],
    day: Day,
    comparison: Comparison,
    in_use: Mask,
    excluded: Mask,
) -> tuple[QuantileState, list[Episode]]:
    """Samples that are `excluded` take no part."""
    outputs, rules, start = day.outputs, day.conditions.rules, day.readings.start
    groups = indicator_groups(outputs, in_use & ~day.is_daily)
    bounds = np.searchsorted(outputs.times, quarter_bounds(day.site, day.date, rules.quarters))
    values = np.where(excluded, np.nan, outputs.values)
    today = quarter_sums(values, peer_sizes(day.devices, groups).size, groups, bounds[None])
    week = np.array([[part[:, 0].T for part in today], *state.week[:-1]])
    indicators = np.array([divide(*week[0]), divide(*week.sum(axis=0))])
    quantiles = [reference.quantile(indicators) for reference in _references(state.months, groups)]
    alerts = (np.minimum(*quantiles) > rules.alert_value).sum(axis=(0, 1)) > 0
    known = ~np.isnan(indicators) & (week[0, 1].sum(axis=0) > 0)
    months = state.months.copy()
    months[day.date.month - 1] += [np.where(known, fill(indicators, 0) ** n, 0) for n in range(3)]

    findings = {row: own[0] for row, own in by_row(episodes, day.devices).items()}
    for row in np.flatnonzero(known.any(axis=(0, 1))).tolist():
        if alerts[row]:
            key, kind = day.devices.keys[row], AlarmKind.UNDERPERFORMANCE
            new = Episode(key, kind, Pattern.QUANTILES, start, day.closed_at, share=1)
            findings[row] = _with_day(findings.get(row, new), day, comparison, row)
        elif row in findings:
            findings[row] = findings[row].ended(start)
    return replace(state, week=week, months=months), list(findings.values())


def _with_day(episode: Episode, day: Day, comparison: Comparison, row: int) -> Episode:
    lost = np.maximum(comparison.expected_kwh[row] - comparison.actual_kwh[row], 0)
    episode = episode.with_loss(day.name, float(lost))
    share = float(fill(comparison.share[row : row + 1], episode.share)[0])
    return replace(episode, share=episode.share + (share - episode.share) / len(episode.lost_kwh))


def _references(months: Floats, groups: Groups) -> tuple[Reference, Reference]:
    """The global one, then the individual one. There is none before a week has been seen."""
    counts = months[:, 0] * (months[:, 0].sum(axis=0) >= DAYS_A_WEEK) * (months[:, 0] > 1)
    mean, squares = divide(months[:, 1], counts), divide(months[:, 2], counts)
    own = over_the_year(Reference(mean, np.sqrt(np.maximum(squares - mean**2, 0))))
    pooled = np.full(squares.shape, np.nan)
    for first, last in zip(groups.starts, groups.starts[1:], strict=False):
        peers = squares[..., groups.members[first:last]]
        shared = np.sqrt(divide(total(peers), np.count_nonzero(~np.isnan(peers), axis=-1)))
        pooled[..., groups.members[first:last]] = shared[..., None]
    return over_the_year(Reference(np.zeros_like(pooled), pooled)), own
