"""Prints tables for people."""

from collections.abc import Sequence

import click
from rich import box
from rich import table as rich_table
from rich.console import Console
from rich.text import Text

from sunwarden.utils.spreadsheets import Cell, Sheet, is_blank

WIDTH = 132


def print_tables(heading: str, tables: Sequence[Sheet], notes: Sequence[str]) -> None:
    console = Console(markup=False, highlight=False, emoji=False, width=WIDTH)
    with console.capture() as shown:
        console.print(heading)
        for table in tables:
            console.print(Text(f"\n{table.title}", "bold"))
            console.print(_drawn(table) if table.rows else "None.")
        console.print()
        for note in notes:
            console.print(f"Note: {note}", style="yellow")
    # Through click, which can print any name under an ASCII locale.
    click.echo("\n".join(line.rstrip() for line in shown.get().splitlines()).strip("\n"))


def _drawn(table: Sheet) -> rich_table.Table:
    drawn = rich_table.Table(
        box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1)
    )
    places = [place for place, column in enumerate(table.columns) if not column.is_detail]
    cells = [
        [_text(row[place], table.columns[place].form) for place in places] for row in table.rows
    ]
    for number, column in enumerate(table.columns[place] for place in places):
        if column.form:
            # A figure is never cut, and its heading wraps to it.
            widest = max(_two_lines(column.heading), *(len(row[number]) for row in cells))
            drawn.add_column(column.heading, justify="right", width=widest)
        else:
            drawn.add_column(column.heading, overflow="fold")
    for row in cells:
        drawn.add_row(*row)
    return drawn


def _two_lines(heading: str) -> int:
    """The least width in which it takes no more."""
    spaces = (place for place, letter in enumerate(heading) if letter == " ")
    return min((max(at, len(heading) - at - 1) for at in spaces), default=len(heading))


def _text(cell: Cell, form: str) -> str:
    return "" if is_blank(cell) else format(cell, form).replace("%", " %" if form else "%")
