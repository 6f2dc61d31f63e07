"""Stores the daily figures that detection finds."""

from datetime import date

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.db.bulk import array, execute
from sunwarden_kernels.daily import DailyFigures

_DELETE_DAYS = """
    DELETE FROM analysis_deviceday
    WHERE organization_id = sunwarden_organization() AND equipment_id = ANY(%b::uuid[])
      AND day BETWEEN %b AND %b
"""
_SAVE_DAY = """
    INSERT INTO analysis_deviceday
        (day, equipment_id, deviation_unit, energy_kwh, completeness, mean_output,
         performance_indicator, share_of_peers, deviations, samples)
    SELECT %b, id, unit, nullif(energy, 'NaN'), nullif(completeness, 'NaN'), nullif(mean, 'NaN'),
           nullif(indicator, 'NaN'), nullif(share, 'NaN'),
           array_replace(ARRAY[d1, d2, d3, d4], 'NaN', NULL), ARRAY[n1, n2, n3, n4]
    FROM unnest(%b::uuid[], string_to_array(%b, E'\\t'),
                %b, %b, %b, %b, %b, %b, %b, %b, %b, %b, %b, %b, %b)
         AS t(id, unit, energy, completeness, mean, indicator, share,
              d1, d2, d3, d4, n1, n2, n3, n4)
"""


def delete_days(layout: Layout, first: date, last: date) -> None:
    execute(_DELETE_DAYS, [array(layout.keys), first, last])


def save_day(layout: Layout, day: date, figures: DailyFigures) -> None:
    rows = np.flatnonzero(figures.known)
    singles = [
        figures.completeness,
        figures.mean_output,
        figures.performance_indicator,
        figures.share_of_peers,
        *figures.deviation.T,
    ]
    columns = [
        array(layout.keys[rows]),
        "\t".join(figures.deviation_unit[row] for row in rows.tolist()),
        array(figures.energy_kwh[rows]),
        *(array(np.clip(column[rows], -1e30, 1e30).astype(np.float32)) for column in singles),
        *(array(column[rows].astype(np.int16)) for column in figures.samples.T),
    ]
    execute(_SAVE_DAY, [day, *columns])
