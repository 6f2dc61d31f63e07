"""Which columns hold voltage and current: by their names, as the user tells, or by their shape."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, groupby, permutations
from operator import itemgetter

import numpy as np

from sunwarden.curves.files.lists import listed
from sunwarden.curves.files.settings import is_of_names, is_of_units, with_unit, with_units
from sunwarden.curves.files.sheet import SheetRow
from sunwarden.curves.files.traces import MAX_VOLTS
from sunwarden.curves.files.units import name_and_unit, unit_of
from sunwarden.curves.files.vocabulary import KEY_POINTS, NO_NAME, Meaning, Name, read_name
from sunwarden.sources.columns.vocabulary import UNIT
from sunwarden.tables.cells import Kind, kind_of, normalize, words
from sunwarden.tables.options import TableOptions
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves.sweep import FEWEST_POINTS

NAMING = (Meaning.LABEL, Meaning.MODULE, Meaning.TIME)


class CurveOptions(TableOptions):
    """How a curve file is read. `voltage` and `current` name columns, or number them from 1."""

    voltage: str | None = None
    current: str | None = None


@dataclass(frozen=True)
class Header:
    """The names over some points. `pairs` are the places of each curve's voltage and current."""

    line: int
    names: list[Name]
    pairs: list[tuple[int, int]]

    @cached_property
    def places(self) -> set[int]:
        return {at for pair in self.pairs for at in pair}

    def holds(self, line: SheetRow) -> bool:
        return any(not np.isnan(line.value(v) + line.value(i)) for v, i in self.pairs) or all(
            listed(line.cell(place), 0) is not None for place in self.pairs[0]
        )


def names_at(lines: list[SheetRow], at: int) -> tuple[list[Name], list[SheetRow]]:
    """Read a line as the names of columns.

    With the units of the row below, or of a `Unit` column; and the first rows under them.
    """
    names, following = [read_name(cell) for cell in lines[at].cells], lines[at + 1 : at + 4]
    if following[1:] and is_of_units(following[0]):
        names, following = with_units(names, following[0]), following[1:]
    for place, name in enumerate(names[1:]):
        if (names[place].text, name.text) == ("A", "B"):
            names[place] = Name("A", None)
        elif following and normalize(name.text) in UNIT:
            names[place] = with_unit(names[place], following[0].cell(place + 1))
    return names, following


def header_by_names(lines: list[SheetRow], at: int, options: CurveOptions) -> Header | None:
    """Return the line as a header, if it names the voltage and current of the rows below."""
    line = lines[at]
    has_text = any(kind_of(cell) is Kind.TEXT for _, cell in line.words())
    if line.count > len(line.cells) / 2 + 1 or not has_text or _is_units(lines, at, options):
        return None
    names, following = names_at(lines, at)
    if not following:
        return None
    names = _apply_options(names, options)
    header = Header(line.number, names, _pair_up(names, following[0]))
    return header if header.pairs and any(map(header.holds, following)) else None


def header_by_shape(lines: list[SheetRow], options: CurveOptions) -> Header | None:
    """Find the columns of voltage and current from their values.

    Of the commonest kind of row. It has no pairs if the shape does not tell them.
    """
    shapes = [np.flatnonzero(~np.isnan(line.numbers)).tobytes() for line in lines]
    counts = Counter(shape for shape, line in zip(shapes, lines, strict=True) if line.count >= 2)
    usual = max(counts, key=counts.__getitem__, default=None)
    if usual is None or counts[usual] < FEWEST_POINTS:
        return None
    runs = [
        [line for _, line in run]
        for shape, run in groupby(zip(shapes, lines, strict=True), itemgetter(0))
        if shape == usual
    ]
    # One curve shows the shape better than several in unlike light.
    rows = max(runs, key=len) if max(map(len, runs)) >= 10 else list(chain(*runs))
    start, names = _names_above(lines, shapes.index(usual))
    names = _apply_options(names, options)
    if options.voltage or options.current:
        return Header(start, names, _pair_up(names, rows[-1]))
    table = np.array([[line.value(at) for at in range(min(len(names), 6))] for line in rows])
    places = range(len(names) if len(names) < 6 else 0)
    pairs = [pair for pair in permutations(places, 2) if _fits(table, *pair)]
    return Header(start, names, pairs if len(pairs) == 1 else [])


def terms_of(name: Name) -> set[str]:
    """Its words and numbers, without the unit."""
    return set(re.findall(r"\d+|[^\W\d]+", words(name_and_unit(name.text)[0])))


def _is_units(lines: list[SheetRow], at: int, options: CurveOptions) -> bool:
    """`V, A` is a header by itself, but not below another."""
    if not at or not is_of_units(lines[at]) or is_of_units(above := lines[at - 1]):
        return False
    has_key_points = any(read_name(cell).meaning in KEY_POINTS for _, cell in above.words())
    return (has_key_points and is_of_names(above)) or bool(header_by_names(lines, at - 1, options))


def _names_above(lines: list[SheetRow], first: int) -> tuple[int, list[Name]]:
    """The line after which the points begin, and the columns' names, which may be none."""
    width = len(lines[first].cells)
    at = first - 1 - (first > 1 and is_of_units(lines[first - 1]))
    if at >= 0 and not lines[at].count and len(lines[at].words()) >= max(2, width - 1):
        names = names_at(lines, at)[0]
        return lines[at].number, names + [NO_NAME] * (width - len(names))
    return lines[first].number - 1, [NO_NAME] * width


def _pair_up(names: list[Name], below: SheetRow) -> list[tuple[int, int]]:
    """Beside one voltage column and no current, each column that has no other meaning is one."""
    volts, amps, densities = (
        [at for at, name in enumerate(names) if name.meaning is meaning]
        for meaning in (Meaning.VOLTAGE, Meaning.CURRENT, Meaning.DENSITY)
    )
    amps = amps or densities
    if len(volts) == 1 and not amps:
        unexplained = [at for at, name in enumerate(names) if name.meaning in (None, *NAMING)]
        amps = [at for at in unexplained if at > volts[0] and not np.isnan(below.value(at))]
    if len(volts) == 1 or len(amps) == 1:
        return [(volts[0], at) for at in amps] if volts else []
    if len(volts) != len(amps):
        # Such as a test voltage beside numbered points.
        volts, amps = (
            [at for at in places if any(map(str.isdigit, terms_of(names[at])))]
            for places in (volts, amps)
        )
    return list(zip(volts, amps, strict=True)) if len(volts) == len(amps) else []


def _apply_options(names: list[Name], options: CurveOptions) -> list[Name]:
    for option, meaning in ((options.voltage, Meaning.VOLTAGE), (options.current, Meaning.CURRENT)):
        if option:
            names = [_apply_option(name, n, option, meaning) for n, name in enumerate(names, 1)]
    if not options.current:
        return names
    return [name._replace(meaning=name.meaning or Meaning.OTHER) for name in names]


def _apply_option(name: Name, number: int, option: str, meaning: Meaning) -> Name:
    """`option` may add a unit that the file lacks, as in `2 [mA]`."""
    aliases = (normalize(name.text), str(number), normalize(name_and_unit(name.text)[0]))
    bare, unit = name_and_unit(option)
    if normalize(option) in aliases:
        return name._replace(meaning=meaning)
    if unit and unit_of(unit) and not name.unit and normalize(bare) in aliases:
        return name._replace(meaning=meaning, unit=unit)
    return name._replace(meaning=Meaning.OTHER) if name.meaning is meaning else name


def _fits(table: Floats, volts: int, amps: int) -> bool:
    """Voltage is the larger, and current the one that stays level longer."""
    voltage, current = np.abs(table[:, [volts, amps]]).T
    if not MAX_VOLTS > voltage.max() > current.max() > 0:
        return False
    is_counter = len(table[0]) > 2 and bool((np.diff(voltage) == 1).all())
    x, y = voltage / voltage.max(), current / current.max()
    low, high = y[x < x.min() + 0.2], y[x > 0.97]
    # Power rises from nothing, where current is level.
    is_power = any(
        np.allclose(table[:, volts], table[:, amps] * other, 0.02, 0.2, equal_nan=True)
        for other in table.T
    )
    return not (is_counter or is_power) and low.min() > 0.6 and high.min() < 0.6
