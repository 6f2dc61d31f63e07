"""Curves whose points run down the page: one or many, side by side or one below the other."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import isnan

import numpy as np

from sunwarden.curves.files.blocks import PointBlock
from sunwarden.curves.files.conditions import CurveConditions, conditions_from
from sunwarden.curves.files.headers import NAMING, Header, terms_of
from sunwarden.curves.files.settings import (
    Setting,
    is_marked,
    one_spaced,
    settings_beside,
)
from sunwarden.curves.files.sheet import SheetRow
from sunwarden.curves.files.traces import Trace, trace_of
from sunwarden.curves.files.vocabulary import MEASURES, Meaning, Name, read_name
from sunwarden.tables.cells import Kind, kind_of
from sunwarden_kernels.arrays import Floats, Mask
from sunwarden_kernels.curves.sweep import FEWEST_POINTS

_UNIT = re.compile(r"[\[(].*[\])]")

# Of the range of all voltages: a run that covers this much is a sweep, wherever it starts.
_MAX_OF_RANGE = 0.7
# A step back of less than this is noise.
_LEAST_OF_RANGE = 0.03
_STEADY = 0.03
_LABELS = (Meaning.LABEL, Meaning.MODULE)

# A column's value by the number of the line.
Key = dict[int, str]
_CURRENT = re.compile(rf"(?i){_UNIT.pattern}|(?<![^\W_])(current|amps?|i|(?<=_)a|^a)(?![^\W\d_])")


def owners(header: Header, named: list[tuple[Name, int]]) -> list[int | None]:
    """For each name and its place, the number of its pair of columns; None if it is of all.

    A name tells by sharing a word or number with one pair, as `G2` does with `I2`; or by coming
    again for each.
    """
    if len(header.pairs) == 1:
        return [None] * len(named)
    terms = [terms_of(header.names[amps]) for _, amps in header.pairs]
    common = set.intersection(*terms)
    uniques = [name_terms - common for name_terms in terms]
    repeats = defaultdict(list)
    for at, (name, _) in enumerate(named):
        repeats[name].append(at)
    pair_of: list[int | None] = [None] * len(named)
    for name, indices in repeats.items():
        name_terms = terms_of(name)
        marked = [pair for pair, unique in enumerate(uniques) if unique and unique <= name_terms]
        below = [_pair_below(header, named[at][1]) for at in indices]
        for occurrence, at in enumerate(indices):
            if len(marked) == 1:
                pair_of[at] = marked[0]
            elif len(indices) == len(header.pairs):
                pair_of[at] = occurrence
            elif len(set(below)) > 1:
                pair_of[at] = below[occurrence]
    return pair_of


def label_in_name(current: Name) -> CurveConditions:
    """What is left of it without the word for current and the unit."""
    return _labelled((_CURRENT if current.meaning else _UNIT).sub("", current.text).strip(" _-."))


def labels_above(header: Header, above: list[SheetRow]) -> list[CurveConditions]:
    """From the last row that has words, and no condition, above each pair."""
    for line in reversed(above):
        cells = [line.cell(amps) or line.cell(volts) for volts, amps in header.pairs]
        is_plain = not any(is_marked(cell) or read_name(cell).meaning for _, cell in line.words())
        if is_plain and not line.count and all(cells) and len(set(cells)) > 1:
            return list(map(_labelled, cells))
    return [CurveConditions()] * len(header.pairs)


def _labelled(text: str) -> CurveConditions:
    meaning = Meaning.TIME if kind_of(text) is Kind.TIME else Meaning.LABEL
    return conditions_from([Setting(Name("", meaning), text)])


def _pair_below(header: Header, place: int) -> int:
    shares_voltage = header.pairs[0][0] == header.pairs[1][0]
    starts = [pair[1] if shares_voltage else min(pair) for pair in header.pairs]
    return max(sum(start <= place for start in starts) - 1, 0)


def traces_in_columns(block: PointBlock, general: CurveConditions) -> Iterator[Trace]:
    header, descriptions = block.header, list(_descriptions(block, general))
    for group in _groups(header, block.points):
        for (volts, amps), (names, conditions) in zip(header.pairs, descriptions, strict=True):
            lines = [line for line in group if not isnan(line.value(volts) + line.value(amps))]
            voltage, current = _column(lines, volts), _column(lines, amps)
            v_name, i_name = header.names[volts], header.names[amps]
            for part in _sweeps(voltage, current) if lines else ():
                # A condition that is written once may stand in a row with no point.
                rows = group if part == slice(None) else lines[part]
                beside = conditions_from(settings_beside(names, rows))
                if rows is not group:
                    beside = beside.over(conditions_from(settings_beside(names, group)))
                beside = beside.over(conditions).noting(*_unsteady_light(names, lines[part]))
                yield trace_of(beside, voltage[part], v_name, current[part], i_name)


def _unsteady_light(names: list[Name], lines: list[SheetRow]) -> Iterator[str]:
    """A note, if the irradiance beside the points moves. One odd reading does not count."""
    places = [at for at, name in enumerate(names) if name.meaning is Meaning.IRRADIANCE]
    light = np.sort(_column(lines, places[0])) if places else np.empty(0)
    light = light[light > 0]
    if len(light) >= FEWEST_POINTS and (change := 1 - light[1] / light[-2]) > _STEADY:
        yield (
            f"The light was unsteady: {names[places[0]].text!r} changes by {100 * change:.0f} % "
            "during the sweep, which can pass for steps or resistance. Trace it again."
        )


def _descriptions(
    block: PointBlock, general: CurveConditions
) -> Iterator[tuple[list[Name], CurveConditions]]:
    """For each pair of columns: the names of those that are of it, and what is said around it."""
    header, settings = block.header, block.settings
    of_settings = owners(header, [(setting.name, setting.place) for setting in settings])
    of_columns = owners(header, [(name, at) for at, name in enumerate(header.names)])

    def said_of(pair: int | None) -> CurveConditions:
        return conditions_from(s for s, o in zip(settings, of_settings, strict=True) if o == pair)

    shared = said_of(None).over(general)
    if len(header.pairs) == 1:
        yield header.names, shared
        return
    for pair, label in enumerate(labels_above(header, block.above)):
        names = [
            name
            if owner in (None, pair) and at not in header.places
            else name._replace(meaning=None)
            for at, (name, owner) in enumerate(zip(header.names, of_columns, strict=True))
        ]
        named = label_in_name(header.names[header.pairs[pair][1]])
        yield names, label.over(said_of(pair)).over(named).over(shared)


def _column(lines: list[SheetRow], at: int) -> Floats:
    return np.array([line.value(at) for line in lines])


def _groups(header: Header, lines: list[SheetRow]) -> list[list[SheetRow]]:
    """By labels; then by the other columns that keep one value for the length of a curve."""
    labels: list[Key] = []
    others: list[Key] = []
    measures: list[Key] = []
    for at, name in enumerate(header.names):
        is_text = kind_of(lines[0].cell(at)) in (Kind.TEXT, Kind.TIME)
        if name.meaning in MEASURES and at not in header.places:
            cells = ["" if isnan(line.value(at)) else line.cell(at) for line in lines]
            measures.append(_filled(lines, cells))
        elif at not in header.places and (name.meaning in NAMING or (not name.meaning and is_text)):
            key = _filled(lines, [one_spaced(line.cell(at)) for line in lines])
            # An `id` that differs from row to row numbers the points.
            is_label = name.meaning in _LABELS and len({*key.values()}) * 3 <= len(lines)
            (labels if is_label else others).append(key)
    groups = _grouped(lines, labels)
    for key in others:
        groups = [part for group in groups for part in _parted(header, group, [key], 0.7)]
    # One odd reading of a sensor is no curve of its own.
    groups = [part for group in groups for part in _parted(header, group, measures, 1)]
    return sorted(groups, key=lambda group: group[0].number)


def _filled(lines: list[SheetRow], cells: list[str]) -> Key:
    """A value may be written only once for its curve."""
    key, last = {}, next(filter(None, cells), "")
    for line, cell in zip(lines, cells, strict=True):
        key[line.number] = last = cell or last
    return key


def _grouped(lines: list[SheetRow], keys: list[Key]) -> list[list[SheetRow]]:
    groups = defaultdict(list)
    for line in lines:
        groups[tuple([key[line.number] for key in keys])].append(line)
    return list(groups.values())


def _parted(
    header: Header, lines: list[SheetRow], keys: list[Key], share: float
) -> list[list[SheetRow]]:
    """Only if `share` of the points are then in whole sweeps: a slow one's seconds part it too."""
    if len(groups := _grouped(lines, keys)) == 1:
        return groups
    voltages = [_column(group, header.pairs[0][0]) for group in groups]
    voltages = [voltage[~np.isnan(voltage)] for voltage in voltages]
    every = np.concatenate(voltages)
    reach = float(np.ptp(every)) if len(every) else 0
    whole = [len(voltage) for voltage in voltages if _spans(voltage, reach)]
    return groups if len(whole) > 1 and sum(whole) >= share * len(every) else [lines]


def _spans(voltage: Floats, reach: float) -> bool:
    size = np.abs(voltage)
    return len(size) >= FEWEST_POINTS and bool(
        size.min() < 0.4 * size.max() or np.ptp(voltage) > _MAX_OF_RANGE * reach
    )


def _sweeps(voltage: Floats, current: Floats) -> list[slice]:
    """Where nothing else parts them, a new curve begins where the voltage jumps back."""
    size, reach = np.abs(voltage), float(np.ptp(voltage))
    larger = np.maximum(size[:-1], size[1:])
    is_jump = np.abs(np.diff(voltage)) > np.minimum(0.6 * larger, _MAX_OF_RANGE * reach)
    if parts := _with_short_sweeps(voltage, is_jump, reach):
        return parts
    jumps = np.flatnonzero(is_jump & (larger > 0.2 * size.max())) + 1
    parts = [slice(*ends) for ends in pairwise([0, *jumps, len(voltage)])]
    if not len(jumps) or not all(_is_sweep(voltage[part], reach) for part in parts):
        return [slice(None)]
    return list({(voltage[p].tobytes(), current[p].tobytes()): p for p in parts}.values())


def _with_short_sweeps(voltage: Floats, is_jump: Mask, reach: float) -> list[slice]:
    """Beside whole sweeps, a few points in order are one that was cut short, and no strays."""
    rises = np.diff(voltage)
    rises *= np.sign(np.median(rises)) if len(rises) else 1
    backs = np.flatnonzero(rises < -_LEAST_OF_RANGE * reach)
    if not 0 < len(backs) < len(voltage) / 3:
        return []
    parts = [slice(*ends) for ends in pairwise([0, *backs + 1, len(voltage)])]
    whole: list[Floats] = []
    short: list[Floats] = []
    for part in parts:
        steps = rises[part.start : part.stop - 1]
        (whole if _is_sweep(voltage[part], reach) else short).append(steps)
    is_sure = len(whole) > 1 or (len(whole) == 1 and is_jump[backs].all())
    is_parted = (
        is_sure
        and short
        and all(2 <= len(steps) < 9 and (steps > 0).all() for steps in short)
        and not any(steps[0] > 0.2 * reach for steps in whole)
    )
    return parts if is_parted else []


def _is_sweep(voltage: Floats, reach: float) -> bool:
    is_in_order = abs(voltage[-1] - voltage[0]) > 0.8 * np.ptp(voltage)
    return bool(is_in_order) and len(voltage) >= 10 and _spans(voltage, reach)
