"""The month's main figures beside those of earlier months, with what a reader must know of them."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date

from sunwarden.performance.figures import Figures
from sunwarden.reports import measures as m
from sunwarden.reports.data import MonthlyReport
from sunwarden.reports.formatting import counted
from sunwarden.reports.months import last_day_of

NO_ENERGY = "There are no readings of energy"


@dataclass(frozen=True)
class KeyFigure:
    """One measure, with its value in each of the report's `compared` months."""

    measure: m.Measure
    values: list[float | None]
    note: str


def key_figures(report: MonthlyReport) -> list[KeyFigure]:
    measures = [m.ENERGY, m.BUDGET, m.AGAINST_BUDGET, m.YIELD, m.IRRADIATION, m.RATIO]
    measures += [m.AVAILABILITY, *map(m.revenue_in, report.currencies)]
    measures += [*m.of_prices(report.figures), m.COMPLETENESS]
    return [
        KeyFigure(
            measure,
            [measure.of(report.months[month]) for month in report.compared],
            note_on(measure, report),
        )
        for measure in measures
    ]


def note_on(measure: m.Measure, report: MonthlyReport) -> str:
    """Why the month's figure is unknown, or which plants it leaves out."""
    if not m.has_readings(report.figures):
        return "" if measure.of(report.figures) is not None else NO_ENERGY
    each = [Figures(s.first_day, s.last_day, [s]) for s in report.figures.shares]
    if measure.label == "Revenue":
        each = [figures for figures in each if figures.shares[0].currency == measure.unit]
    elif measure is m.AGAINST_BUDGET and report.figures.budget_kwh is None:
        measure = m.BUDGET
    lacks = Counter(
        measure.lack(figures) if m.has_readings(figures) or measure is m.BUDGET else NO_ENERGY
        for figures in each
        if measure.of(figures) is None
    )
    if report.is_of_plant:
        return next(iter(lacks), "")
    notes = [f"{lack} at {counted(count, 'plant')}" for lack, count in lacks.most_common()]
    return ". ".join(notes) if each else NO_ENERGY


def coverage(report: MonthlyReport, month: date) -> str:
    """Say which days or plants a month's figures lack. Empty if they lack none."""
    figures = report.months[month]
    if not m.has_readings(figures):
        return f"{month:%B %Y} has no readings of energy."
    days = last_day_of(month).day
    if report.is_of_plant:
        first, last = figures.first_day.day, figures.last_day.day
        span = f"from {first} to {last}" if first < last else f"of {first}"
        is_whole = figures.shares[0].days == days
        return "" if is_whole else f"{month:%B %Y} has readings {span} {month:%B} only."
    with_readings = [s for s in figures.shares if s.sums.get("energy_kwh") is not None]
    parts = []
    if missing := len(report.plants) - len(with_readings):
        parts.append(f"no readings from {counted(missing, 'plant')}")
    if short := sum(share.days < days for share in with_readings):
        parts.append(f"only some of the days from {counted(short, 'plant')}")
    return f"{month:%B %Y} has {', and '.join(parts)}." if parts else ""


def earlier_gaps(report: MonthlyReport) -> list[str]:
    return [gap for month in report.compared[1:] if (gap := coverage(report, month))]


def footnotes(figures: list[KeyFigure]) -> list[str]:
    """Each note once, after the figures that it is about."""
    labels = defaultdict(list)
    for figure in figures:
        if figure.note and figure.note != NO_ENERGY:
            labels[figure.note].append(figure.measure.label.lower())
    return [
        f"{', '.join(dict.fromkeys(names)).capitalize()}: {note[0].lower()}{note[1:]}."
        for note, names in labels.items()
    ]
