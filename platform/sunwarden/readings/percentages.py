"""Turns readings in % of the equipment's rating into kW."""

from dataclasses import replace
from datetime import UTC, datetime
from uuid import UUID

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.sources.frames import Frame
from sunwarden_kernels.arrays import fill
from sunwarden_kernels.glossary import HOUR


def in_kilowatts(frame: Frame, equipment: dict[int, UUID], layout: Layout) -> Frame:
    """Convert the rows that `equipment` has, by the rating of each reading's day.

    The rating is the AC power, or else the DC power. With neither, a reading becomes NaN.
    """
    rows, owners = list(equipment), [layout.rows[id] for id in equipment.values()]
    zone = UTC if frame.dates_only else layout.plant.zone
    # Days begin on a quarter of an hour in every zone.
    quarters, places = np.unique(frame.times // (HOUR // 4), return_inverse=True)
    days = [datetime.fromtimestamp(q * (HOUR // 4), zone).date() for q in quarters.tolist()]
    on_day = {day: layout.on(day) for day in set(days)}
    ratings = {day: fill(on.ac_kw[owners], on.dc_kw[owners]) for day, on in on_day.items()}
    values = frame.values.copy()
    values[rows] *= np.array([ratings[day] for day in days]).T[:, places] / 100
    return replace(frame, values=values)
