"""The top of the first page: the title, the summary, the commentary, and the key figures."""

import re
from typing import Any

from django.utils.translation import gettext as _
from reportlab.platypus import Flowable, KeepTogether, Spacer

from sunwarden.reports import measures as m
from sunwarden.reports.data import Report
from sunwarden.reports.guarantee_texts import sole_contract
from sunwarden.reports.key_figures import earlier_gaps, footnotes, key_figures
from sunwarden.reports.locales import amount, capitalized, number
from sunwarden.reports.models import ReportSection
from sunwarden.reports.pdf import blocks, grids, style
from sunwarden.reports.pdf.fonts import BOLD, paragraph
from sunwarden.reports.summary import cautions_of, facts_of, period_of, summary_of


def overview(report: Report) -> list[Flowable]:
    parts = blocks.title(report.subject.name, capitalized(period_of(report)), facts_of(report))
    if cautions := cautions_of(report):
        parts += [blocks.caution(" ".join(cautions)), Spacer(0, 9)]
    parts.append(paragraph(" ".join(summary_of(report)), style.BODY))
    has_figures = report.options.has(ReportSection.KEY_FIGURES)
    if has_figures and m.has_readings(report.figures):
        parts += [Spacer(0, 11), _tiles(report)]
    if report.commentary:
        parts.append(paragraph(_("Commentary"), style.HEADING))
        parts += [paragraph(text, style.PROSE) for text in re.split(r"\n\s*\n", report.commentary)]
    if has_figures and any(map(m.has_readings, report.periods.values())):
        parts.append(
            KeepTogether([paragraph(_("Key figures"), style.HEADING), *_comparison(report)])
        )
    return parts


def _tiles(report: Report) -> Flowable:
    """Show the first four figures that are known, or two beside the contract's availabilities."""
    figures = report.figures
    revenues = list(map(m.revenue_in, figures.revenue)) if len(figures.revenue) == 1 else []
    preferred = [m.ENERGY, m.AGAINST_BUDGET, m.RATIO, *revenues, m.AVAILABILITY, m.YIELD]
    known = [each for each in (*preferred, m.COMPLETENESS) if each.of(figures) is not None][:4]
    tiles = {measure.label: measure.text(figures) for measure in known}
    if total := sole_contract(report):
        tiles = dict(list(tiles.items())[:2]) | {
            _("Raw availability"): number(total.raw_availability, ".2%"),
            _("Contractual availability"): number(total.availability, ".2%"),
        }
    return blocks.tiles(tiles)


def _comparison(report: Report) -> list[Flowable]:
    """Tabulate the key figures by period. A figure that none has gets only its note."""
    figures = key_figures(report)
    periods = [grids.heading(capitalized(each.name), is_figure=True) for each in report.periods]
    rows: list[list[Any]] = [["", *periods]]
    for figure in figures:
        if any(value is not None for value in figure.values):
            measure = figure.measure
            values = [amount(value, measure.form, measure.unit) for value in figure.values]
            rows.append([paragraph(measure.label, style.CELL), *values])
    lines = map(grids.line_under, range(1, len(rows)))
    widths = [style.WIDTH * share for share in (0.34, 0.22, 0.22, 0.22)]
    table = grids.ruled(rows, widths, ("FONTNAME", (1, 1), (1, -1), BOLD), *lines)
    notes = [*footnotes(figures), " ".join(earlier_gaps(report))]
    if report.guarantees.entries or report.guarantees.contracts:
        notes.append(_("This availability leaves out all exclusions and maintenance windows."))
    return [table, Spacer(0, 4), *(paragraph(note, style.SMALL) for note in notes)]
