"""Adds up the columns that a mapping sums into one channel."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sunwarden.sources.columns.assignment import Route
from sunwarden.sources.columns.channel_names import DEVICE
from sunwarden.sources.columns.sentinels import find_sentinels
from sunwarden.sources.columns.sums import added_up
from sunwarden.sources.columns.units import Conversion
from sunwarden.sources.rows.assembly import Assembler


class ColumnSums:
    """Turns the columns' routes and values into those of their channels. `routes` has one each."""

    def __init__(self, of_columns: list[Route]) -> None:
        self._of_columns, places = of_columns, defaultdict(list)
        for place, route in enumerate(of_columns):
            places[route.pattern.channel(DEVICE) if route.pattern.is_summed else place].append(
                place
            )
        self._places = list(places.values())
        self.routes = [
            replace(of_columns[first], conversion=Conversion(1.0)) if others else of_columns[first]
            for first, *others in self._places
        ]

    def apply(
        self, values: NDArray[np.float64], devices: NDArray[np.intp], assembler: Assembler
    ) -> NDArray[np.float64]:
        if len(self._places) == len(values):
            return values
        merged = values[[places[0] for places in self._places]]
        for row, places in enumerate(self._places):
            if places[1:]:
                merged[row] = self._sum(values[places], places, devices, assembler)
        return merged

    def _sum(
        self,
        parts: NDArray[np.float64],
        places: list[int],
        devices: NDArray[np.intp],
        assembler: Assembler,
    ) -> NDArray[np.float64]:
        # An idle tariff may be blank in a column of each interval's energy.
        is_amount = self._of_columns[places[0]].pattern.quantity.is_amount
        if (is_sentinel := find_sentinels(parts, assembler.extra_sentinels)) is not None:
            assembler.report.sentinels += int(is_sentinel.sum())
            parts[is_sentinel] = np.nan
        for part, place in zip(parts, places, strict=True):
            self._of_columns[place].conversion.apply(part)
        return added_up(parts, devices, blank_is_zero=is_amount)
