"""Degradation beside RdTools: the error on simulated plants, and the speed."""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import rdtools

from infra.benchmarks.harness import best_seconds
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.performance import degradation
from sunwarden_kernels.performance.filters import Preset, filtered
from sunwarden_kernels.performance.plane import SourceKind
from sunwarden_kernels.performance.trends import trend_of
from sunwarden_kernels.simulation.ageing import GAMMA, AgeingPlant, ageing_plant

# Tune on seeds under 1,000 only, so that these stay unseen.
SEEDS = range(1000, 1200)
METHODS = ("year on year", "monthly PR", "annual PR", "RdTools, default filters")
RDTOOLS_DRAWS = 10_000


def run() -> Iterator[str]:
    with ProcessPoolExecutor() as pool:
        errors = np.array(list(pool.map(_errors, SEEDS)))
    yield f"{len(SEEDS)} simulated plants; errors in % a year"
    for name, (rate, low, high) in zip(METHODS, errors.transpose(1, 2, 0), strict=True):
        yield (
            f"{name}: median error {np.median(np.abs(rate)):.3f}, bias {rate.mean():+.3f}; "
            f"95 % interval right {100 * np.mean((low <= 0) & (high >= 0)):.1f} % of the time"
        )
    yield from _speed()


def _errors(seed: int) -> Floats:
    """By method: the rate and the ends of its interval, less the truth."""
    plant = ageing_plant(seed)
    trend = trend_of(plant.history(), Preset.STANDARD, SourceKind.MODELLED)
    ours = (trend.year_on_year, trend.monthly_pr, trend.annual_pr)
    found = [(e.rate, e.low, e.high) if e else (np.nan,) * 3 for e in ours]
    errors: Floats = np.array([*found, _by_rdtools(plant)]) - plant.rate
    return errors


def _by_rdtools(plant: AgeingPlant) -> tuple[float, float, float]:
    times = pd.date_range(
        pd.Timestamp(plant.times[0, 0], unit="s"), periods=plant.times.size, freq="h", tz="UTC"
    )
    power, light, warmth = (
        pd.Series(x.ravel(), times) for x in (1000 * plant.power, 1000 * plant.light, plant.warmth)
    )
    with warnings.catch_warnings(action="ignore"):
        analysis = rdtools.TrendAnalysis(
            power, light, temperature_cell=warmth, gamma_pdc=GAMMA, power_dc_rated=1000
        )
        analysis.sensor_analysis(yoy_kwargs={"confidence_level": 95})
    result = analysis.results["sensor"]["yoy_degradation"]
    return result["p50_rd"], *result["rd_confidence_interval"]


def _speed() -> Iterator[str]:
    history = ageing_plant(SEEDS[0], years=5).history()
    days, index = history.days, filtered(history, Preset.STANDARD, False).index
    series = pd.Series(index, pd.DatetimeIndex(days.astype("datetime64[ns]"), freq="D"))

    def plain() -> tuple[float, ...]:
        rates = degradation.pairs_of(days, index).rates
        medians = degradation.one_by_one(rates, RDTOOLS_DRAWS, np.random.default_rng(0))
        return float(np.median(rates)), *np.quantile(medians, [0.025, 0.975])

    def theirs(**options: str) -> tuple[float, ...]:
        rate, interval, _ = rdtools.degradation_year_on_year(series, confidence_level=95, **options)
        return rate, *interval

    yield "one daily series of 5 years"
    for name, estimate in (("ours", plain), ("RdTools", theirs)):
        yield "  {}: {:.4f}, from {:.4f} to {:.4f}".format(name, *estimate())
    reference = best_seconds(theirs, 3)
    for name, work in (
        (f"the same plain bootstrap of {RDTOOLS_DRAWS:,} draws", plain),
        (
            "the product's interval, in blocks",
            lambda: degradation.year_on_year(degradation.pairs_of(days, index)),
        ),
    ):
        seconds = best_seconds(work)
        yield f"  {name}: {1000 * seconds:.1f} ms, {reference / seconds:.0f} times its speed"
