"""A period's main figures beside those of earlier ones, with what a reader must know of them."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from sunwarden.performance.figures import Figures
from sunwarden.reports import measures as m
from sunwarden.reports.data import Report
from sunwarden.reports.locales import capitalized, day_of_year_text, whole
from sunwarden.reports.periods import Period


@dataclass(frozen=True)
class KeyFigure:
    """One measure, with its value in each of the periods that are compared."""

    measure: m.Measure
    values: list[float | None]
    note: str


def key_figures(report: Report) -> list[KeyFigure]:
    measures = [m.ENERGY, m.BUDGET, m.AGAINST_BUDGET, m.YIELD, m.IRRADIATION, m.RATIO]
    if m.TYPICAL_RATIO.of(report.figures) is not None:
        measures.append(m.TYPICAL_RATIO)
    measures += [m.AVAILABILITY, *map(m.revenue_in, report.currencies)]
    measures += [*m.of_prices(report.figures), m.COMPLETENESS]
    return [
        KeyFigure(measure, list(map(measure.of, report.periods.values())), note_on(measure, report))
        for measure in measures
    ]


def plants_text(count: int) -> str:
    return ngettext("{count} plant", "{count} plants", count).format(count=whole(count))


def note_on(measure: m.Measure, report: Report) -> str:
    """Why the period's figure is unknown, or which plants it leaves out."""
    if not m.has_readings(report.figures):
        return "" if measure.of(report.figures) is not None else _no_energy()
    each = [Figures(s.first_day, s.last_day, [s]) for s in report.figures.shares]
    if measure.name == m.REVENUE:
        each = [figures for figures in each if figures.shares[0].currency == measure.unit]
    elif measure is m.AGAINST_BUDGET and report.figures.budget_kwh is None:
        measure = m.BUDGET
    lacks = Counter(
        measure.lack(figures) if m.has_readings(figures) or measure is m.BUDGET else _no_energy()
        for figures in each
        if measure.of(figures) is None
    )
    if report.is_of_plant:
        return next(iter(lacks), "")
    notes = [
        _("{lack} at {plants}").format(lack=lack, plants=plants_text(count))
        for lack, count in lacks.most_common()
    ]
    return ". ".join(notes) if each else _no_energy()


def coverage(report: Report, period: Period) -> str:
    """Say which days or plants a period's figures lack. Empty if they lack none."""
    figures, days, name = report.periods[period], len(period.days), capitalized(period.name)
    if not m.has_readings(figures):
        return _("{period} has no readings of energy.").format(period=name)
    if report.is_of_plant:
        return "" if figures.shares[0].days == days else _some_days(name, figures)
    with_readings = [s for s in figures.shares if s.sums.get("energy_kwh") is not None]
    missing = len(report.plants) - len(with_readings)
    short = sum(share.days < days for share in with_readings)
    if missing and short:
        text = _("{period} has no readings from {missing}, and only some of the days from {short}.")
    elif missing:
        text = _("{period} has no readings from {missing}.")
    else:
        text = _("{period} has only some of the days from {short}.") if short else ""
    return text.format(period=name, missing=plants_text(missing), short=plants_text(short))


def earlier_gaps(report: Report) -> list[str]:
    return [gap for period in report.period.compared[1:] if (gap := coverage(report, period))]


def footnotes(figures: list[KeyFigure]) -> list[str]:
    """Each note once, after the figures that it is about."""
    labels = defaultdict(list)
    for figure in figures:
        if figure.note and figure.note != _no_energy():
            labels[figure.note].append(figure.measure.label.lower())
    return [
        f"{capitalized(', '.join(dict.fromkeys(names)))}: {note[0].lower()}{note[1:]}."
        for note, names in labels.items()
    ]


def _no_energy() -> str:
    return _("There are no readings of energy")


def _some_days(period: str, figures: Figures) -> str:
    first, last = figures.first_day, figures.last_day
    text = _("{period} has readings of {last} only.")
    if first < last:
        text = _("{period} has readings from {first} to {last} only.")
    since = first.day if first.month == last.month else day_of_year_text(first)
    return text.format(period=period, first=since, last=day_of_year_text(last))
