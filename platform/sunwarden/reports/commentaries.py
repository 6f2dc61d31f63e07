"""What people write for the reports of one subject and period."""

from datetime import datetime

from django.db.models import QuerySet

from sunwarden.assets.models import Plant
from sunwarden.reports.models import Commentary, Subject
from sunwarden.reports.periods import Period
from sunwarden.utils.names import clean_text


def commentaries_of(subjects: list[Subject], period: Period) -> QuerySet[Commentary]:
    """Return those of several plants, or of several portfolios."""
    key = {f"{_field(subjects[0])}__in": subjects}
    return Commentary.objects.filter(**key, period=period.kind, first_day=period.first)


def save_commentary(
    subject: Subject, period: Period, text: str, author: str, now: datetime
) -> Commentary | None:
    """Replace a period's commentary. An empty text removes it."""
    if not (text := clean_text(text, "text")):
        commentaries_of([subject], period).delete()
        return None
    key = {_field(subject): subject, "period": period.kind, "first_day": period.first}
    written = {"text": text, "author": author, "changed_at": now}
    return Commentary.objects.update_or_create(written, None, **key)[0]


def _field(subject: Subject) -> str:
    return "plant" if isinstance(subject, Plant) else "portfolio"
