"""Names with their values: in the lines around a curve's points, or in the columns beside them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sunwarden.curves.files.sheet import SheetRow, number_in
from sunwarden.curves.files.units import unit_of
from sunwarden.curves.files.vocabulary import MEASURES, Meaning, Name, Rank, read_name
from sunwarden.sources.timestamps.stamp_text import read_stamp
from sunwarden.tables.cells import Kind, kind_of
from sunwarden_kernels.arrays import Floats

_OF_POINTS = (None, Meaning.VOLTAGE, Meaning.CURRENT, Meaning.DENSITY, Meaning.POWER, Meaning.OTHER)
# The colon of a time of day is no mark.
_MARKED = re.compile(r"([^\d:=][^:=]*?)\s*(?:=|(?<!\d):|:(?!\d\d(?!\d)))\s*(.*)")
_UNMARKED = re.compile(r"((?:[^\d(\[]|[(\[][^)\]]*[)\]])+?) +([-+]?\d.*)")
_MODULE = re.compile(r"(?i)(module?(?: type| model)?) +([a-z-]+\d\S{2,})")
_GAPS = (re.compile(r"\s*,\s*(?=\D)|\s+[-/]\s+|\s{2,}"), re.compile(r"\s+"))
_KEY = re.compile(r"[^\W\d](?:\D|[(\[][^)\]]*[)\]])*\d?")
_LONGEST = 400
_UNNAMED_TIME = Name("", Meaning.TIME, None, Rank.DOUBTFUL)


class Setting(NamedTuple):
    """A name with its value. `place` is the value's column."""

    name: Name
    text: str
    place: int = 0


def settings_in(lines: list[SheetRow]) -> list[Setting]:
    """Find the named values in some lines.

    A name and its value are in one cell, side by side, or one above the other.
    """
    settings: list[Setting] = []
    names: list[Name] = []
    for line in lines:
        if names and is_of_units(line):
            names = with_units(names, line)
        elif names and len(line.cells) >= len(names) - 1 and not is_of_names(line):
            settings += map(Setting, names, line.cells, range(len(names)))
            names = []
        elif is_of_names(line):
            names = [read_name(cell) for cell in line.cells]
        else:
            names = []
            settings += () if _heads_another_table(line) else _in_a_row(line.cells)
    return settings


def settings_beside(names: list[Name], lines: list[SheetRow]) -> Iterator[Setting]:
    """Find the named values of one curve.

    From the columns beside one curve's points. Of a measure that varies, the median counts.
    """
    has_irradiance = any(name.meaning is Meaning.IRRADIANCE for name in names)
    for at, name in enumerate(names):
        if name.meaning in _OF_POINTS:
            continue
        cells = [line.cell(at) for line in lines if line.cell(at)]
        numbers = np.array([line.value(at) for line in lines])
        numbers = numbers[~np.isnan(numbers)]
        if name.meaning in MEASURES and len(numbers):
            if not _is_clock(name, numbers, has_irradiance):
                yield Setting(name, f"{np.sort(numbers)[len(numbers) // 2]:.6f}", at)
        elif name.meaning is Meaning.TIME and len(numbers):
            if not _counts_seconds(numbers):
                yield Setting(name, f"{numbers[0]:.15g}", at)
        elif cells and (name.meaning is Meaning.TIME or len({*map(one_spaced, cells)}) == 1):
            yield Setting(name, cells[0], at)


def one_spaced(cell: str) -> str:
    return " ".join(cell.split())


def is_marked(cell: str) -> bool:
    """Tell whether the cell is a name followed by a colon or an equals sign."""
    return bool(_MARKED.fullmatch(cell[:_LONGEST]))


def is_of_names(line: SheetRow) -> bool:
    """Tell whether the line names conditions, whose values may be in the line below."""
    cells = [cell for cell in line.cells if cell]
    if line.count or any(kind_of(cell) is not Kind.TEXT or is_marked(cell) for cell in cells):
        return False
    known = [c for c in cells if read_name(c).meaning and not (unit_of(c) or _has_value(c))]
    # As in `Module,REC275PE,String,S1`.
    alternates = known == cells[::2] and any(map(str.isdigit, "".join(cells[1::2])))
    return len(known) >= 2 and not alternates


def is_of_units(line: SheetRow) -> bool:
    """Tell whether the line is a row of units."""
    cells = [] if line.count else [cell for _, cell in line.words()]
    others = [cell for cell in cells if not unit_of(cell)]
    has_names = any(
        read_name(cell).meaning in (Meaning.VOLTAGE, Meaning.CURRENT) for cell in others
    )
    fewest = max(2, len(others)) if others or len(line.cells) == 1 else 1
    return len(cells) - len(others) >= fewest and not has_names


def with_units(names: list[Name], units: SheetRow) -> list[Name]:
    return [with_unit(name, units.cell(at)) for at, name in enumerate(names)]


def with_unit(name: Name, cell: str) -> Name:
    return read_name(f"{name.text} [{unit}]") if (unit := unit_of(cell)) else name


def _heads_another_table(line: SheetRow) -> bool:
    """Many bare words that do not pair off, as in `interface channel name factor value`."""
    cells = [cell for cell in line.cells if cell]
    return len(cells) >= 5 and len(cells) % 2 == 1 and not re.search(r"[\d:=]", "".join(cells))


def _is_clock(name: Name, values: Floats, has_irradiance: bool) -> bool:
    """A bare `t` or `T` may be the time, which runs on where a temperature stays level."""
    if not re.fullmatch(r"[tT][ _]?\d*", name.text):
        return False
    if np.ptp(values) > min(5, 0.2 * np.abs(values).max()) and (np.diff(values) >= 0).all():
        return True
    always_rises = len(values) > 1 and bool((np.diff(values) > 0).all())
    return name.text.islower() and (always_rises or not has_irradiance)


def _counts_seconds(times: Floats) -> bool:
    """As days, a sweep's would last a quarter of an hour. Those since 1970 are a date."""
    return bool(np.ptp(times) > 0.01 and times[0] < 1e6)


def _has_value(cell: str) -> bool:
    """`G 850 W/m2` has, where `Temperature 2` may be a name."""
    parsed = number_in(_key_and_value(cell)[1])
    return bool(parsed and (parsed[0] > 20 or (parsed[1] and parsed[1][0] not in "([")))


def _in_a_row(cells: list[str]) -> Iterator[Setting]:
    # A file's separator need not be the one of its comments.
    parts = [
        (place, part)
        for place, cell in enumerate(_with_whole_numbers(cells))
        for piece in re.split(r"[;\t|]", cell[:_LONGEST])
        for part in _apart(piece.strip())
        if part
    ]
    while parts:
        place, part = parts.pop(0)
        part = part.lstrip("#% ").rstrip("# ")
        key, value = _key_and_value(part)
        if parts and not is_marked(part) and _is_numbered_name(part, parts[0][1]):
            key, value = part, ""
        name = read_name(key)
        if kind_of(part) is Kind.TIME and not name.meaning:
            name, value = _UNNAMED_TIME, part
        if not name.meaning:
            # As after `Conditions:`.
            parts[:0] = [(place, value)] * is_marked(value)
            continue
        if not value and parts[1:] and (unit := unit_of(parts[0][1])):
            name = name._replace(unit=unit)
            parts.pop(0)
        if value:
            parts.insert(0, (place, value))
        yield from _values(name, parts)


def _with_whole_numbers(cells: list[str]) -> list[str]:
    """A file's commas cut `Irradiance: 1,025 W/m2` in two."""
    cells = list(cells)
    for at in range(len(cells) - 1):
        is_cut = re.search(r"[:=] *-?\d+$", cells[at][-20:]) and kind_of(cells[at]) is Kind.TEXT
        if is_cut and re.match(r"\d{1,3}(?![\d:/-])", cells[at + 1]):
            cells[at : at + 2] = f"{cells[at]},{cells[at + 1]}", ""
    return cells


def _is_numbered_name(part: str, following: str) -> bool:
    is_measure = read_name(part).meaning in MEASURES and not _has_value(part)
    return is_measure and kind_of(following) is Kind.NUMBER


def _values(name: Name, parts: list[tuple[int, str]]) -> Iterator[Setting]:
    """Takes them from `parts`. There may be one for each of the curves below."""
    while parts:
        place, value = parts.pop(0)
        following = parts[0][1] if parts else ""
        is_clock = kind_of(following) is Kind.TIME and not read_stamp(following).has_date
        if (number_in(value) and unit_of(following)) or (is_clock and read_stamp(value).has_date):
            value += f" {parts.pop(0)[1]}"
        yield Setting(name, value, place)
        if parts and not _is_further_value(name, parts[0][1]):
            return


def _is_further_value(name: Name, part: str) -> bool:
    if kind_of(part) is not Kind.TEXT:
        return (kind_of(part) is Kind.TIME) == (name.meaning is Meaning.TIME)
    if name.meaning in MEASURES:
        return number_in(part) is not None
    is_like = name.meaning is Meaning.LABEL or (
        name.meaning is Meaning.MODULE and any(map(str.isdigit, part))
    )
    return is_like and not (is_marked(part) or read_name(part).meaning)


def _key_and_value(text: str) -> tuple[str, str]:
    match = _MARKED.fullmatch(text) or _UNMARKED.fullmatch(text) or _MODULE.fullmatch(text)
    return (match[1], match[2]) if match else (text, "")


def _apart(text: str) -> list[str]:
    """Each of the settings in `G = 850 W/m2 T = 45 °C`."""
    for gaps in _GAPS:
        for gap in gaps.finditer(text):
            head, rest = text[: gap.start()], text[gap.end() :]
            if _key_and_value(head)[1] and _follows_a_setting(head, rest):
                return [*_apart(head), *_apart(rest)]
    return [text]


def _follows_a_setting(head: str, rest: str) -> bool:
    key, value = _key_and_value(rest)
    if not (value and _KEY.fullmatch(key)) or is_marked(head) != is_marked(rest):
        return False
    first = key.split()[0]
    ends_the_value = unit_of(first) or first.upper() in ("AM", "PM", "UTC", "UHR")
    return not ends_the_value and (is_marked(rest) or read_name(key).meaning is not None)
