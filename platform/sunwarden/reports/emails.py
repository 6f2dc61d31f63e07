"""The email that carries a report."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.template.loader import render_to_string

from sunwarden.notifications.outbox import MessageContent
from sunwarden.reports.data import MonthlyReport
from sunwarden.reports.files import ReportFile, file_of
from sunwarden.reports.key_figures import key_figures
from sunwarden.reports.models import ReportFormat
from sunwarden.reports.summary import cautions_of, period_of, summary_of


@dataclass(frozen=True)
class ReportEmail:
    content: MessageContent
    files: list[ReportFile]


def email_of(report: MonthlyReport, formats: Sequence[str]) -> ReportEmail:
    files = [file_of(report, ReportFormat(form)) for form in formats]
    title = f"{report.subject.name}: report for {period_of(report)}"
    context = {
        "title": title,
        "note": " ".join(cautions_of(report)),
        "summary": " ".join(summary_of(report)),
        "figures": [
            (figure.measure.label, figure.measure.text(report.figures))
            for figure in key_figures(report)
            if figure.values[0] is not None
        ],
        "files": ", ".join(file.name for file in files),
        "organization": report.subject.organization.name,
    }
    text, html = (render_to_string(f"reports/email.{form}", context) for form in ("txt", "html"))
    return ReportEmail(MessageContent(text.strip() + "\n", title, html), files)
