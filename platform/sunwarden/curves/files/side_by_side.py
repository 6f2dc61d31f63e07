"""Tells which of the curves that stand side by side a label or a condition is of."""

import re
from collections import defaultdict

from sunwarden.curves.files.conditions import CurveConditions, conditions_from
from sunwarden.curves.files.headers import Header, terms_of
from sunwarden.curves.files.settings import Setting, is_marked
from sunwarden.curves.files.sheet import SheetRow
from sunwarden.curves.files.vocabulary import Meaning, Name, read_name
from sunwarden.tables.cells import Kind, kind_of

_UNIT = re.compile(r"[\[(].*[\])]")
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
    marks = [own - common for own in terms]
    repeats = defaultdict(list)
    for at, (name, _) in enumerate(named):
        repeats[name].append(at)
    found: list[int | None] = [None] * len(named)
    for name, indices in repeats.items():
        own = terms_of(name)
        marked = [pair for pair, mark in enumerate(marks) if mark and mark <= own]
        below = [_pair_below(header, named[at][1]) for at in indices]
        for turn, at in enumerate(indices):
            if len(marked) == 1:
                found[at] = marked[0]
            elif len(indices) == len(header.pairs):
                found[at] = turn
            elif len(set(below)) > 1:
                found[at] = below[turn]
    return found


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
