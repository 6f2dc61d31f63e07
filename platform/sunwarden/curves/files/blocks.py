"""Runs of points, each with the lines above or below that describe it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from sunwarden.curves.files.conditions import conditions_from
from sunwarden.curves.files.headers import CurveOptions, Header, header_by_names
from sunwarden.curves.files.settings import Setting, is_of_names, is_of_units, settings_in
from sunwarden.curves.files.sheet import Sheet, SheetRow
from sunwarden.errors import InputError


@dataclass
class PointBlock:
    """A run of points, with its header and the conditions written around it."""

    header: Header
    above: list[SheetRow]
    points: list[SheetRow]
    settings: list[Setting] = field(default_factory=list)


def find_blocks(sheet: Sheet, options: CurveOptions, header: Header | None) -> list[PointBlock]:
    """Divide a sheet into runs of points. `header` holds until the file has one of its own."""
    lines = sheet.lines
    above: list[SheetRow] = []
    points: list[SheetRow] = []
    blocks: list[PointBlock] = []
    for at, line in enumerate(lines):
        is_below = header is not None and line.number > header.line
        if header and is_below and header.holds(line) and not _is_named_by(above, lines[at - 1]):
            _check_width(sheet, header, line)
            if not points:
                blocks.append(PointBlock(header, above, points))
                above = []
            points.append(line)
        elif named := header_by_names(lines, at, options):
            is_repeat = header and points and named.names == header.names
            # A header comes again at the top of a printed page, too.
            if not (is_repeat and not above and _goes_on(named, points[-1], lines[at + 1 :][:2])):
                points = []
            header = named
        elif header and _is_part_of(header, line, above):
            continue
        elif not points or line.words() or _is_named_by(above, lines[at - 1]):
            above.append(line)
            if points and _parts_curves(above):
                points = []
    _assign_settings(blocks, above)
    return blocks


def _is_named_by(above: list[SheetRow], before: SheetRow) -> bool:
    """Whether the line after `before` has the values of conditions, and is no point."""
    if not above or above[-1] is not before:
        return False
    return is_of_names(above[-2] if above[1:] and is_of_units(before) else before)


def _is_part_of(header: Header, line: SheetRow, above: list[SheetRow]) -> bool:
    """A repeat of a header that was found by shape, or the units under any."""
    texts = [name.text for name in header.names]
    if line.cells == texts or (line.number == header.line and any(texts)):
        return True
    return is_of_units(line) and not (above and above[-1].number > header.line)


def _parts_curves(above: list[SheetRow]) -> bool:
    line = above[-1]
    if line.words() and len(line.words()) * 2 < line.count:
        return False
    conditions = conditions_from(settings_in([line] if line.words() else above[-3:]))
    has_weather = conditions.irradiance is not None or conditions.temperature is not None
    return has_weather or bool(conditions.label) or (bool(conditions.stamp) and line.count == 0)


def _goes_on(header: Header, last: SheetRow, following: list[SheetRow]) -> bool:
    before = last.value(header.pairs[0][0])
    after = [line.value(header.pairs[0][0]) for line in following if header.holds(line)]
    return bool(after) and abs(after[0] - before) < 0.4 * max(abs(before), abs(after[0]))


def _check_width(sheet: Sheet, header: Header, line: SheetRow) -> None:
    if not np.isnan(line.numbers[len(header.names) :]).all():
        raise InputError(
            f"{sheet.name}, row {line.number}: {len(line.cells)} fields under a header of "
            f"{len(header.names)}. If commas mark the decimals, or spaces part both words and "
            "fields, export it with semicolons."
        )


def _assign_settings(blocks: list[PointBlock], tail: list[SheetRow]) -> None:
    """What stands above the first block and below the last shows on which side each name goes."""
    if not blocks:
        return
    blocks[0].settings, last = settings_in(blocks[0].above), settings_in(tail)
    heading, footing = ({s.name for s in settings} for settings in (blocks[0].settings, last))
    for before, block in pairwise(blocks):
        adjoining = settings_in(list(_adjoining(before, block)))
        between = settings_in(block.above)
        for at, setting in enumerate(between):
            if setting.name in heading:
                comes_again = any(later[::2] == setting[::2] for later in between[at + 1 :])
                is_footer = setting.name in footing and comes_again
            else:
                is_footer = setting.name in footing or setting in adjoining
            (before if is_footer else block).settings.append(setting)
    blocks[-1].settings += last


def _adjoining(before: PointBlock, block: PointBlock) -> Iterator[SheetRow]:
    """The lines right under `before`, if a blank one parts them from `block`."""
    end = before.points[-1].number
    run = [line for n, line in enumerate(block.above, 1) if line.number == end + n]
    following = [*block.above[len(run) :], block.points[0]][0].number
    next_line = min(following, block.header.line) if block.header.line > end else following
    if next_line > end + len(run) + 1:
        yield from run
