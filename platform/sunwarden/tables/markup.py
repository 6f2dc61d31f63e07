"""HTML tables and Excel 2003 XML, which portals often save under the name of a workbook."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser

from sunwarden.errors import InputError
from sunwarden.tables import limits
from sunwarden.tables.cells import normalize
from sunwarden.tables.containers import Content
from sunwarden.tables.encodings import Decoder
from sunwarden.tables.options import TableOptions

_START = re.compile(
    rb"\s*<(?:!doctype|!--|html|\?xml|table|head|meta|body|div|style|workbook)", re.I
)
_ROWS, _CELLS = ("tr", "row"), ("td", "th", "cell")
_UNSEEN = ("script", "style", "comment")


@dataclass
class _Sheet:
    name: str
    rows: list[list[str]] = field(default_factory=list)
    # By column, the last row that a cell above covers.
    covered: dict[int, int] = field(default_factory=dict)


class _Parser(HTMLParser):
    """A merged cell's text goes in its first place, as in a workbook."""

    def __init__(self, file: str) -> None:
        super().__init__()
        self.sheets = [_Sheet("")]
        self._file = file
        self._text: list[str] | None = None
        self._span = 1
        self._cells = 0
        self._unseen = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        attributes = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        if tag in (*_ROWS, *_CELLS):
            self._end_cell()
        if tag == "worksheet":
            self.sheets.append(_Sheet(attributes.get("name", "")))
        elif tag in _ROWS:
            self.sheets[-1].rows.append([])
        elif tag in _CELLS and self.sheets[-1].rows:
            self._start_cell(self.sheets[-1], attributes)
        elif tag == "br":
            self.handle_data(" ")
        self._unseen |= tag in _UNSEEN

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        self._unseen &= tag not in _UNSEEN
        if tag in (*_ROWS, *_CELLS, "table"):
            self._end_cell()

    def handle_data(self, data: str) -> None:
        if self._text is not None and not self._unseen:
            self._text.append(data)

    def unknown_decl(self, data: str) -> None:
        if data.startswith("CDATA["):
            self.handle_data(data.removeprefix("CDATA["))

    def _start_cell(self, sheet: _Sheet, attributes: dict[str, str]) -> None:
        def number(name: str) -> int:
            digits = attributes.get(name, "").strip()[:6]
            return min(int(digits), limits.COLUMNS) if digits.isdecimal() else 0

        row, line = sheet.rows[-1], len(sheet.rows)
        place = max(len(row), number("index") - 1)
        while sheet.covered.get(place, 0) >= line:
            place += 1
        self._span = max(number("colspan"), number("mergeacross") + 1)
        self._cells += place - len(row) + self._span
        if self._cells > limits.SHEET_CELLS:
            raise InputError(
                f"{self._file} has over {limits.SHEET_CELLS:,} cells, which is the limit. "
                "Save it as CSV."
            )
        if below := max(number("rowspan") - 1, number("mergedown")):
            sheet.covered |= dict.fromkeys(range(place, place + self._span), line + below)
        row += [""] * (place - len(row))
        self._text = []

    def _end_cell(self) -> None:
        if self._text is not None and self.sheets[-1].rows:
            cell = " ".join("".join(self._text).split())
            self.sheets[-1].rows[-1] += [cell, *[""] * (self._span - 1)]
        self._text = None


def is_markup(content: Content) -> bool:
    # Without byte-order marks and zero bytes, the first tag reads alike in every encoding.
    return bool(_START.match(content.head(1024).translate(None, b"\x00\xef\xbb\xbf\xfe\xff")))


def read_markup(content: Content, options: TableOptions) -> tuple[list[list[str]], str]:
    """Return the rows of an HTML or XML table, and the separator that suits their numbers."""
    content.check_fits_in_memory(content.size)
    parser = _Parser(content.name)
    for text in _texts(content, options):
        parser.feed(text)
    sheets = [sheet for sheet in parser.sheets if any(map(any, sheet.rows))]
    if not sheets:
        raise InputError(
            f"{content.name} holds HTML or XML with no table in it. If a spreadsheet program "
            "opens it, save it from there as XLSX or CSV."
        )
    chosen = [
        s for s in sheets if not options.sheet or normalize(s.name) == normalize(options.sheet)
    ]
    if len(chosen) != 1:
        raise InputError(
            f"{content.name} has the sheets {', '.join(sheet.name for sheet in sheets)}. "
            "Choose one with `sheet`.",
            field="sheet",
        )
    # Between commas 1.234 is a fraction, which it always is in XML but not in HTML.
    return chosen[0].rows, "," if chosen[0].name else ";"


def _texts(content: Content, options: TableOptions) -> Iterator[str]:
    pieces = Decoder(content, options.encoding).pieces(limits.MEGABYTE, end=b">")
    size = 0
    for piece, _ in pieces:
        content.check_fits_in_memory(size := size + len(piece))
        yield piece.decode()
