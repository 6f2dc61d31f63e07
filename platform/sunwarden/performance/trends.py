"""Stores the degradation and soiling of the plant and its inverters."""

from collections import Counter
from datetime import date, timedelta
from math import isfinite

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden.performance.findings import Cleaning, Findings
from sunwarden.performance.models import Job, PerformanceDay, Trend
from sunwarden_kernels.arrays import Floats, divide, fill, total
from sunwarden_kernels.performance import trends
from sunwarden_kernels.performance.days import HOURS, Hourly
from sunwarden_kernels.performance.filters import History
from sunwarden_kernels.performance.plane import SourceKind

LEAST_SOILING_DAYS = 60


def save_trends(layout: Layout, job: Job) -> None:
    Trend.objects.filter(equipment__in=layout.rows).delete()
    days = PerformanceDay.objects.filter(equipment__in=layout.rows)
    kinds = {source["name"]: SourceKind(source["kind"]) for source in job.sources}
    for equipment_id in days.values_list("equipment_id", flat=True).distinct():
        rows = list(days.filter(equipment=equipment_id).order_by("day"))
        source = _main_source(rows, list(kinds))
        rows = [row for row in rows if row.source == source]
        kind = kinds.get(source, SourceKind.CLEAR_SKY)
        trend = trends.trend_of(_history(rows), layout.plant.settings.degradation_filters, kind)
        Trend.objects.create(
            equipment_id=equipment_id,
            first_day=rows[0].day,
            last_day=rows[-1].day,
            findings=_findings(trend, rows, kind).model_dump(mode="json"),
            rates=trend.pairs.rates.astype("<f4").tobytes(),
            losses=trend.losses.astype("<f4").tobytes(),
        )


def findings_of(equipment: Equipment) -> Findings | None:
    stored = Trend.objects.filter(equipment=equipment).values_list("findings", flat=True).first()
    return Findings.model_validate(stored) if stored else None


def hours_of(row: PerformanceDay) -> Floats:
    return np.frombuffer(row.hours, "<f4").reshape(-1, HOURS)


def _main_source(rows: list[PerformanceDay], ranking: list[str]) -> str:
    """Sources differ by more than a year's ageing, so only the best long one is used."""
    counts = Counter(row.source for row in rows)
    longest, most = counts.most_common(1)[0]
    return next((name for name in ranking if counts[name] >= min(most / 2, 700)), longest)


def _history(rows: list[PerformanceDay]) -> History:
    days = np.arange(np.datetime64(rows[0].day), np.datetime64(rows[-1].day + timedelta(1)))
    places = [(row.day - rows[0].day).days for row in rows]
    hours, is_daily = np.zeros((len(Hourly), len(days), HOURS)), np.zeros(len(days), np.bool_)
    hours[:, places] = fill(np.stack([hours_of(row) for row in rows], axis=1), 0)
    is_daily[places] = [row.is_daily for row in rows]
    sizes = [row.dc_kw or 0 for row in rows]
    size = np.interp(np.arange(len(days)), places, sizes) if all(sizes) else np.ones(len(days))
    return History(days, hours, size, is_daily)


def _findings(trend: trends.Trend, rows: list[PerformanceDay], kind: SourceKind) -> Findings:
    first, soiling, expected = rows[0].day, trend.soiling, trend.filtered.expected
    ratios = trend.months.ratios.ravel()
    index = divide(ratios, divide(total(ratios[:12]), np.count_nonzero(ratios[:12] > 0)))
    sees_dirt = (
        kind is not SourceKind.CLEAR_SKY and np.count_nonzero(expected) >= LEAST_SOILING_DAYS
    )
    lately = [
        row.energy_kwh / soiling.kept[(row.day - first).days]
        for row in rows[-30:]
        if row.energy_kwh
    ]
    return Findings(
        source=rows[0].source,
        source_kind=kind,
        refusal=_refusal(trend, first, rows[-1].day),
        year_on_year=trend.year_on_year,
        monthly_pr=trend.monthly_pr,
        annual_pr=trend.annual_pr,
        sensor_drift=trend.sensor_drift,
        sensor_has_drifted=trend.sensor_has_drifted,
        hours=trend.filtered.hours,
        removed_hours=list(trend.filtered.removed.items()),
        first_month=trend.months.first.astype("datetime64[D]").item(),
        monthly_index=list(map(_known, index[: np.flatnonzero(index > 0).max(initial=-1) + 1])),
        soiling_loss=1 - float(np.average(soiling.kept, weights=expected)) if sees_dirt else None,
        soiling_rate=_known(soiling.daily_rate),
        soiling_now=1 - float(soiling.kept[-1]) if sees_dirt else None,
        cleanings=[
            Cleaning(day=first + timedelta(day), gain=gain) for day, gain in soiling.cleanings
        ],
        clean_day_kwh=float(np.mean(lately)) if lately else None,
    )


def _refusal(trend: trends.Trend, first: date, last: date) -> str | None:
    if not trend.has_two_years:
        return f"It needs two years of readings, and there are {(last - first).days + 1} days."
    if not trend.year_on_year:
        return f"Only {len(trend.pairs.rates)} days a year apart both pass the filters."
    return None


def _known(figure: float) -> float | None:
    return float(figure) if isfinite(figure) else None
