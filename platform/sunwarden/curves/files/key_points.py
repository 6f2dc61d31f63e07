"""Curves of which a file has the key points alone: a row each, or one as a list."""

import numpy as np

from sunwarden.curves.files.conditions import conditions_from
from sunwarden.curves.files.headers import CurveOptions, header_by_shape, names_at
from sunwarden.curves.files.rows import conditions_of_row
from sunwarden.curves.files.settings import settings_in
from sunwarden.curves.files.sheet import SheetRow, number_in
from sunwarden.curves.files.traces import Trace, trace_of_key_points
from sunwarden.curves.files.units import unit_of
from sunwarden.curves.files.vocabulary import KEY_POINTS

_SEARCHED_LINES = 200


def read_key_points(lines: list[SheetRow]) -> tuple[list[Trace], list[SheetRow]]:
    """Return the curves given by key points, and the lines that may hold something else."""
    for at, header in enumerate(lines[:_SEARCHED_LINES]):
        if header.count:
            continue
        names = names_at(lines, at)[0]
        meanings = [name.meaning for name in names]
        if not all(meaning in meanings for meaning in KEY_POINTS):
            continue
        places = list(map(meanings.index, KEY_POINTS))
        general, end = conditions_from(settings_in(lines[:at])), _end(lines, at, places)
        traces = [
            trace_of_key_points(
                conditions_of_row(names, line).over(general),
                [(line.value(place), names[place]) for place in places],
            )
            for line in lines[at + 1 : end]
            if not np.isnan([line.value(place) for place in places]).all()
        ]
        if traces:
            return traces, lines[end:]
    return _from_a_list(lines[:_SEARCHED_LINES]), lines


def _end(lines: list[SheetRow], header: int, places: list[int]) -> int:
    """At the header of another table whose first row is no key points, or at bare points."""
    for at in range(header + 2, len(lines) - 1):
        line, following = lines[at : at + 2]
        isc, voc, imp, vmp = (abs(following.value(place)) for place in places)
        is_header = not line.count and len(line.words()) > 1 and line.cells != lines[header].cells
        if is_header and following.count > 1 and not (isc > imp > 0 and voc > vmp > 0):
            return at
    rows = [at for at in range(header + 1, len(lines)) if lines[at].count]
    narrower = next((at for at in rows if lines[at].count < lines[rows[0]].count), len(lines))
    bare = header_by_shape(lines[narrower:], CurveOptions())
    return narrower if bare and bare.pairs and len(bare.names) < len(places) else len(lines)


def _from_a_list(lines: list[SheetRow]) -> list[Trace]:
    settings = settings_in([line for line in lines if line.words()])
    listed = {
        name.meaning: (parsed[0], name._replace(unit=unit_of(parsed[1]) or name.unit))
        for name, text, _ in reversed(settings)
        if (parsed := number_in(text))
    }
    if not all(meaning in listed for meaning in KEY_POINTS):
        return []
    return [trace_of_key_points(conditions_from(settings), [listed[m] for m in KEY_POINTS])]
