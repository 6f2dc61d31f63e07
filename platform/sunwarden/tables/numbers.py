"""Numbers as people and spreadsheets write them."""

import math
import re
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sunwarden.tables.cells import BLANKS, UNIT, plain
from sunwarden.tables.options import DecimalMark

# 1.234 and 1,234 are each a fraction in one country and over a thousand in another.
_EITHER = r"[1-9]\d{0,2}[.,]\d{3}"
_PROOF: dict[DecimalMark, str] = {
    ".": r"[\d,'’\s]*\.\d+(?:[eE][-+]?\d+)?|[1-9]\d{0,2}(?:,\d{3}){2,}",
    ",": r"[\d.'’\s]*,\d+(?:[eE][-+]?\d+)?|[1-9]\d{0,2}(?:\.\d{3}){2,}",
}
_WRITTEN = {
    mark: re.compile(
        rf"(?P<before>[-+(]?) ?(?P<whole>[1-9]\d{{0,2}}(?:[{group}' ]\d{{2,3}})*[{group}' ]\d{{3}}"
        rf"|\d*)(?:[{mark}](?P<fraction>\d*))?(?P<exponent>e[-+]?\d+)?(?P<after>[-)]?)"
        rf" ?(?P<unit>{UNIT})?",
        re.IGNORECASE,
    )
    for mark, group in (".,", ",.")
}
_WHOLE_NUMBERS_TO_TELL = 3
_PREFIXED = re.compile(r"([kKMG]?)((?i:wh?|w/m2|wh/m2))")
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


@dataclass(frozen=True)
class MarkEvidence:
    """What some cells show about the decimal mark.

    `mark` is what most cells prove. `doubtful` is a cell that reads differently under each.
    """

    mark: DecimalMark | None
    doubtful: str | None


def mark_evidence(cells: pl.Series) -> MarkEvidence:
    marked = cells.filter(cells.str.contains(r"\d[.,]|[.,]\d")).unique(maintain_order=True)

    def matching(pattern: str) -> pl.Series:
        return marked.str.contains(rf"^[\s\-+−(]*(?:{pattern})[\s\-)]*(?i:{UNIT})?\s*$")

    either = matching(_EITHER)
    dots, commas = ((matching(_PROOF[mark]) & ~either).sum() for mark in _PROOF)
    mark: DecimalMark | None = None if dots == commas else "." if dots > commas else ","
    doubtful = marked.filter(either if dots == 0 else either | matching(_PROOF[","]))
    return MarkEvidence(mark, doubtful[0] if len(doubtful) else None)


def grouping_mark(cells: pl.Series) -> DecimalMark | None:
    """The mark of a column that runs 868, 951, 1,034, 1,120, in a file with no proof of either.

    Were those fractions, whole numbers would not keep to below 1,000, nor the rest to three digits.
    """
    distinct = cells.drop_nulls().unique().str.strip_chars()
    whole = distinct.str.contains(r"^[1-9]\d\d$").sum()
    if distinct.str.contains(r"^\d{4}").any() or whole < _WHOLE_NUMBERS_TO_TELL:
        return None
    marks = [m for m in _PROOF if distinct.str.contains(rf"^[1-9]\d?[{m}]\d{{3}}$").sum() >= 3]
    return marks[0] if len(marks) == 1 else None


def read_number(cell: str, mark: DecimalMark, unit: str | None = None) -> float | None:
    """Parse one cell as a number.

    NaN for a cell that says there is no value, and None for one that cannot be read. A unit beside
    the number must be the column's `unit`, or that with another prefix.
    """
    text = plain(cell)
    if text.lower() in BLANKS:
        return math.nan
    text = text.replace("−", "-").replace("–", "-").replace("’", "'").lstrip("'=").strip('"')
    written = _WRITTEN[mark].fullmatch(text)
    if not written or not (written["whole"] or written["fraction"]):
        return None
    sign = written["before"] + written["after"]
    scale = _scale(written["unit"], unit)
    if sign not in ("", "+", "-", "()") or scale is None:
        return None
    whole = re.sub(r"\D", "", written["whole"])
    value = float(f"{whole}.{written['fraction'] or 0}{written['exponent'] or ''}") * scale
    if not math.isfinite(value):
        return None
    return -value if sign in ("-", "()") else value


def _scale(written: str | None, unit: str | None) -> float | None:
    if written is None:
        return 1.0
    if unit is None:
        return None
    if written.casefold() == plain(unit).casefold():
        return 1.0
    have, want = _PREFIXED.fullmatch(written), _PREFIXED.fullmatch(plain(unit))
    if have and want and have[2].lower() == want[2].lower():
        return _PREFIXES[have[1]] / _PREFIXES[want[1]]
    return None


def read_numbers(
    cells: pl.Series, mark: DecimalMark, unit: str | None
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The values, with NaN for none, and the positions of the cells that cannot be read."""
    quick = _cast(cells, mark)
    if quick.null_count() > cells.null_count():
        group = "." if mark == "," else ","
        tidy = cells.str.strip_chars()
        grouped = tidy.str.contains(rf"^-?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{mark}]\d+)?$")
        tidy = tidy.str.replace_all(group, "", literal=True).zip_with(grouped, tidy)
        quick = _cast(tidy, mark)
    values = quick.to_numpy(writable=True)
    odd = np.flatnonzero((cells.is_not_null() & ~quick.is_finite().fill_null(False)).to_numpy())
    if not len(odd):
        return values, odd
    odd_cells = cells.gather(odd)
    distinct = odd_cells.unique()
    read = pl.Series([read_number(cell, mark, unit) for cell in distinct], dtype=pl.Float64)
    slow = odd_cells.replace_strict(distinct, read, return_dtype=pl.Float64)
    values[odd] = slow.to_numpy()
    return values, odd[slow.is_null().to_numpy()]


def _cast(cells: pl.Series, mark: DecimalMark) -> pl.Series:
    if mark == ",":
        # Swapped, so that a dot makes the cast fail.
        cells = cells.str.replace(".", "_", literal=True).str.replace(",", ".", literal=True)
    return cells.cast(pl.Float64, strict=False)
