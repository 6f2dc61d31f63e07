"""The performance indicator of a group of peers by month and by hour of the day."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from sunwarden.analysis.models import DeviceDay
from sunwarden.analysis.peers import Peers
from sunwarden_kernels.arrays import Floats, divide, fill
from sunwarden_kernels.daily import indicator_groups
from sunwarden_kernels.groups import peer_sizes
from sunwarden_kernels.sun import DARK_ELEVATION
from sunwarden_kernels.yields import monthly_mean, share_of_working

# In dimmer hours a share tells only who woke first.
MIN_OF_BEST_HOUR = 0.03


@dataclass(frozen=True)
class Profile:
    """Peers' figures, with a row for each peer and a column for each month or hour."""

    indicator: Floats
    share_of_peers: Floats


def by_month(peers: Peers, first: date, last: date) -> tuple[list[date], Profile]:
    """Return the months that have results, and the peers' means in each."""
    places = {item.id: place for place, item in enumerate(peers.equipment)}
    stored = DeviceDay.objects.filter(equipment__in=places, day__range=(first, last))
    days = defaultdict(list)
    for equipment_id, day, *figures in stored.values_list(
        "equipment_id", "day", "performance_indicator", "mean_output"
    ):
        days[places[equipment_id], day.replace(day=1)].append(figures)
    months = sorted({month for _, month in days})
    means = np.full((2, len(places), len(months)), np.nan)
    for (place, month), rows in days.items():
        means[:, place, months.index(month)] = [monthly_mean(f) for f in np.array(rows, float).T]
    return months, Profile(means[0], share_of_working(means[1]))


def by_hour(peers: Peers, first: date, last: date) -> Profile:
    """Return the peers' means by hour of the plant's clock. Daily totals take no part."""
    rows, zone = list(peers.rows), peers.layout.plant.zone
    sums, counts = np.zeros((2, 2, len(rows), 24))
    for _, outputs in peers.outputs(first, last):
        devices = outputs.devices
        size = peer_sizes(devices, indicator_groups(outputs, devices.produces)).size
        dark = outputs.sky.elevation < DARK_ELEVATION
        values = np.where(dark, fill(outputs.values[rows], 0), outputs.values[rows])
        values[outputs.is_daily[rows] | np.isnan(outputs.values[rows]).all(axis=1)] = np.nan
        scales = np.array([divide(outputs.kw_per_unit, devices.dc_kw), 1 / size])[:, rows, None]
        figures = values * scales
        starts = outputs.hour_starts
        hours = [datetime.fromtimestamp(t, zone).hour for t in outputs.times[starts].tolist()]
        for totals, part in ((sums, fill(figures, 0)), (counts, ~np.isnan(figures) * 1.0)):
            totals += np.add.reduceat(part, starts, axis=2) @ np.eye(24)[hours]
    indicator, per_size = divide(sums, counts)
    best = fill(per_size, 0).max(axis=0)
    is_bright = best >= MIN_OF_BEST_HOUR * best.max()
    return Profile(indicator, np.where(is_bright, share_of_working(per_size), np.nan))
