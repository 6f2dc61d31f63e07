"""The checks of Tereso (2021), on its own tables."""

import csv
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sunwarden_kernels import references
from sunwarden_kernels.quarters import quarter_bounds
from sunwarden_kernels.references import Reference, Verdict, Window
from sunwarden_kernels.sun import Site
from support.files import REFERENCE

LOULE = Site(37.2, -8.0, ZoneInfo("Europe/Lisbon"), 30, 180)


def published(name, column):
    """By month (the year last), inverter, window and quarter."""
    figures = np.full((13, 4, 2, 4), np.nan)
    with (REFERENCE / name).open() as file:
        for row in csv.DictReader(file):
            month = 12 if row["month"] == "year" else int(row["month"]) - 1
            window = ["day", "week"].index(row["window"])
            figures[month, int(row.get("inverter", 1)) - 1, window, int(row["quarter"]) - 1] = row[
                column
            ]
    return figures


MEANS = published("indicator-individual.csv", "mean")
DEVIATIONS = published("indicator-individual.csv", "std")
GLOBAL = published("indicator-global.csv", "std")[:, 0]
MONTHLY = Reference(MEANS[:12], DEVIATIONS[:12])


def test_the_individual_year_follows_from_the_months():
    year = references.over_the_year(MONTHLY)
    assert_allclose(year.mean, MEANS[12], atol=0.01, equal_nan=False)
    assert_allclose(year.deviation, DEVIATIONS[12], atol=0.01, equal_nan=False)


def test_the_global_reference_follows_from_the_individual_ones():
    pooled = references.pooled(MONTHLY)
    assert_allclose(pooled.deviation, GLOBAL[:12], atol=0.01, equal_nan=False)
    assert_allclose(references.over_the_year(pooled).deviation, GLOBAL[12], atol=0.01)


def test_inverter_1s_daily_second_quarter():
    indicator = np.array(5.38)
    pooled = references.over_the_year(references.pooled(MONTHLY))
    assert pooled.quantile(indicator)[0, 1] == pytest.approx(0.68, abs=0.005)
    individual = references.over_the_year(MONTHLY)
    assert individual.quantile(indicator)[0, 0, 1] == pytest.approx(0.84, abs=0.005)


@pytest.mark.parametrize("peak", [345.8, 342.4])
def test_the_published_peaks_mean_20_of_22_modules(peak):
    assert round(22 - references.modules_lost(22, peak, 378.4)) == 20


@pytest.mark.parametrize(
    ("window", "global_quantile", "individual_quantile", "expected"),
    [
        (Window.DAY, 0.85, 0.85, Verdict.NORMAL),
        (Window.DAY, 0.5, 0.9, Verdict.WATCH_THE_WEEK),
        (Window.DAY, 0.9, 0.5, Verdict.BELOW_PEERS_FOR_NOW),
        (Window.DAY, 0.9, 0.9, Verdict.SUDDEN_FAULT),
        (Window.WEEK, 0.1, 0.2, Verdict.NORMAL),
        (Window.WEEK, 0.5, 0.9, Verdict.INSPECT),
        (Window.WEEK, 0.9, 0.5, Verdict.ALWAYS_BELOW_PEERS),
        (Window.WEEK, 0.9, 0.9, Verdict.LASTING_FAULT),
        (Window.WEEK, np.nan, 0.9, None),
    ],
)
def test_verdicts(window, global_quantile, individual_quantile, expected):
    assert references.verdict(window, global_quantile, individual_quantile) is expected


def test_the_week_weighs_each_sample_alike_and_forgets_the_eighth_day():
    sums = np.array([100.0, 2, 0, 0, 0, 0, 0, 18])[:, None, None]
    counts = np.array([10, 2, 0, 0, 0, 0, 0, 6])[:, None, None]
    day, week = references.day_end_indicators(sums, counts)[-1, 0, :, 0]
    assert (day, week) == (3, 20 / 8)


def test_months_count_alike_however_many_days_they_have():
    monthly = references.monthly_references(
        np.array([1.0, 3, 10, 10, 16, 16, 99]), np.array([1, 1, 2, 2, 2, 2, 3])
    )
    year = references.over_the_year(monthly)
    assert (year.mean, year.deviation) == ((2 + 13) / 2, (1 + 3) / 2)


@pytest.mark.parametrize(("month", "read_off"), [(1, [9, 12.5, 16]), (7, [9.5, 14, 17.5])])
def test_quarters_are_near_those_that_the_author_read_off_plots(month, read_off):
    bounds = [
        datetime.fromtimestamp(t, LOULE.zone) for t in quarter_bounds(LOULE, date(2020, month, 9))
    ]
    assert [b.hour + b.minute / 60 for b in bounds[1:4]] == pytest.approx(read_off, abs=0.5)


def test_a_user_can_set_a_months_quarters():
    bounds = quarter_bounds(LOULE, date(2020, 7, 1), {7: (time(10), time(13), time(17))})
    assert [datetime.fromtimestamp(t, LOULE.zone).hour for t in bounds[1:4]] == [10, 13, 17]


def test_polar_night_has_no_quarters():
    svalbard = Site(78, 15, ZoneInfo("Arctic/Longyearbyen"), 45, 180)
    assert np.ptp(quarter_bounds(svalbard, date(2020, 12, 20))) == 0
