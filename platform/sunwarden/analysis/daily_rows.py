"""Stores the daily figures of a plant's devices.

A live plant's open day is written again and again. Its rows are in `analysis_openday`, a small
child table of `DeviceDay`'s, which every query of that one includes. There they are updated in
place. In the large table, each new row would put a whole page of the index into the write-ahead
log.
"""

from datetime import date

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.db.bulk import array, execute
from sunwarden_kernels.daily import DailyFigures
from sunwarden_kernels.devices import PLANT

_FIGURES = (
    "day",
    "deviation_unit",
    "energy_kwh",
    "completeness",
    "mean_output",
    "performance_indicator",
    "share_of_peers",
    "deviations",
    "samples",
)
_COLUMNS = ", ".join(_FIGURES)
_OLD, _NEW = (", ".join(f"{table}.{name}" for name in _FIGURES) for table in ("kept", "fresh"))
_ROWS = """
    SELECT id, %b::date, unit, nullif(energy, 'NaN'), nullif(completeness, 'NaN'),
           nullif(mean, 'NaN'), nullif(indicator, 'NaN'), nullif(share, 'NaN'),
           array_replace(ARRAY[d1, d2, d3, d4], 'NaN', NULL), ARRAY[n1, n2, n3, n4]
    FROM unnest(%b::uuid[], string_to_array(%b, E'\\t'),
                %b, %b, %b, %b, %b, %b, %b, %b, %b, %b, %b, %b, %b)
         AS t(id, unit, energy, completeness, mean, indicator, share,
              d1, d2, d3, d4, n1, n2, n3, n4)
"""
_SAVE_CLOSED = f"INSERT INTO analysis_deviceday (equipment_id, {_COLUMNS}) {_ROWS}"
_SAVE_OPEN = f"""
    MERGE INTO analysis_openday AS kept USING ({_ROWS}) AS fresh(id, {_COLUMNS})
    ON organization_id = sunwarden_organization() AND equipment_id = id
    WHEN MATCHED AND ({_OLD}) IS DISTINCT FROM ({_NEW}) THEN UPDATE SET ({_COLUMNS}) = ({_NEW})
    WHEN NOT MATCHED THEN INSERT (equipment_id, {_COLUMNS}) VALUES (id, {_NEW})
"""
_OF_DEVICES = "organization_id = sunwarden_organization() AND equipment_id = ANY(%b::uuid[])"
# If the first day is the open one, no closed day follows it.
_DELETE_CLOSED = f"""
    DELETE FROM ONLY analysis_deviceday WHERE {_OF_DEVICES} AND day BETWEEN %b AND %b
    AND NOT EXISTS (SELECT FROM analysis_openday WHERE {_OF_DEVICES} AND day = %b)
"""
_DELETE_OPEN = f"DELETE FROM analysis_openday WHERE {_OF_DEVICES} AND day BETWEEN %b AND %b"
_CLOSE = f"""
    WITH past AS (DELETE FROM analysis_openday WHERE {_OF_DEVICES} AND day < %b RETURNING *)
    INSERT INTO analysis_deviceday SELECT * FROM past
"""


class DailyRows:
    """Replaces the rows of the days from `first` to `last`. Save the days in order, then finish."""

    def __init__(self, layout: Layout, first: date, last: date) -> None:
        self._keys, self._days = layout.keys, (first, last)
        self._is_live = layout.plant.fed_live_at is not None
        self._is_open = np.zeros(len(layout.keys), np.bool_)
        if first <= layout.plant.kept_from:
            # Retention may have taken the open day's readings, and its figures must stay.
            execute(_CLOSE, [array(self._keys), first])
        execute(_DELETE_CLOSED, [array(self._keys), first, last, array(self._keys[[PLANT]]), first])

    def save(self, day: date, figures: DailyFigures, is_over: bool) -> None:
        rows = np.flatnonzero(figures.known)
        singles = [
            figures.completeness,
            figures.mean_output,
            figures.performance_indicator,
            figures.share_of_peers,
            *figures.deviation.T,
        ]
        columns = [
            array(self._keys[rows]),
            "\t".join(figures.deviation_unit[row] for row in rows.tolist()),
            array(figures.energy_kwh[rows]),
            *(array(np.clip(column[rows], -1e30, 1e30).astype(np.float32)) for column in singles),
            *(array(column[rows].astype(np.int16)) for column in figures.samples.T),
        ]
        is_open = self._is_live and not is_over
        self._is_open[rows] = is_open
        execute(_SAVE_OPEN if is_open else _SAVE_CLOSED, [day, *columns])

    def finish(self) -> None:
        """Delete the open day's rows that were not saved again."""
        execute(_DELETE_OPEN, [array(self._keys[~self._is_open]), *self._days])
