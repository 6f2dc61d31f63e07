"""Gathers a period's figures from what the other apps have worked out."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from uuid import UUID

from sunwarden.alarms.costs import DailyCosts
from sunwarden.assets.layout import Layout, roots_of
from sunwarden.assets.models import Equipment, Plant
from sunwarden.contracts.closing.models import statements_of
from sunwarden.contracts.closing.production import issued_inverters_of, issued_sums_of
from sunwarden.economics.repair_queue import repair_queue
from sunwarden.economics.repairs import Repair
from sunwarden.errors import InputError
from sunwarden.performance.balances import Balance, BatteryFigures, balances_of, battery_figures_of
from sunwarden.performance.bridge import Bridge
from sunwarden.performance.figures import Figures, together
from sunwarden.performance.findings import Findings
from sunwarden.performance.jobs import are_results_stale
from sunwarden.performance.models import Trend
from sunwarden.performance.period_sums import PeriodSums, Resolution, spans_of
from sunwarden.performance.waterfall import Waterfall
from sunwarden.reports.alarms import ReportedAlarm
from sunwarden.reports.commentaries import commentaries_of
from sunwarden.reports.guarantees import Guarantees, guarantees_of
from sunwarden.reports.letterheads import current_letterhead
from sunwarden.reports.models import Letterhead, ReportSection, Subject, plants_of
from sunwarden.reports.options import ReportOptions
from sunwarden.reports.periods import YEAR, Period
from sunwarden.reports.records import record_of
from sunwarden.reports.work import ReportedWork
from sunwarden.reports.zones import todays
from sunwarden.utils.months import shifted
from sunwarden.utils.names import natural_order
from sunwarden.weather.status import credited_services
from sunwarden_kernels.performance.days import rated_rows

Shares = dict[UUID, dict[date, PeriodSums]]


@dataclass(frozen=True)
class ReportRow:
    """A plant of the portfolio, or an inverter of the plant."""

    name: str
    currency: str
    figures: Figures


@dataclass(frozen=True)
class OpenRepair:
    """A repair from the queue, with its daily loss in the plant's own currency."""

    repair: Repair
    lost_money_per_day: float | None


@dataclass(frozen=True)
class Ageing:
    """The degradation of a plant or an inverter, beside its warranty."""

    name: str
    findings: Findings
    warranty_rate: float
    first_day: date
    last_day: date


@dataclass(frozen=True)
class Report:
    """All the figures of one report, from which the PDF, the workbook and the email are made.

    It is in no language. Closed months are as they were issued.
    """

    subject: Subject
    plants: list[Plant]
    period: Period
    options: ReportOptions
    letterhead: Letterhead
    commentary: str
    made_on: date
    is_partial: bool
    is_being_analysed: bool
    # The first and the last day of all readings.
    span: tuple[date, date] | None
    # Those of `period.compared`; each day of the period; and the months that are charted.
    periods: dict[Period, Figures]
    days: dict[date, Figures]
    months: dict[date, Figures]
    members: list[ReportRow]
    waterfall: Waterfall | None
    bridge: Bridge | None
    alarms: list[ReportedAlarm]
    work: list[ReportedWork]
    guarantees: Guarantees
    repairs: list[OpenRepair]
    repair_currency: str
    ageing: list[Ageing]
    balances: list[tuple[Plant, Balance]]
    batteries: list[tuple[Equipment, BatteryFigures]]
    # A sentence for each weather service whose data the plants have.
    credits: list[str]

    @property
    def is_of_plant(self) -> bool:
        return isinstance(self.subject, Plant)

    @property
    def figures(self) -> Figures:
        return self.periods[self.period]

    @property
    def firm(self) -> str:
        return self.letterhead.name or self.subject.organization.name

    @property
    def currencies(self) -> list[str]:
        """The currencies in which anything was earned, else all that the plants name."""
        shown = (*self.periods.values(), *self.months.values())
        earned = {code for figures in shown for code in figures.revenue}
        return sorted(earned or {plant.currency for plant in self.plants if plant.currency} or {""})

    def plant_of(self, id: UUID) -> Plant:
        return self._plants[id]

    @cached_property
    def _plants(self) -> dict[UUID, Plant]:
        return {plant.id: plant for plant in self.plants}


def load_report(
    subject: Subject, day: date, now: datetime, options: ReportOptions | None = None
) -> Report:
    """Gather the report of the period that `day` is in."""
    options = options or ReportOptions()
    plants = sorted(plants_of(subject), key=lambda plant: natural_order(plant.name))
    period, today, has = Period.of(options.period, day), todays(plants, now), options.has
    if period.first > max(today):
        raise InputError(f"{period.name} has not begun, so it has no report.", field="day")
    # Today's part would be held against a whole day's budget.
    first, last = period.first, max(min(period.last, min(today) - timedelta(1)), period.first)
    roots = list(roots_of(plants).values())
    compared = {
        each: issued_sums_of(roots, each.first, min(each.last, last), Resolution.WHOLE)
        for each in period.compared
    }
    figures = {root.plant_id: _whole({root.id: compared[period][root.id]}) for root in roots}
    if isinstance(subject, Plant):
        inverters = _inverters(Layout(subject), first, last)
        sums = issued_sums_of(inverters, first, last, Resolution.WHOLE)
        members = [
            ReportRow(i.name, subject.currency, _whole({i.id: sums[i.id]})) for i in inverters
        ]
    else:
        inverters, members = [], [ReportRow(p.name, p.currency, figures[p.id]) for p in plants]
    ends = [day for span in spans_of(roots, date.min, date.max).values() for day in span]
    commentary = commentaries_of([subject], period).first()
    lit = {id for id, sums in figures.items() if sums.sum_of("reference_kwh")}
    statements = statements_of(plants, first, last).select_related("plant")
    closed = list(
        statements.defer("production", "contracts", "responses").order_by("month", "plant__name")
    )
    record = record_of(plants, lit, closed, (first, last, period.last), options)
    repairs, repair_currency = _repairs(subject) if has(ReportSection.OPEN_REPAIRS) else ([], "")
    sites = plants if has(ReportSection.ENERGY_BALANCE) else []
    root_of = {root.plant_id: root for root in roots}
    balances = balances_of([root_of[plant.id] for plant in sites], first, last)
    # A portfolio's year has too many days to hold, and its chart is by month.
    has_days = has(ReportSection.ENERGY) and (period.kind is not YEAR or len(plants) <= 1)
    return Report(
        subject=subject,
        plants=plants,
        period=period,
        options=options,
        letterhead=current_letterhead(),
        commentary=commentary.text if commentary and has(ReportSection.COMMENTARY) else "",
        made_on=min(today),
        is_partial=period.last >= min(today),
        is_being_analysed=is_being_analysed(plants, period),
        span=(min(ends), max(ends)) if ends else None,
        periods={each: _whole(shares) for each, shares in compared.items()},
        days=_series(roots, period.days, last, Resolution.DAY) if has_days else {},
        months=_series(roots, _months(period, last), last, Resolution.MONTH),
        members=members,
        waterfall=record.waterfall,
        bridge=record.bridge,
        alarms=record.alarms,
        work=record.work,
        guarantees=guarantees_of(subject, plants, closed, (first, last, period.last), options),
        repairs=repairs,
        repair_currency=repair_currency,
        ageing=_ageing([*(root_of[plant.id] for plant in plants), *inverters]),
        balances=[(plant, each) for plant in sites for each in balances[root_of[plant.id].id]],
        batteries=_batteries(sites, first, last),
        credits=[service.credit for service in credited_services(plants)],
    )


def is_being_analysed(plants: Collection[Plant], period: Period) -> bool:
    return are_results_stale([plant.id for plant in plants], period.last)


def _months(period: Period, last: date) -> list[date]:
    """Return a year's months with those of the year before, or else the twelve up to `last`."""
    if period.kind is YEAR:
        return [*period.year_before.months, *period.months]
    return [shifted(last, by) for by in range(-11, 1)]


def _series(
    roots: list[Equipment], starts: list[date], last: date, resolution: Resolution
) -> dict[date, Figures]:
    return _periods(issued_sums_of(roots, starts[0], last, resolution), starts)


def _whole(shares: Shares) -> Figures:
    return _periods(shares, [date.min])[date.min]


def _repairs(subject: Subject) -> tuple[list[OpenRepair], str]:
    queue = repair_queue(plants_of(subject))
    costs = DailyCosts({repair.alarm.plant for repair in queue.repairs})
    repairs = [
        OpenRepair(repair, costs.worth(repair.alarm.plant_id, repair.lost_kwh_per_day))
        for repair in queue.repairs
    ]
    return repairs, queue.currency


def _periods(shares: Shares, starts: Iterable[date]) -> dict[date, Figures]:
    """Return the figures of each period. One without readings has no shares."""
    keys = sorted({start for by_start in shares.values() for start in by_start})
    by_period = dict(zip(keys, together(shares.values()), strict=True))
    return {start: by_period.get(start) or Figures(start, start, []) for start in starts}


def _inverters(layout: Layout, first: date, last: date) -> list[Equipment]:
    rows = {row for day in (first, last) for row in rated_rows(layout.on(day))[:-1]}
    issued = issued_inverters_of(layout.plant, first, last)
    return list(dict.fromkeys([*(layout.equipment[row] for row in sorted(rows)), *issued]))


def _batteries(
    plants: list[Plant], first: date, last: date
) -> list[tuple[Equipment, BatteryFigures]]:
    stored = Equipment.objects.filter(plant__in=plants, kind="battery").select_related("plant")
    batteries = sorted(stored, key=lambda b: (natural_order(b.plant.name), natural_order(b.name)))
    figures = battery_figures_of(batteries, first, last)
    return [(item, each) for item in batteries for each in figures[item.id]]


def _ageing(devices: list[Equipment]) -> list[Ageing]:
    stored = Trend.objects.filter(equipment__in=devices).defer("rates", "losses")
    trends = {trend.equipment_id: trend for trend in stored}
    return [
        Ageing(
            item.name if item.parent_id else item.plant.name,
            Findings.model_validate(trend.findings),
            item.plant.settings.warranty_rate,
            trend.first_day,
            trend.last_day,
        )
        for item in devices
        if (trend := trends.get(item.id))
    ]
