"""Stores the degradation and soiling of the plant and its inverters."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden.performance.fault_losses import fault_losses
from sunwarden.performance.findings import Cleaning, Findings
from sunwarden.performance.models import (
    PerformanceDay,
    PerformanceStatus,
    Trend,
    hours_of,
    second_hours_of,
)
from sunwarden.performance.ranking import TWO_YEARS, ageing_source
from sunwarden.performance.wrong_sensors import WrongSensors
from sunwarden_kernels.arrays import Floats, divide, fill, finite_or_none, total
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.performance import trends
from sunwarden_kernels.performance.days import HOURS, Hourly
from sunwarden_kernels.performance.degradation import Estimate
from sunwarden_kernels.performance.filters import History
from sunwarden_kernels.performance.plane import SourceKind

MIN_SOILING_DAYS = 60
# The share of a plant whose replacement restarts its rate. With less, a unit that is 2 % better
# moves the plant by under 0.4 %, and a large plant would restart too often to get a rate. [physics]
RESTARTING_SHARE = 0.2


@dataclass(frozen=True)
class Record:
    """A device's day by one weather source."""

    row: PerformanceDay
    hours: Floats
    is_daily: bool


@dataclass(frozen=True)
class TrendStudy:
    """What a device's days tell by one weather source."""

    source: str
    kind: SourceKind
    rows: list[PerformanceDay]
    trend: trends.Trend
    # The days on which its sensor read wrongly.
    days_left_out: int


def save_trends(layout: Layout, status: PerformanceStatus) -> None:
    Trend.objects.filter(equipment__in=layout.rows).delete()
    days = PerformanceDay.objects.filter(equipment__in=layout.rows)
    wrong = WrongSensors(layout.plant)
    for equipment_id in days.values_list("equipment_id", flat=True).distinct():
        rows = list(days.filter(equipment=equipment_id).order_by("day"))
        _save_trend(layout, status, layout.equipment[layout.rows[equipment_id]], rows, wrong)


def findings_of(equipment: Equipment) -> Findings | None:
    stored = Trend.objects.filter(equipment=equipment).values_list("findings", flat=True).first()
    return Findings.model_validate(stored) if stored else None


def _save_trend(
    layout: Layout,
    status: PerformanceStatus,
    equipment: Equipment,
    rows: list[PerformanceDay],
    wrong: WrongSensors,
) -> None:
    """Store one device's trend.

    Sources differ by more than a year's ageing, so no study mixes them.
    """
    kinds = {source["name"]: SourceKind(source["kind"]) for source in status.sources}
    faults = fault_losses(layout, equipment).values()
    preset, restarts = layout.plant.settings.degradation_filters, _restarts(layout, equipment)

    def study(source: str, records: list[Record], rate: Estimate | None = None) -> TrendStudy:
        kind = kinds.get(source, SourceKind.CLEAR_SKY)
        trusted = [record for record in records if not wrong.on(record.row.day, kind)]
        # One day gives no rate, and lets the findings say why.
        history = _history(kept := trusted or records[:1])
        days, shares = [record.row for record in kept], np.zeros(len(history.days))
        for row in days:
            lost = sum(by_day.get(row.day, 0) for by_day in faults)
            made = (row.energy_kwh or 0) - (row.excluded_kwh or 0)
            shares[(row.day - days[0].day).days] = lost / made if made > 0 else 0
        trend = trends.trend_of(history, preset, kind, shares, rate, restarts)
        return TrendStudy(source, kind, days, trend, len(records) - len(trusted))

    by_source: defaultdict[str, list[Record]] = defaultdict(list)
    for row in rows:
        by_source[row.source].append(Record(row, hours_of(row), row.is_daily))
    main, long = _main_source(rows, list(kinds)), ageing_source(status.sources)
    borrowed = [Record(row, *second) for row in rows if (second := second_hours_of(row))]
    if long and borrowed:
        records = sorted([*by_source.get(long, []), *borrowed], key=lambda record: record.row.day)
        ageing, studies = study(long, records), {}
    else:
        ageing = study(main, by_source[main])
        studies = {main: ageing}
    for source in sorted(by_source.keys() - studies.keys()):
        studies[source] = study(source, by_source[source], ageing.trend.year_on_year)
    Trend.objects.create(
        equipment=equipment,
        first_day=ageing.rows[0].day,
        last_day=ageing.rows[-1].day,
        findings=_findings(ageing, studies[main], rows, restarts).model_dump(mode="json"),
        rates=ageing.trend.pairs.rates.astype("<f4").tobytes(),
        losses=np.hstack([_losses(part) for part in studies.values()]).astype("<f4").tobytes(),
    )


def _restarts(layout: Layout, equipment: Equipment) -> list[date]:
    """Return the days on which a new unit may have moved the level of the device's output."""
    days = {day for item in layout.line_of(equipment.id) for day in item.replaced_on}
    if equipment.parent_id is None:
        parts = [item for item in layout.equipment if item.parent_id == equipment.id]
        meters = (item for item in parts if item.kind == Kind.METER and item.measures_pv)
        days.update(day for meter in meters for day in meter.replaced_on)
        for day in {day for item in parts for day in item.replaced_on}:
            devices = layout.on(day)
            rows = np.flatnonzero(devices.produces & (devices.parent == PLANT))
            sizes = devices.dc_kw[rows] if (devices.dc_kw[rows] > 0).all() else np.ones(len(rows))
            is_new = devices.replaced_on[rows] == day.toordinal()
            if sizes[is_new].sum() >= RESTARTING_SHARE * sizes.sum() > 0:
                days.add(day)
    return sorted(days)


def _main_source(rows: list[PerformanceDay], ranking: list[str]) -> str:
    """Return the best of the sources that many days have."""
    counts = Counter(row.source for row in rows)
    longest, most = counts.most_common(1)[0]
    return next((name for name in ranking if counts[name] >= min(most / 2, 700)), longest)


def _history(records: list[Record]) -> History:
    rows = [record.row for record in records]
    days = np.arange(np.datetime64(rows[0].day), np.datetime64(rows[-1].day + timedelta(1)))
    places = [(row.day - rows[0].day).days for row in rows]
    hours, is_daily = np.zeros((len(Hourly), len(days), HOURS)), np.zeros(len(days), np.bool_)
    hours[:, places] = fill(np.stack([record.hours for record in records], axis=1), 0)
    is_daily[places] = [record.is_daily for record in records]
    sizes = [row.dc_kw or 0 for row in rows]
    size = np.interp(np.arange(len(days)), places, sizes) if all(sizes) else np.ones(len(days))
    has_causes = np.zeros(len(days), np.bool_)
    has_causes[places] = [row.clipped_kwh is not None for row in rows]
    return History(days, hours, size, is_daily, has_causes)


def _losses(study: TrendStudy) -> Floats:
    days = np.array([row.day.toordinal() for row in study.rows])
    shares = [_counted_share(row) for row in study.rows]
    return np.vstack([days, study.trend.losses[:, days - days[0]] * shares])


def _counted_share(row: PerformanceDay) -> float:
    """Return the share of a day that is not excluded.

    The hours stand for the whole plant, even while some of its inverters are excluded.
    """
    whole = (row.dc_kw or 0) * float(hours_of(row)[Hourly.CORRECTED_LIGHT].sum())
    return min(row.expected_kwh / whole, 1) if row.expected_kwh and whole > 0 else 1


def _findings(
    ageing: TrendStudy, main: TrendStudy, rows: list[PerformanceDay], restarts: list[date]
) -> Findings:
    """Gather the findings. Soiling needs no two years, and is seen best by the best source."""
    trend, first = ageing.trend, main.rows[0].day
    soiling, expected = main.trend.soiling, main.trend.filtered.expected
    ratios = trend.months.ratios.ravel()
    index = divide(ratios, divide(total(ratios[:12]), np.count_nonzero(ratios[:12] > 0)))
    sees_dirt = (
        main.kind is not SourceKind.CLEAR_SKY and np.count_nonzero(expected) >= MIN_SOILING_DAYS
    )
    clean_days = [
        row.energy_kwh / soiling.kept[(row.day - first).days]
        for row in main.rows[-30:]
        if row.energy_kwh
    ]
    return Findings(
        source=ageing.source,
        source_kind=ageing.kind,
        refusal=_refusal(ageing, rows, restarts),
        year_on_year=trend.year_on_year,
        monthly_pr=trend.monthly_pr,
        annual_pr=trend.annual_pr,
        sensor_drift=trend.sensor_drift,
        sensor_has_drifted=trend.sensor_has_drifted,
        hours=trend.filtered.hours,
        removed_hours=list(trend.filtered.removed.items()),
        first_month=trend.months.first.astype("datetime64[D]").item(),
        monthly_index=list(
            map(finite_or_none, index[: np.flatnonzero(index > 0).max(initial=-1) + 1])
        ),
        soiling_loss=1 - float(np.average(soiling.kept, weights=expected)) if sees_dirt else None,
        soiling_rate=finite_or_none(soiling.daily_rate),
        soiling_now=1 - float(soiling.kept[-1]) if sees_dirt else None,
        cleanings=[
            Cleaning(day=first + timedelta(day), gain=gain) for day, gain in soiling.cleanings
        ],
        clean_day_kwh=float(np.mean(clean_days)) if clean_days else None,
    )


def _refusal(study: TrendStudy, rows: list[PerformanceDay], restarts: list[date]) -> str | None:
    trend = study.trend
    days, of_all = ((some[-1].day - some[0].day).days + 1 for some in (study.rows, rows))
    if all(row.energy_kwh is None for row in rows):
        return "It needs power or energy, and only current is logged."
    swaps = [day for day in restarts if study.rows[0].day < day <= study.rows[-1].day]
    if not trend.has_two_years and swaps and days >= TWO_YEARS:
        return (
            f"It needs two years with the same equipment, and a unit was replaced on {swaps[-1]}."
        )
    if not trend.has_two_years and study.days_left_out and of_all >= TWO_YEARS:
        return (
            f"It needs two years without the days on which the {study.source} read too high or "
            "too low. See that sensor's alarm."
        )
    if not trend.has_two_years and of_all >= TWO_YEARS and days < of_all:
        return f"It needs two years by one weather source, and the {study.source} has {days} days."
    if not trend.has_two_years:
        count = "is 1 day" if of_all == 1 else f"are {of_all} days"
        return f"It needs two years of readings, and there {count}."
    if not trend.year_on_year:
        return f"Only {len(trend.pairs.rates)} days a year apart both pass the filters."
    return None
