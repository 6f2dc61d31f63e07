"""A whole curve's values in one cell, as databases export them: `[0.0, 0.5, …]` or `0;0,5;…`."""

import re

import numpy as np

from sunwarden.tables.cells import BLANKS
from sunwarden.tables.text_blocks import split_rows
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves.sweep import FEWEST_POINTS

_ANY_PARTING = re.compile(r"\s*[,;|]\s*|\s+")
# In a list with no dots, the first of these that it has parts it, and other commas mark decimals.
_PARTINGS = (re.compile(r"[;|]"), re.compile(r",?\s+"), _ANY_PARTING)


def listed(cell: str, fewest: int = FEWEST_POINTS) -> Floats | None:
    """Read a cell as a list of at least `fewest` values, with NaN for those that are blank."""
    if len(cell) < max(2 * fewest - 1, 1):
        return None
    bare = cell.strip("[]{}() \n").rstrip(";|,")
    partings = (_ANY_PARTING,) if "." in bare else _PARTINGS
    parting = next((each for each in partings if each.search(bare)), None)
    if not parting and not cell.startswith(("[", "{")):
        return None
    parts = (part.strip(" \n'\"") for part in (parting.split(bare) if parting else bare.split()))
    try:
        values = np.array(
            [np.nan if part.lower() in BLANKS else float(part.replace(",", ".")) for part in parts]
        )
    except ValueError:
        return None
    return values if np.count_nonzero(~np.isnan(values)) >= fewest else None


def separator_around_lists(lines: list[str]) -> str | None:
    """Find the separator under which two cells of a row are lists of one length, below a header.

    Counting values would find the lists' own separator.
    """
    for separator in ",;\t|":
        widths = set()
        for cells in (row.cells for line in lines for row in split_rows(line, separator, 1)):
            lengths = [len(values) for cell in cells if (values := listed(cell)) is not None]
            if len(cells) in widths and len(set(lengths)) < len(lengths):
                return separator
            if not lengths:
                widths.add(len(cells))
    return None
