"""CSV and its kin: finds the separator, and cuts the text into blocks of whole rows."""

import re
from collections import Counter
from collections.abc import Iterator

from sunwarden.errors import InputError
from sunwarden.tables import limits
from sunwarden.tables.cells import Kind, kind_of
from sunwarden.tables.containers import Content
from sunwarden.tables.encodings import Decoder
from sunwarden.tables.grid import Block, Row, take_sample
from sunwarden.tables.options import TableOptions
from sunwarden.tables.text_blocks import Dialect, TextBlock, split_rows
from sunwarden_kernels.parsing._delimited import count_lines

_DECLARED = re.compile(r'"?sep=([ -~\t])"?[,;\t ]*\n', re.IGNORECASE)
_LINES = 200
_LINE_CHARACTERS = 300
_JSON = re.compile(r'\s*(?:\{\s*"|\[\s*\{)')
# A spreadsheet program that expects another separator takes each line for one cell, and quotes it.
_QUOTED_LINE = re.compile(rb'^"((?:[^"\n]|"")*+)"[,;]*$', re.MULTILINE)


def find_separator(text: str) -> str:
    """The separator that leaves the most whole numbers and dates, then the most even rows.

    Counting fields is not enough: decimal commas are as regular as the semicolons between them.
    """
    if declared := _DECLARED.match(text):
        return declared[1]
    lines = [line[:_LINE_CHARACTERS] for line in text.split("\n", _LINES)[:_LINES] if line.strip()]
    scores = {separator: _score(lines, separator) for separator in ",\t;|"}
    best = max(scores, key=scores.__getitem__)
    if scores[best][1] * 2 >= len(lines) or scores[best][0]:
        return best
    spaced = _score(lines, " ")
    return " " if spaced[0] and spaced[1] == len(lines) else best


def _score(lines: list[str], separator: str) -> tuple[int, int, int]:
    rows = [row.cells for line in lines for row in split_rows(line, separator, 1)]
    rows = [cells for cells in rows if len(cells) > 1]
    if not rows:
        return 0, 0, 0
    values = sum(
        len(cell) for cells in rows for cell in cells if kind_of(cell) in (Kind.NUMBER, Kind.TIME)
    )
    width, even = Counter(map(len, rows)).most_common(1)[0]
    return values, even, width


class DelimitedGrid:
    """The rows of delimited text."""

    def __init__(self, content: Content, options: TableOptions) -> None:
        self._decoder = Decoder(content, options.encoding)
        head = b""
        for piece, _ in self._decoder.pieces(limits.MEGABYTE):
            head += piece
            if len(head) > limits.LINE_BYTES or head.count(b"\n") > 100:
                break
        self._lines_are_quoted = _lines_are_quoted(head)
        text = self._unquoted(head).decode()
        if _JSON.match(text):
            raise InputError(f"{content.name} holds JSON, not a table. Export it as CSV.")
        self.separator = options.separator or find_separator(text)
        self.sample = take_sample(split_rows(text, self.separator, 1))
        spaced = self.separator == " " or f'{self.separator} "' in text
        self._dialect = Dialect(self.separator, polars_can_split=not spaced)

    @property
    def description(self) -> dict[str, str]:
        return {"format": "text", "encoding": self._decoder.encoding, "separator": self.separator}

    @property
    def warnings(self) -> list[str]:
        guess = (
            f"The file is not UTF-8 and was read as {self._decoder.encoding}. "
            "If names look wrong, set `encoding`."
        )
        return [guess] if self._decoder.guessed else []

    def _unquoted(self, lines: bytes) -> bytes:
        if not self._lines_are_quoted:
            return lines
        return _QUOTED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), lines)

    def all_rows(self) -> Iterator[Row]:
        line = 1
        for piece, _ in self._decoder.pieces(limits.BLOCK_BYTES):
            yield from split_rows(self._unquoted(piece).decode(), self.separator, line)
            line += piece.count(b"\n")

    def blocks(self, first_line: int, width: int) -> Iterator[Block]:
        line, held = 1, b""
        for written, progress in self._decoder.pieces(limits.BLOCK_BYTES):
            piece, start = self._unquoted(written), 0
            while line < first_line and start < len(piece):
                start = piece.find(b"\n", start) + 1 or len(piece)
                line += 1
            data = held + piece[start:]
            cut = _end_of_whole_rows(data)
            held = data[cut:]
            for part, count in _bounded(data[:cut], width):
                yield TextBlock(part, line, count, width, progress, self._dialect)
                line += count
        for part, count in _bounded(held, width):
            yield TextBlock(part, line, count, width, 1.0, self._dialect)
            line += count


def _lines_are_quoted(head: bytes) -> bool:
    lines = [line for line in head.split(b"\n", 50)[:50] if line.strip()]
    quoted = [match[1] for line in lines if (match := _QUOTED_LINE.fullmatch(line))]
    # A lone column of quoted numbers, such as "1,5", is no such file.
    return sum(bool(re.search(rb"\d[-/.:]\d.*[,;\t]", line)) for line in quoted) * 2 >= len(lines)


def _end_of_whole_rows(data: bytes) -> int:
    """Stops before a quoted cell that goes on in the next piece."""
    if b'"' not in data or data.count(b'"') % 2 == 0:
        return len(data)
    end = len(data)
    for _ in range(50):
        start = data.rfind(b"\n", 0, max(end - 1, 0)) + 1
        if data.count(b'"', start, end) % 2:
            return start
        end = start
    return len(data)


def _bounded(data: bytes, width: int) -> Iterator[tuple[bytes, int]]:
    """Parts with their line counts. Short lines under a wide header would otherwise fill memory."""
    if not data:
        return
    count = count_lines(data)
    if count * width > limits.BLOCK_CELLS:
        middle = data.find(b"\n", len(data) // 2, -1) + 1 or data.rfind(b"\n", 0, -1) + 1
        if cut := _end_of_whole_rows(data[:middle]):
            yield from _bounded(data[:cut], width)
            yield from _bounded(data[cut:], width)
            return
    yield data, count
