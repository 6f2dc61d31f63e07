"""A report's lists, whole. The workbook has all of each, and the PDF leaves out the details."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import dropwhile
from statistics import median

from sunwarden.alarms.dates import day_text
from sunwarden.alarms.models import Alarm
from sunwarden.performance.figures import Figures
from sunwarden.performance.waterfall import UNKNOWN
from sunwarden.reports import measures as m
from sunwarden.reports.data import MonthlyReport, ReportRow
from sunwarden.reports.formatting import headed
from sunwarden.reports.key_figures import note_on
from sunwarden.reports.summary import equipment_of, fault_of, sensor_cautions
from sunwarden.utils.spreadsheets import Cell, Sheet, SheetColumn
from sunwarden_kernels.performance.curtailment import Cause

_CAUSES = {
    "temperature": "Temperature",
    "design": "Optics, wiring, conversion",
    "degradation": "Degradation",
    "soiling": "Soiling",
    "clipping": "Clipping",
    "grid_operator": "Curtailed: grid operator",
    "trader": "Curtailed: trader",
    "export_limit": "Export limit",
    UNKNOWN: "Curtailment",
    "outages": "Outages",
    "underperformance": "Underperformance",
    "shading": "Shading",
    "trackers": "Stuck trackers",
    "unexplained": "Unexplained",
}


@dataclass(frozen=True)
class Section:
    """A table and its caption, which says how to read it or, if it has no rows, why not."""

    table: Sheet
    caption: str


class _Money:
    """Amounts of one currency have it in their heading, and those of several in a column."""

    def __init__(self, currencies: Iterable[str]) -> None:
        self._codes = set(currencies)

    def columns(self, label: str) -> list[SheetColumn]:
        if len(self._codes) > 1:
            return [SheetColumn(label, ",.2f"), SheetColumn("Currency")]
        return [SheetColumn(headed(label, "".join(self._codes)), ",.2f")]

    def cells(self, value: float | None, currency: str) -> list[Cell]:
        return [value, "" if value is None else currency] if len(self._codes) > 1 else [value]


def days(report: MonthlyReport) -> Section:
    table = _periods(report, "Energy by day", "Day", list(report.days.items()))
    return Section(table, "" if table.rows else "There are no readings of energy in this month.")


def months(report: MonthlyReport) -> Section:
    year = list(report.months.items())[1:]
    since_first = dropwhile(lambda month: not m.has_readings(month[1]), year)
    rows = [(f"{month:%b %Y}", figures) for month, figures in since_first]
    table = _periods(report, "The last 12 months", "Month", rows)
    caption = "A month's budget is for the days that its readings span."
    if not any(m.BUDGET.of(figures) for _, figures in rows):
        caption = ""
    return Section(table, caption if table.rows else "There are no readings in these months.")


def loss_steps(report: MonthlyReport) -> list[tuple[str, float]]:
    """Return the waterfall in kWh: the start, each cause with a loss as negative, and the end."""
    if not (fall := report.waterfall):
        return []
    lost = fall.losses | fall.curtailment
    causes = [(name, -lost[c]) for c, name in _CAUSES.items() if lost[c] or c not in list(Cause)]
    return [("At the modules' rating", fall.expected), *causes, ("Measured", fall.measured)]


def losses(report: MonthlyReport) -> Section:
    columns = [
        SheetColumn("Step"),
        SheetColumn("Energy (kWh)", ",.0f"),
        SheetColumn("Share", ".1%"),
    ]
    lack = note_on(m.RATIO, report)
    if not (steps := loss_steps(report)):
        return Section(Sheet("Losses", columns, []), f"{lack}.")
    caption = (
        "From what the sunlight would give at the modules' rating down to what was measured. "
        "It counts only what the performance ratio does, so its end can differ from the "
        "month's energy."
    )
    rows: list[list[Cell]] = [[name, kwh, kwh / steps[0][1]] for name, kwh in steps]
    return Section(Sheet("Losses", columns, rows), f"{caption} {lack}." if lack else caption)


def curtailment(report: MonthlyReport) -> list[Section]:
    """List each plant's curtailment by cause. A month without any has no such section."""
    whole = [ReportRow(plant.name, plant.currency, report.figures) for plant in report.plants[:1]]
    held = [
        (row, cause, kwh)
        for row in (whole if report.is_of_plant else report.members)
        for cause in Cause
        if (kwh := row.figures.curtailed_kwh(cause))
    ]
    money = _Money(row.currency for row, _, _ in held)
    columns = [SheetColumn("Plant", is_detail=report.is_of_plant), SheetColumn("Cause")]
    columns += [SheetColumn("Energy (kWh)", ",.0f"), *money.columns("Claim")]
    rows = [
        [
            row.name,
            cause.replace("_", " ").capitalize(),
            kwh,
            *money.cells(row.figures.claim(cause).get(row.currency), row.currency),
        ]
        for row, cause, kwh in held
    ]
    caption = (
        "What the light allowed, less what was produced. A claim is what that energy would have "
        "earned. Nothing can be claimed for an export limit."
    )
    return [Section(Sheet("Curtailment", columns, rows), caption)] if rows else []


def members(report: MonthlyReport) -> Section:
    """Rank a plant's inverters, or a portfolio's plants."""
    return _inverters(report) if report.is_of_plant else _plants(report)


def alarms(report: MonthlyReport) -> Section:
    money = _Money(part.alarm.plant.currency for part in report.alarms)
    columns = [
        *_alarm_columns(report),
        SheetColumn("From"),
        SheetColumn("Until"),
        SheetColumn("Time zone", is_detail=True),
        SheetColumn("Lost (kWh)", ",.1f"),
        *money.columns("Lost"),
        SheetColumn("What happened", is_detail=True),
    ]
    rows = [
        [
            *_alarm_cells(part.alarm),
            part.first,
            part.last or "Still open",
            part.alarm.plant.timezone,
            part.lost_kwh,
            *money.cells(part.lost_money, part.alarm.plant.currency),
            part.alarm.summary,
        ]
        for part in report.alarms
    ]
    caption = "Times and losses are only those within this month, the largest loss first."
    if any(part.lost_kwh is None for part in report.alarms):
        caption += " Some alarms, such as for missing data, have no loss that can be measured."
    if any(part.lost_kwh is not None and part.lost_money is None for part in report.alarms):
        caption += " Lost energy has no price where no tariff is set."
    return Section(
        Sheet("Alarms", columns, rows), caption if rows else "There were none in this month."
    )


def repairs(report: MonthlyReport) -> Section:
    money = _Money(each.repair.alarm.plant.currency for each in report.repairs)
    columns = [
        *_alarm_columns(report, is_severity_detail=True),
        SheetColumn("Since"),
        SheetColumn("Likely cause"),
        SheetColumn("Daily loss (kWh)", ",.1f"),
        *money.columns("Daily loss"),
        SheetColumn(headed("Repair", report.repair_currency), ",.0f"),
    ]
    rows = [
        [
            *_alarm_cells(alarm := each.repair.alarm, each.repair.has_several_alarms),
            alarm.each_period()[-1].started_at.date(),
            likely[0].mode.name if (likely := each.repair.likely_modes) else None,
            each.repair.lost_kwh_per_day,
            *money.cells(each.lost_money_per_day, alarm.plant.currency),
            each.repair.cost,
        ]
        for each in report.repairs
    ]
    when = f"on {day_text(report.made_on)}, when this report was made"
    caption = (
        f"As they stand {when}: risks to safety first, then the most money lost. Causes and costs "
        "are estimates, and have a dash where the alarm or the tariffs give no ground for one."
    )
    return Section(Sheet("Open repairs", columns, rows), caption if rows else f"None {when}.")


def degradation(report: MonthlyReport) -> Section:
    labels = ("Rate", "At worst", "At best", "Warranty")
    columns = [SheetColumn("Name"), *(SheetColumn(f"{label} (%/year)", ".2f") for label in labels)]
    columns += [SheetColumn("Readings from"), SheetColumn("Readings until")]
    rows: list[list[Cell]] = [
        [row.name, rate.rate, rate.low, rate.high, row.warranty_rate, row.first_day, row.last_day]
        for row in report.ageing
        if (rate := row.findings.year_on_year)
    ]
    caption = "Year on year, over all readings so far. Worst and best bound the 95 % interval."
    if not rows:
        why = report.ageing[0].findings.refusal if report.is_of_plant and report.ageing else None
        caption = why or "It needs two years of readings."
    elif not report.is_of_plant and len(rows) < len(report.plants):
        caption += " The other plants lack the two years of usable readings that it needs."
    caption = " ".join([caption, *sensor_cautions(report)])
    return Section(Sheet("Degradation", columns, rows), caption)


def _periods(
    report: MonthlyReport, title: str, heading: str, periods: Sequence[tuple[str | date, Figures]]
) -> Sheet:
    measures = [m.ENERGY, m.BUDGET, m.AGAINST_BUDGET, m.YIELD, m.IRRADIATION, m.RATIO]
    measures += [m.AVAILABILITY, m.COMPLETENESS, *map(m.revenue_in, report.currencies)]
    # A page has room for the revenues in two currencies.
    details = [m.IRRADIATION, *(measures[8:] if len(report.currencies) > 2 else ())]
    columns = [SheetColumn(heading), *(each.column(is_detail=each in details) for each in measures)]
    rows = [[name, *(measure.of(sums) for measure in measures)] for name, sums in periods]
    return Sheet(title, columns, rows if any(m.has_readings(sums) for _, sums in periods) else [])


def _ranked(members: list[ReportRow], by: m.Measure, sign: int) -> list[ReportRow]:
    """Sort by a measure. Members that lack the figure come where the worst do."""

    def order(member: ReportRow) -> tuple[int, float]:
        figure = by.of(member.figures)
        return sign * (figure is not None), sign * (figure or 0)

    return sorted(members, key=order)


def _inverters(report: MonthlyReport) -> Section:
    working = [member.figures for member in report.members if m.has_readings(member.figures)]
    by = m.YIELD if all(m.YIELD.of(figures) is not None for figures in working) else m.ENERGY
    middle = median([by.of(figures) or 0 for figures in working] or [0])
    against = m.Measure("Against median", "", "+.1%", lambda f: m.over(by.of(f), middle))
    measures = [m.SIZE, m.ENERGY, m.YIELD, against, m.RATIO, m.AVAILABILITY, m.COMPLETENESS]
    rows = [
        [member.name, *(measure.of(member.figures) for measure in measures)]
        for member in (_ranked(report.members, by, 1) if working else ())
    ]
    columns = [SheetColumn("Inverter"), *(measure.column() for measure in measures)]
    caption = f"By {by.label.lower()}, the lowest first."
    return Section(
        Sheet("Inverters compared", columns, rows),
        caption if rows else "No inverter has readings of energy in this month.",
    )


def _plants(report: MonthlyReport) -> Section:
    working = [member.figures for member in report.members if m.has_readings(member.figures)]
    # The fairest figure that all of them have.
    by = next(
        measure
        for measure in (m.AGAINST_BUDGET, m.RATIO, m.YIELD, m.ENERGY)
        if all(measure.of(figures) is not None for figures in working)
    )
    measures = [m.SIZE, m.ENERGY, m.BUDGET, m.AGAINST_BUDGET, m.YIELD, m.RATIO]
    measures += [m.AVAILABILITY, m.COMPLETENESS]
    money = _Money(code for figures in working for code in figures.revenue)
    columns = [SheetColumn("Rank", ".0f"), SheetColumn("Plant")]
    columns += [each.column(is_detail=each in (m.SIZE, m.BUDGET)) for each in measures]
    rows = [
        [
            rank if m.has_readings(member.figures) else None,
            member.name,
            *(measure.of(member.figures) for measure in measures),
            *money.cells(member.figures.revenue.get(member.currency), member.currency),
        ]
        for rank, member in enumerate(_ranked(report.members, by, -1), 1)
    ]
    what = "energy against budget" if by is m.AGAINST_BUDGET else by.label.lower()
    caption = f"By {what}, the best first. A dash is for want of readings, a budget, a size, "
    caption += "irradiance or a tariff."
    return Section(
        Sheet("Plants ranked", [*columns, *money.columns("Revenue")], rows),
        caption if rows else "The portfolio has no plants.",
    )


def _alarm_columns(report: MonthlyReport, *, is_severity_detail: bool = False) -> list[SheetColumn]:
    plant = SheetColumn("Plant", is_detail=report.is_of_plant)
    severity = SheetColumn("Severity", is_detail=is_severity_detail)
    return [plant, SheetColumn("Equipment"), SheetColumn("Fault"), severity]


def _alarm_cells(alarm: Alarm, as_incident: bool = False) -> list[Cell]:
    fault = fault_of(alarm)
    equipment = alarm.incident.equipment_label if as_incident else equipment_of(alarm)
    names = [alarm.plant.name, equipment]
    return [*names, fault[0].upper() + fault[1:], alarm.severity.capitalize()]
