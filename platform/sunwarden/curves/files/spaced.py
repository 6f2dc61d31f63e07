"""Text whose columns are parted by spaces, which its names and comments have too."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, islice, pairwise

from sunwarden.curves.files.units import unit_of
from sunwarden.curves.files.vocabulary import Meaning, read_name
from sunwarden.tables import limits
from sunwarden.tables.cells import Kind, kind_of
from sunwarden.tables.containers import Content
from sunwarden.tables.encodings import Decoder
from sunwarden.tables.grid import SAMPLE_ROWS, Row
from sunwarden.tables.options import TableOptions

_WORD = re.compile(r'"[^"]*"|[(\[][^()\[\]]{1,20}[)\]]|\S+')
_MAX_GROUPINGS = 3000


def is_spaced(content: Content, options: TableOptions, sample: list[Row]) -> bool:
    """Whether spaces make more rows of values than the separator that gave `sample`."""
    if options.separator:
        return options.separator == " "
    spaced = {n for n, text in islice(_lines(content, options), SAMPLE_ROWS) if _values(text)}
    others = [row.cells for row in sample if row.line not in spaced and len(row.cells) > 1]
    return len(spaced) > sum(Kind.NUMBER in map(kind_of, cells) for cells in others)


def spaced_rows(content: Content, options: TableOptions) -> Iterator[Row]:
    """The two lines above values may be their names and units. Any other is a single cell."""
    waiting: list[tuple[int, str]] = []
    for number, text in _lines(content, options):
        if values := _values(text):
            yield from (Row(at, list(_headings(line, len(values)))) for at, line in waiting)
            yield Row(number, values)
            waiting = []
        else:
            waiting.append((number, text))
            if len(waiting) > 2:
                yield Row(waiting[0][0], [waiting.pop(0)[1]])
    yield from (Row(at, [line]) for at, line in waiting)


def _lines(content: Content, options: TableOptions) -> Iterator[tuple[int, str]]:
    pieces = Decoder(content, options.encoding).pieces(limits.MEGABYTE)
    lines = (line for piece, _ in pieces for line in piece.decode().removesuffix("\n").split("\n"))
    return ((number, line.strip()) for number, line in enumerate(lines, 1) if line.strip())


def _values(text: str) -> list[str]:
    """Empty for a line that is no row of values."""
    if re.search(r"[;|\t=]|[:,]\s", text):
        return []
    cells: list[str] = []
    for word in _WORD.findall(text):
        if "," in word and word[0] != '"' and kind_of(word) is not Kind.NUMBER:
            return []
        if not (word in ("V", "A", "W") and cells and kind_of(cells[-1]) is Kind.NUMBER):
            cells.append(word.strip('"'))
    kinds = list(map(kind_of, cells))
    texts = [cell for cell, kind in zip(cells, kinds, strict=True) if kind is Kind.TEXT]
    is_header = {Meaning.VOLTAGE, Meaning.CURRENT} <= {read_name(cell).meaning for cell in texts}
    return cells if kinds.count(Kind.NUMBER) >= max(2, len(texts)) and not is_header else []


@lru_cache(maxsize=256)
def _headings(text: str, width: int) -> tuple[str, ...]:
    bare = text.lstrip("#% ")
    words = [word.strip('"') for word in _WORD.findall(bare)]
    if re.search("[:=]", bare):
        return (text,)
    names = _with_their_units(words)
    for cells in (re.split(r"\s{2,}|\s*[\t,;]\s*", bare), names, words):
        if len(cells) == width and Kind.NUMBER not in map(kind_of, cells):
            return tuple(cell.strip('"') for cell in cells)
    groupings = (
        tuple(" ".join(names[a:b]) for a, b in pairwise((0, *cuts, len(names))))
        for cuts in islice(combinations(range(1, len(names)), width - 1), _MAX_GROUPINGS)
    )
    best = max(groupings, key=_sense, default=tuple(names))
    return best if _sense(best)[0] >= 2 and not re.search(r"\b\d\d", bare) else (text,)


def _with_their_units(words: list[str]) -> list[str]:
    """`Voltage 1 in V` is one name."""
    names: list[str] = []
    for word in words:
        is_unit = unit_of(word) and names and not (unit_of(names[-1]) or read_name(names[-1]).unit)
        if names and (is_unit or word[:1] in "([/" or word == "in" or word.isdigit()):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _sense(names: tuple[str, ...]) -> tuple[int, int]:
    meanings = {read_name(name).meaning for name in names} - {None, Meaning.OTHER}
    return len(meanings), sum(name[:1].isupper() for name in names)
