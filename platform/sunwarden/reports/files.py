"""A report as a file to save or attach."""

import unicodedata
from typing import NamedTuple

from django.utils.translation import pgettext

from sunwarden.reports.data import Report
from sunwarden.reports.models import ReportFormat
from sunwarden.reports.workbook import as_workbook
from sunwarden.utils.spreadsheets import MEDIA_TYPES, Format

# File systems take 255 bytes, and a letter may need four.
MAX_STEM_LENGTH = 50


class ReportFile(NamedTuple):
    name: str
    media_type: str
    content: bytes


def file_of(report: Report, form: ReportFormat) -> ReportFile:
    with report.options.in_language():
        return _file(report, form)


def _file(report: Report, form: ReportFormat) -> ReportFile:
    parts = [stem_of(report.subject.name), report.period.stem]
    parts += [pgettext("file name", "partial")] * report.is_partial
    parts += [pgettext("file name", "client")] * (not report.options.is_internal)
    name = f"{'-'.join(parts)}.{form}"
    if form is ReportFormat.XLSX:
        return ReportFile(name, MEDIA_TYPES[Format.XLSX], as_workbook(report))
    # ReportLab is slow to load, and most processes never need it.
    from sunwarden.reports.pdf.document import as_pdf

    return ReportFile(name, "application/pdf", as_pdf(report))


def stem_of(name: str) -> str:
    """Make a name fit for a file: its letters, their marks and its digits, in any script."""
    words = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in name).split()
    return "-".join(words)[:MAX_STEM_LENGTH].rstrip("-") or pgettext("file name", "report")
