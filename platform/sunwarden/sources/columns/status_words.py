"""Statuses that a file gives as words. Each known wording is stored as a code of its own."""

import numpy as np
from numpy.typing import NDArray

from sunwarden.tables.cells import words
from sunwarden.tables.distinct import factorize
from sunwarden.tables.table import Batch, Unreadable
from sunwarden_kernels.glossary import StatusMeaning as Meaning

# The codes count down from each meaning's first, and are stored: add words only at a list's end.
# A bare "Stop" or "Off" does not say that anyone asked for it, so it excuses nothing.
_WORDS = {
    (-1000, Meaning.NORMAL): "Running, Run, Normal, OK, On, On-grid, Grid connected, Online, "
    "Producing, Generating, MPP, MPPT, Standby, Waiting, Sleeping, Starting, Idle, Off, Offline, "
    "Stop, Stopped, Shutdown, Warning, Betrieb, Warten",
    (-2000, Meaning.FAULT): "Fault, Faulted, Error, Failure, Alarm, Shutdown: fault, Fehler, "
    "Störung",
    (-3000, Meaning.DERATING): "Derating, Derated, Throttled, Power limited, Abregelung",
    (-4000, Meaning.STOP): "Commanded stop, Shutdown: command, Remote stop, Remote shutdown, "
    "Manual stop, Key stop",
}
WORD_CODES = {
    first - place: (text, meaning)
    for (first, meaning), texts in _WORDS.items()
    for place, text in enumerate(texts.split(", "))
}
_BY_WORDS = {words(text): code for code, (text, _) in WORD_CODES.items()}


def read_status_words(
    batch: Batch, column: int, values: NDArray[np.float64], rows: NDArray[np.bool_] | None = None
) -> None:
    """Put the codes of a column's known words into its `values`, in all rows or in some."""
    if not (unreadable := batch.unreadable.get(column)):
        return
    places, cells = unreadable
    distinct, numbers = factorize(cells)
    codes = np.array([_BY_WORDS.get(words(cell or ""), np.nan) for cell in distinct])[numbers]
    known = ~np.isnan(codes) & (True if rows is None else rows[places])
    values[places[known]] = codes[known]
    batch.unreadable[column] = Unreadable(places[~known], cells.filter(~known))
