"""Curves that take a row each: in pairs of cells, as two lists, or under a header of voltages."""

import re
from collections.abc import Iterator

import numpy as np

from sunwarden.curves.files.blocks import PointBlock
from sunwarden.curves.files.conditions import CurveConditions, conditions_from
from sunwarden.curves.files.lists import listed
from sunwarden.curves.files.settings import settings_beside, settings_in
from sunwarden.curves.files.sheet import SheetRow, number_in
from sunwarden.curves.files.traces import Trace, trace_of
from sunwarden.curves.files.vocabulary import NO_NAME, Meaning, Name, read_name
from sunwarden.tables.cells import Kind, kind_of
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves.sweep import FEWEST_POINTS

_AT_VOLTS = re.compile(r"(?i)(?:v|u|i ?(?:@|at))[ _=]*(-?[\d.]+) ?v?")


def has_a_curve_a_row(block: PointBlock) -> bool:
    """`V1,I1,V2,I2,…` are one curve's points if the voltage moves more across than down."""
    pairs = block.header.pairs
    if _has_lists(block):
        return True
    if len(pairs) < FEWEST_POINTS or pairs[0][0] == pairs[1][0]:
        return False
    table = np.array([[line.value(volts) for volts, _ in pairs] for line in block.points])
    down, across = (
        np.nanmedian(np.fmax.reduce(table, axis) - np.fmin.reduce(table, axis)) for axis in (0, 1)
    )
    return bool(across > down)


def _has_lists(block: PointBlock) -> bool:
    volts = block.header.pairs[0][0]
    cells = (line.cell(volts) for line in block.points if np.isnan(line.value(volts)))
    return any(listed(cell, 3) is not None for cell in cells)


def traces_in_rows(block: PointBlock, general: CurveConditions) -> Iterator[Trace]:
    names, pairs = block.header.names, block.header.pairs
    general = conditions_from(block.settings).over(general)
    volts, amps = pairs[0]
    used, has_lists = block.header.places, _has_lists(block)
    beside = [Name("", Meaning.OTHER) if at in used else name for at, name in enumerate(names)]
    for line in block.points:
        conditions = conditions_of_row(beside, line).over(general)
        voltage, current = listed(line.cell(volts), 0), listed(line.cell(amps), 0)
        if not has_lists or voltage is None or current is None:
            voltage, current = np.array([[line.value(at) for at in pair] for pair in pairs]).T
        if len(voltage) == len(current):
            yield trace_of(conditions, voltage, names[volts], current, names[amps])
        else:
            note = f"Row {line.number} has unlike numbers of voltages and currents."
            yield Trace(conditions.noting(note))


def traces_under_voltages(lines: list[SheetRow]) -> Iterator[Trace]:
    """A later row that is labelled as voltages takes the header's place."""
    start = next((at for at, line in enumerate(lines[:200]) if _voltages(line) is not None), None)
    if start is None:
        return
    general = conditions_from(settings_in(lines[:start]))
    header = voltages = None
    for line in lines[start:]:
        row_name = next((n for _, cell in line.words() if (n := read_name(cell)).meaning), NO_NAME)
        if header is None or row_name.meaning is Meaning.VOLTAGE or _repeats(header, line):
            header, voltages, volts = line, _voltages(line), row_name
            names = _names_beside(line, voltages)
        elif voltages is not None and _is_of_currents(row_name, volts):
            current = np.full(len(voltages), np.nan)
            current[: len(line.numbers)] = line.numbers[: len(voltages)]
            conditions = conditions_of_row(names, line).over(general)
            trace = trace_of(conditions, voltages, volts, current, row_name)
            if len(trace.voltage) or trace.conditions.stamp:
                yield trace


def _repeats(header: SheetRow, line: SheetRow) -> bool:
    """Voltages may come again with other values, under a name that is not known."""
    has_its_name = bool(header.words()) and line.words() == header.words()
    return line.cells == header.cells or (has_its_name and _voltages(line) is not None)


def _is_of_currents(row: Name, volts: Name) -> bool:
    """Translated currents count only where the file has no others, as its voltages show."""
    is_translated = row.meaning is Meaning.OTHER and volts.meaning is not Meaning.OTHER
    return row.meaning is not Meaning.POWER and not is_translated


def conditions_of_row(names: list[Name], line: SheetRow) -> CurveConditions:
    """Read the conditions in a curve's row. A first column is its label, whatever its name."""
    if names and names[0].meaning in (None, Meaning.VOLTAGE, Meaning.LABEL):
        is_time = kind_of(line.cell(0)) is Kind.TIME
        is_current = read_name(line.cell(0)).meaning in (Meaning.CURRENT, Meaning.DENSITY)
        is_label = names[0].meaning is Meaning.LABEL or not is_current
        meaning = Meaning.TIME if is_time else Meaning.LABEL if is_label else None
        names = [Name(names[0].text, meaning), *names[1:]]
    return conditions_from(settings_beside(names, [line]))


def _voltages(line: SheetRow) -> Floats | None:
    """NaN under the cells that name something else."""
    if len(line.cells) < FEWEST_POINTS + 2:
        return None
    values = line.numbers.copy()
    for at, cell in line.words():
        if (match := _AT_VOLTS.fullmatch(cell)) and (number := number_in(match[1])):
            values[at] = number[0]
    known = values[~np.isnan(values)]
    if len(known) < max(FEWEST_POINTS + 2, len(line.words()) - len(known)):
        return None
    labels = {read_name(cell).meaning for _, cell in line.words()[:3]}
    rises = np.diff(known) > 0
    is_ordered = rises.mean() > 0.9 or rises.mean() < 0.1
    # A table library numbers its columns when they have no names.
    is_count = np.array_equal(known, np.arange(len(known))) and not labels - {None}
    is_voltage = Meaning.VOLTAGE in labels or (is_ordered and Meaning.CURRENT not in labels)
    return values if is_voltage and not (is_count and len(known) > 60) else None


def _names_beside(header: SheetRow, voltages: Floats | None) -> list[Name]:
    beside = np.flatnonzero(np.isnan(voltages)).tolist() if voltages is not None else []
    names = [NO_NAME] * (max(beside, default=-1) + 1)
    for at in beside:
        names[at] = read_name(header.cells[at])
    return names
