"""Tables that lie on their side: a row of voltages, a row of currents, and others like them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, zip_longest

import numpy as np

from sunwarden.curves.files.sheet import SheetRow
from sunwarden.curves.files.vocabulary import Meaning, read_name
from sunwarden.tables.cells import words

_FEWEST_VALUES = 2


def upright(lines: list[SheetRow]) -> list[SheetRow] | None:
    """Turn each such table so that its rows are columns. None if there is none."""
    turned: list[SheetRow] = []
    added, has_table = 0, False
    for rows in _runs(lines):
        meanings = {read_name(row.cells[0]).meaning for row in rows}
        if Meaning.VOLTAGE in meanings and meanings & {Meaning.CURRENT, Meaning.DENSITY}:
            turned += _turned(rows, rows[0].number + added)
            added, has_table = turned[-1].number - rows[-1].number, True
        else:
            turned += (replace(row, number=row.number + added) for row in rows)
    return turned if has_table else None


def _runs(lines: list[SheetRow]) -> Iterator[list[SheetRow]]:
    """Each run of named rows of values, until its first name comes again; other lines alone."""
    for is_named, group in groupby(lines, _is_named_row):
        run: list[SheetRow] = []
        for line in group:
            if run and (not is_named or words(line.cells[0]) == words(run[0].cells[0])):
                yield run
                run = []
            run.append(line)
        yield run


def _is_named_row(line: SheetRow) -> bool:
    places = [at for at, _ in line.words()]
    # A unit may stand after the name.
    return line.count >= _FEWEST_VALUES and places in ([0], [0, 1])


def _turned(rows: list[SheetRow], first_number: int) -> Iterator[SheetRow]:
    cells = zip_longest(*(row.cells for row in rows), fillvalue="")
    numbers = zip_longest(*(row.numbers for row in rows), fillvalue=np.nan)
    for number, (texts, values) in enumerate(zip(cells, numbers, strict=True), first_number):
        if any(texts):
            yield SheetRow(number, list(texts), np.array(values))
