"""The published quantile rule (Tereso, 2021) as a detector: an alert when both quantiles pass."""

from datetime import date

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, fill, total
from sunwarden_kernels.daily import indicator_groups
from sunwarden_kernels.detection.comparison import Comparison
from sunwarden_kernels.detection.conditions import Rules
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.groups import Groups, peer_sizes
from sunwarden_kernels.peers import quarter_sums
from sunwarden_kernels.quarters import quarter_bounds
from sunwarden_kernels.references import DAYS_A_WEEK, Reference, over_the_year
from sunwarden_kernels.sun import Site

KIND = AlarmKind.UNDERPERFORMANCE


def follow_quantiles(
    comparison: Comparison,
    expectation: Expectation,
    memory: Memory,
    site: Site,
    rules: Rules,
    excused: Mask,
    known_at: int | None,
) -> list[Episode]:
    """Samples that are `excused` take no part."""
    outputs, (name, start, _) = expectation.outputs, memory.days[0]
    day = date.fromisoformat(name)
    groups = indicator_groups(outputs, expectation.in_use[:, -1] & ~outputs.is_daily)
    bounds = np.searchsorted(outputs.times, quarter_bounds(site, day, rules.quarters))
    values = np.where(excused, np.nan, outputs.values)
    today = quarter_sums(values, peer_sizes(outputs.devices, groups).size, groups, bounds[None])
    # By day, then sum and count, then quarter.
    week = memory.optional("week", (DAYS_A_WEEK, 2, 4))
    week[1:], week[0] = week[:-1].copy(), [part[:, 0].T for part in today]
    indicators = np.array([divide(*week[0]), divide(*week.sum(axis=0))])
    # By month, then count, sum and sum of squares, then window and quarter.
    months = memory.optional("months", (12, 3, 2, 4))
    quantiles = [reference.quantile(indicators) for reference in _references(months, groups)]
    alerts = (np.minimum(*quantiles) > rules.alert_value).sum(axis=(0, 1)) > 0
    known = ~np.isnan(indicators) & (week[0, 1].sum(axis=0) > 0)
    powers = [np.where(known, fill(indicators, 0) ** power, 0) for power in range(3)]
    months[day.month - 1] += powers

    ended = []
    for row in np.flatnonzero(known.any(axis=(0, 1)) & (alerts | memory.with_open(KIND))).tolist():
        episodes = memory.open_on(row, KIND)
        if not alerts[row]:
            ended += [memory.close(episode, start) for episode in episodes]
            continue
        if not episodes:
            episodes = [
                Episode(memory.keys[row], KIND, Pattern.QUANTILES, start, known_at, share=1)
            ]
            memory.open += episodes
        lost = np.maximum(comparison.expected_kwh[row] - comparison.actual_kwh[row], 0)
        episodes[0].add_loss(name, float(lost))
        share = float(fill(comparison.share[row : row + 1], episodes[0].share)[0])
        episodes[0].share += (share - episodes[0].share) / len(episodes[0].lost_kwh)
    return ended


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
