"""What can be chosen of a report, besides its subject and its days."""

from collections.abc import Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass

from django.utils import translation

from sunwarden.reports.models import Edition, Language, ReportPeriod, ReportSection

INTERNAL_SECTIONS = (ReportSection.OPEN_REPAIRS,)


@dataclass(frozen=True)
class ReportOptions:
    period: ReportPeriod = ReportPeriod.MONTH
    language: Language = Language.EN
    edition: Edition = Edition.INTERNAL
    # None is all of them.
    sections: Collection[str] | None = None

    @property
    def is_internal(self) -> bool:
        return self.edition is Edition.INTERNAL

    def has(self, section: ReportSection) -> bool:
        is_chosen = self.sections is None or section in self.sections
        return is_chosen and (self.is_internal or section not in INTERNAL_SECTIONS)

    def in_language(self) -> AbstractContextManager[None]:
        """Activate the language for this thread, until the block ends."""
        return translation.override(self.language.value)
