"""Numbers the distinct cells of a column, so that each is looked at only once."""

import numpy as np
import polars as pl
from numpy.typing import NDArray


def factorize(cells: pl.Series) -> tuple[pl.Series, NDArray[np.intp]]:
    """The distinct cells in order of appearance, and the place of each cell among them.

    Cells are compared by a 64-bit hash, several times faster than a cast to categories. Two of a
    block's cells share one about once in a billion blocks.
    """
    cells = cells.fill_null("") if cells.has_nulls() else cells
    hashes = cells.hash().to_numpy()
    starts = np.flatnonzero(np.r_[True, hashes[1:] != hashes[:-1]][: len(hashes)])
    if len(starts) * 4 > len(hashes):
        firsts, places = _number(hashes)
        return cells.gather(firsts), places
    firsts, places = _number(hashes[starts])
    return cells.gather(starts[firsts]), np.repeat(places, np.diff(starts, append=len(hashes)))


def _number(hashes: NDArray[np.uint64]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    firsts = pl.Series(hashes).arg_unique().to_numpy().astype(np.intp)
    distinct = hashes[firsts]
    # A table indexed by the low bits places nearly all cells; a search places the rest.
    slots = 1 << max(len(distinct).bit_length() + 4, 12)
    table = np.zeros(slots, np.int32)
    table[distinct.view(np.int64) & (slots - 1)] = np.arange(len(distinct))
    places = table[hashes.view(np.int64) & (slots - 1)].astype(np.intp)
    missed = np.flatnonzero(distinct[places] != hashes)
    if len(missed):
        losers = np.flatnonzero(places[firsts] != np.arange(len(firsts)))
        losers = losers[np.argsort(distinct[losers])]
        places[missed] = losers[np.searchsorted(distinct[losers], hashes[missed])]
    return firsts, places
