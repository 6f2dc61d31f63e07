"""Finds the curves in a file, whatever its layout."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from sunwarden.curves.files.blocks import find_blocks
from sunwarden.curves.files.columns import traces_in_columns
from sunwarden.curves.files.conditions import CurveConditions, conditions_from
from sunwarden.curves.files.headers import CurveOptions, Header, header_by_shape
from sunwarden.curves.files.key_points import read_key_points
from sunwarden.curves.files.rows import has_a_curve_a_row, traces_in_rows, traces_under_voltages
from sunwarden.curves.files.sheet import Sheet, read_sheet
from sunwarden.curves.files.traces import Trace
from sunwarden.curves.files.transposed import upright
from sunwarden.errors import InputError
from sunwarden_kernels.curves.sweep import FEWEST_POINTS

__all__ = ["CurveOptions", "read_curves"]

MAX_CURVES = 20_000


def read_curves(path: Path, options: CurveOptions, name: str | None = None) -> list[Trace]:
    """Return the curves of a file. `name` is how messages call the file."""
    sheet = read_sheet(path, name or path.name, options)
    traces = list(_in_blocks(sheet, options, None))
    if not _has_a_curve(traces):
        traces = _without_named_columns(sheet, options, bool(traces))
    traces = _without_powers(traces)
    if len(traces) > MAX_CURVES:
        raise InputError(f"{sheet.name} has over {MAX_CURVES:,} curves, which is the limit.")
    if not _has_a_curve(traces):
        raise InputError(f"{sheet.name} has no curve of {FEWEST_POINTS} points or more.")
    for trace in traces:
        if not trace.conditions.label.isascii():
            trace.conditions = trace.conditions.noting(*sheet.encoding_warnings)
    return traces


def _has_a_curve(traces: list[Trace]) -> bool:
    return not all(trace.is_too_short for trace in traces)


def _without_powers(traces: list[Trace]) -> list[Trace]:
    """A row or a column of power may have any name, but its values give it away."""
    return [
        trace
        for at, trace in enumerate(traces)
        if not any(map(trace.is_power_of, traces[max(at - 1, 0) : at] + traces[at + 1 : at + 2]))
    ]


def _in_blocks(sheet: Sheet, options: CurveOptions, header: Header | None) -> Iterator[Trace]:
    blocks = find_blocks(sheet, options, header)
    general = CurveConditions()
    for block in blocks:
        read = traces_in_rows if has_a_curve_a_row(block) else traces_in_columns
        yield from read(block, general)
        if block is blocks[0]:
            # What the first block says of the module holds for all; its weather is its own.
            first = conditions_from(block.settings)
            general = replace(
                first, label="", stamp="", irradiance=None, temperature=None, notes=()
            )


def _without_named_columns(sheet: Sheet, options: CurveOptions, has_header: bool) -> list[Trace]:
    """Points say more than the key points above them, so those come last."""
    has_options = options.voltage or options.current
    key_points, rest = ([], sheet.lines) if has_options else read_key_points(sheet.lines)
    if has_header:
        note = f"Only the key points were read: the curve has under {FEWEST_POINTS} points."
        return [replace(trace, conditions=trace.conditions.noting(note)) for trace in key_points]
    if not has_options and (turned := upright(sheet.lines)):
        traces = list(_in_blocks(replace(sheet, lines=turned), options, None))
        if _has_a_curve(traces):
            return traces
    if not has_options and (traces := list(traces_under_voltages(rest))):
        return traces
    header = header_by_shape(rest, options)
    if header and header.pairs:
        return list(_in_blocks(sheet, options, header))
    if header and key_points:
        note = f"Only the key points were read: the table below them {_ambiguity(header, options)}"
        return [replace(trace, conditions=trace.conditions.noting(note)) for trace in key_points]
    if header:
        raise InputError(f"{sheet.name} {_ambiguity(header, options)}", field="voltage")
    if not key_points:
        raise InputError(f"{sheet.name} has no columns of voltage and current with points in them.")
    return key_points


def _ambiguity(header: Header, options: CurveOptions) -> str:
    names = ", ".join(name.text for name in header.names if name.text)
    named = " and ".join(repr(text) for text in (options.voltage, options.current) if text)
    return (
        f"does not show which columns are voltage and current{named and f', given {named}'}. "
        f"It has {len(header.names)}{names and f': {names:.400}'}. Name them with `voltage` and "
        "`current` (--voltage, --current): by header or by number from 1, with any unit that the "
        "file lacks, as in `2 [mA]`."
    )
