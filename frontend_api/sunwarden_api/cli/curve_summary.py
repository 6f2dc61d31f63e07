"""The result of `curve`, for people."""

import textwrap
from collections import Counter
from collections.abc import Iterator

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sunwarden.curves.files.traces import Trace
from sunwarden.curves.results import CurveResult, Points

WIDTH, MAX_IN_FULL, MAX_LISTED = 100, 4, 200
HEADINGS = ("Isc, A", "Voc, V", "Imp, A", "Vmp, V", "Pmp, W", "Fill factor")
_FORMS = (".3f", ".2f", ".3f", ".2f", ",.1f", ".3f")

Curve = tuple[int, Trace, CurveResult]


def print_curves(curves: list[Curve]) -> None:
    console = Console(markup=False, highlight=False, emoji=False, width=WIDTH)
    with console.capture() as shown:
        if len(curves) > MAX_IN_FULL:
            _overview(console, curves)
        else:
            for number, trace, result in curves:
                _in_full(console, trace.title(number), result)
    # Through click, which can print Ω under an ASCII locale.
    click.echo("\n".join(line.rstrip() for line in shown.get().splitlines()).strip("\n"))


def _in_full(console: Console, title: str, result: CurveResult) -> None:
    console.print(Text(f"\n{title}", "bold"))
    if setting := result.setting():
        console.print(setting)
    if result.isc or result.voc:
        table = _table("", *HEADINGS)
        for name, points in (
            ("Measured", result),
            ("Expected", result.expected),
            ("At STC", result.stc),
        ):
            if points:
                table.add_row(name, *_figures(points))
        console.print(table)
    for line in (*_resistances(result), *_power(result)):
        console.print(line)
    for detail in result.details:
        console.print(Text(f"\n{detail.finding.title_text}", "bold red"))
        causes = f"Likely causes: {'; '.join(detail.causes)}."
        for text in (detail.evidence, causes, detail.check):
            console.print(textwrap.indent(textwrap.fill(text, WIDTH - 2), "  "))
    if not result.details and result.judged:
        console.print(Text(f"\n{result.verdict()}", "bold green"))
    for note in result.notes:
        console.print(f"Note: {note}", style="yellow")


def _resistances(result: CurveResult) -> Iterator[str]:
    ways = result.resistance_ways
    if result.series_resistance is not None:
        added = result.added_resistance
        excess = "" if added is None else f", which is {added:+.3f} Ω a module beside a new one"
        yield f"Series resistance: {result.series_resistance:.3f} Ω{excess}"
    others = {
        "slope at Voc": ways.slope,
        "at STC": ways.slope_at_stc,
        "analytic": ways.analytic,
        "increment": ways.increment,
    }
    if known := [f"{name} {ohms:.3f} Ω" for name, ohms in others.items() if ohms is not None]:
        yield f"The published ways: {', '.join(known)}"
    if result.shunt_resistance is not None:
        yield f"Shunt resistance: {result.shunt_resistance:,.0f} Ω"


def _power(result: CurveResult) -> Iterator[str]:
    if result.share_of_nameplate is None:
        return
    text = f"Power at STC: {100 * result.share_of_nameplate:.1f} % of the nameplate"
    if result.warranted_share is not None:
        verdict = "not shown to fall short" if result.meets_warranty else "short of it"
        text += f"; the warranty is {100 * result.warranted_share:.1f} %, and it is {verdict}"
    yield text


def _overview(console: Console, curves: list[Curve]) -> None:
    table = _table("Curve", *HEADINGS[:2], HEADINGS[4], "FF", "Added, Ω")
    table.add_column("Findings")
    usable = [curve for curve in curves if curve[2].isc or curve[2].voc]
    listed = usable if len(usable) <= MAX_LISTED else [c for c in usable if c[2].findings]
    for number, trace, result in listed:
        isc, voc, _, _, pmp, fill_factor = _figures(result)
        added = _figure(result.added_resistance, "+.2f")
        findings = ", ".join(finding.title_text.lower() for finding in result.findings)
        table.add_row(
            trace.title(number).removeprefix("Curve "), isc, voc, pmp, fill_factor, added, findings
        )
    if listed:
        console.print(table)
    counts = Counter(finding for _, _, result in usable for finding in result.findings)
    findings_text = ", ".join(
        f"{f.title_text.lower()} in {count:,}" for f, count in counts.most_common()
    )
    dark = (
        f" {len(curves) - len(usable):,} more are no curves." if len(usable) < len(curves) else ""
    )
    console.print(f"{len(usable):,} curves: {findings_text or 'no findings'}.{dark}")
    unusable = [curve for curve in curves if not (curve[2].isc or curve[2].voc)]
    # Those with no points at all say least.
    for number, trace, result in sorted(unusable, key=lambda c: not len(c[1].voltage))[
        :MAX_IN_FULL
    ]:
        console.print(f"{trace.title(number)}. {' '.join(result.notes)}", style="yellow")
    notes = Counter(note for _, _, result in usable for note in result.notes)
    for note, count in notes.most_common(5):
        console.print(f"Note for {count:,} of them: {note}", style="yellow")
    some = "Only those with findings are listed. " * (len(listed) < len(usable))
    console.print(f"{some}--only NUMBER shows a curve in full.")


def _table(first: str, *others: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column(first, overflow="fold", min_width=26 if first else 0)
    for heading in others:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _figures(points: Points) -> list[str]:
    return [
        _figure(getattr(points, n), f) for n, f in zip(Points.model_fields, _FORMS, strict=True)
    ]


def _figure(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)
