"""What a document's tables are made of."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.utils.translation import gettext as _

from sunwarden.reports.formatting import headed
from sunwarden.utils.spreadsheets import Cell, Sheet, SheetColumn


@dataclass(frozen=True)
class Section:
    """A table and its caption, which says how to read it or, if it has no rows, why not."""

    table: Sheet
    caption: str


class Money:
    """Amounts of one currency have it in their heading, and those of several in a column."""

    def __init__(self, currencies: Iterable[str]) -> None:
        self._codes = set(currencies)

    def columns(self, *labels: str) -> list[SheetColumn]:
        if len(self._codes) > 1:
            return [*(SheetColumn(label, ",.2f") for label in labels), SheetColumn(_("Currency"))]
        return [SheetColumn(headed(label, "".join(self._codes)), ",.2f") for label in labels]

    def cells(self, currency: str, *values: float | None) -> list[Cell]:
        if len(self._codes) > 1:
            return [*values, currency if any(value is not None for value in values) else ""]
        return list(values)
