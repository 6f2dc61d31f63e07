"""Finds the columns that are the phases or the tariffs of one power or energy, and adds them up."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sunwarden.sources.columns.units import fits
from sunwarden.tables.columns import Column
from sunwarden_kernels.glossary import Quantity

# By a column that the file lacks, the columns whose sum it would be.
Sums = dict[Column, list[Column]]

# Where a word begins and ends, also in `PacL1` and `phaseAPower`.
_START, _END = r"(?:(?<![A-Za-z\d])|(?<=[a-z])(?=[A-Z]))", r"(?![a-z\d])"
_PHASE_WORD, _PHASE = r"(?i:phase|fase|faza|phs|ph)", r"[123ABCRSTabcrst]"
_PHASES = re.compile(
    rf"{_START}(?:{_PHASE_WORD}[ _.-]?[Ll]?({_PHASE})|[Ll]([123])(?:-?N)?"
    rf"|({_PHASE})[ _-]?{_PHASE_WORD}|([RST])(?![A-Z])){_END}|([ABC])相"
)
_VOLTAGES = re.compile(r"(?i)\b[uv](?: ?ac ?([123rst])|([abc])n?|l([123])n?)\b")
_TARIFFS = re.compile(
    rf"{_START}(?i:(?:tarif[fa]*|tarief|taryfa|rate|register|fascia)[ _]?[tf]?[1-6]|[tf][1-6]"
    rf"|[hn]t|h[pc]|(?:(?:off|on|mid)[ _-]?)?peak|shoulder|dal|piek|normaal){_END}"
)
# OBIS codes: a tariff's register, as in 1.8.2, and a phase's power, as in 41.7.0.
_OBIS_TARIFF = re.compile(r"(?<=(?<!\d)[12][._]8[._])[1-6](?!\d)")
_OBIS_PHASE = re.compile(r"(?<![\d.])(?:[246](?=[12][._]7[._]0)|[357](?=6[._]7[._]0))")


def phase_of(name: str) -> int | None:
    """Return the number of the phase that a voltage is of."""
    if not (found := _PHASES.search(name) or _VOLTAGES.search(name)):
        return None
    return "123abcrst".index(next(filter(None, found.groups())).lower()) % 3 + 1


def find_sums(columns: Iterable[Column]) -> Sums:
    """Group the columns whose names differ only in a phase, or only in a tariff."""
    groups, names = defaultdict(list), set()
    for column in columns:
        names.add(column.name)
        is_energy = not column.unit or fits(column.unit, Quantity.ENERGY)
        if is_energy or fits(column.unit or "", Quantity.AC_POWER):
            for marks in (_PHASES, _OBIS_PHASE, *[_OBIS_TARIFF, _TARIFFS] * is_energy):
                if len(marks.findall(column.name)) == 1:
                    groups[_without(marks, column.name), column.unit, marks].append(column)
    sums = {}
    for (name, _, marks), parts in groups.items():
        if len(parts) > 1 and name not in names and (marks is not _PHASES or _are_all(parts)):
            names.add(name)
            heading, *labels = (_without(marks, t) for t in (parts[0].heading, *parts[0].labels))
            sums[replace(parts[0], name=name, heading=heading, labels=tuple(labels))] = parts
    return sums


def _are_all(phases: list[Column]) -> bool:
    """Three phases, or the two of a split-phase connection."""
    return sorted(phase_of(column.name) or 0 for column in phases) in ([1, 2], [1, 2, 3])


def _without(marks: re.Pattern[str], text: str) -> str:
    if marks is _OBIS_TARIFF:
        return marks.sub("0", text)
    if marks is _OBIS_PHASE:
        return marks.sub(lambda digit: "1" * (int(digit[0]) % 2), text)
    bare = re.sub(r"\(\s*\)|\[\s*\]", " ", marks.sub(" ", text))
    return " ".join(re.sub(r"[_.,:-]+ |(?<= )[_.,:-]+", " ", f" {bare} ").split())


def added_up(
    parts: NDArray[np.float64], device: NDArray[np.intp], *, blank_is_zero: bool
) -> NDArray[np.float64]:
    """Add up (parts, rows) of values. A row that lacks a part has no sum.

    A part that its device has in no row is not connected, like a single-phase inverter's L2.
    """
    known = ~np.isnan(parts)
    is_whole = known.any(axis=0)
    for present in () if blank_is_zero else known:
        is_whole &= present | (np.bincount(device, present) == 0)[device]
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.nansum(parts, axis=0)
    return np.where(is_whole & np.isfinite(sums), sums, np.nan)
