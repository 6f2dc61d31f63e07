"""Statuses that a file gives as words. Each known wording is stored as a code of its own."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sunwarden.sources.report import Report, some_of
from sunwarden.tables.cells import plain, words
from sunwarden.tables.distinct import factorize
from sunwarden.tables.table import Batch, Unreadable
from sunwarden_kernels.glossary import StatusMeaning as Meaning

# The codes count down from each meaning's first, and are stored: add words only at a list's end.
# A bare "Stop" or "Off" does not say that anyone asked for it, so it excuses nothing.
_WORDS = {
    (-1000, Meaning.NORMAL): "Running, Run, Normal, OK, On, On-grid, Grid connected, Online, "
    "Producing, Generating, MPP, MPPT, Standby, Waiting, Sleeping, Starting, Idle, Off, Offline, "
    "Stop, Stopped, Shutdown, Warning, Betrieb, Warten, Wrn, Grid connection, Wait, Sleep, "
    "Checking, Initializing, Night, Feeding, Einspeisung, Warnung, Aus",
    (-2000, Meaning.FAULT): "Fault, Faulted, Error, Failure, Alarm, Shutdown: fault, Fehler, "
    "Störung, Alm, Unexpected shutdown, On fault, Permanent fault",
    (-3000, Meaning.DERATING): "Derating, Derated, Throttled, Power limited, Abregelung, "
    "Self-derating",
    (-4000, Meaning.STOP): "Commanded stop, Shutdown: command, Remote stop, Remote shutdown, "
    "Manual stop, Key stop, Instructed shutdown, On command, Shutdown: power limited",
}
WORD_CODES = {
    first - place: (text, meaning)
    for (first, meaning), texts in _WORDS.items()
    for place, text in enumerate(texts.split(", "))
}
_BY_WORDS = {words(text): code for code, (text, _) in WORD_CODES.items()}
# It must be stored, since it ends the status before it.
UNKNOWN_WORDING = -1999
WORD_CODES[UNKNOWN_WORDING] = ("An unknown wording", Meaning.NORMAL)
# SMA's word for no status.
_BY_WORDS["nanstt"] = 0


def codes_of(cells: pl.Series) -> NDArray[np.float64]:
    """Return the code of each wording, and NaN for one that stands for a blank."""
    distinct, numbers = factorize(cells)
    return np.array([_code(cell or "") or np.nan for cell in distinct], np.float64)[numbers]


def _code(wording: str) -> int:
    """Of a state and its reason, as in `OFF: unexpected shutdown`, the less normal one counts."""
    if (whole := _BY_WORDS.get(words(wording))) is not None:
        return whole
    parts = (_BY_WORDS.get(words(part)) for part in re.split("[:：]", wording))
    return min(filter(None, parts), default=UNKNOWN_WORDING)


def read_status_words(
    batch: Batch,
    column: int,
    values: NDArray[np.float64],
    rows: NDArray[np.bool_],
    report: Report,
) -> None:
    """Put the codes of a column's words into its `values`, in these rows."""
    if not (unreadable := batch.unreadable.get(column)):
        return
    places, cells = unreadable
    chosen = rows[places]
    values[places[chosen]] = codes = codes_of(wordings := cells.filter(chosen))
    batch.unreadable[column] = Unreadable(places[~chosen], cells.filter(~chosen))
    if unknown := wordings.filter(codes == UNKNOWN_WORDING).unique().sort().to_list():
        report.warn(
            "These statuses are not known, and neither explain nor excuse anything: "
            f"{some_of([plain(wording)[:60] for wording in unknown])}."
        )
