"""`sunwarden inspect`: how a file would be read."""

import json
from dataclasses import asdict
from pathlib import Path

import click
from rich import box
from rich.console import Console
from rich.table import Table

from sunwarden.sources.inspection import Inspection, inspect_file
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.report import some_of
from sunwarden.sources.timestamps.stamps import ORDERS
from sunwarden_api.cli.options import file_form_options, from_options

_MAX_COLUMNS_SHOWN = 120


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--plant-file", is_flag=True, help="Print only the proposed plant file.")
@click.option("--time", multiple=True, help="The column of stamps; twice for a date and a time.")
@click.option("--date", help="The day of a file that has only times, as 2025-06-30.")
@click.option("--date-order", type=click.Choice(ORDERS))
@click.option("--device", help="The column that names each row's device.")
@click.option("--parameter", help="With a row per value, the column that says what it is.")
@click.option("--value", help="With a row per value, the column that holds it.")
@click.option("--unit", help="With a row per value, the column that holds its unit.")
@click.option("--header-row", type=int, help="The row of the column names; 0 for none.")
@click.option(
    "--keep-other-columns", is_flag=True, help="Propose all other numbers as named channels."
)
@file_form_options
def inspect(file: Path, as_json: bool, plant_file: bool, **settings: object) -> None:
    """Show how FILE would be read, and propose a plant file for it.

    The options are the settings of a plant file's source, for what FILE leaves open.
    """
    inspection = inspect_file(file, from_options(Mapping, settings))
    if as_json:
        click.echo(json.dumps(_document(inspection), indent=2))
    elif plant_file:
        click.echo(inspection.proposal.plant_file, nl=False)
    else:
        _show(inspection)


def _document(inspection: Inspection) -> dict[str, object]:
    document = asdict(inspection)
    del document["proposal"]
    return document | {
        "mapping": inspection.proposal.mapping.model_dump(mode="json", exclude_defaults=True),
        "plant_file": inspection.proposal.plant_file,
        "budget_kwh": inspection.proposal.budget_kwh,
    }


def _show(inspection: Inspection) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    with console.capture() as shown:
        console.print(_facts(inspection))
        console.print(_columns(inspection))
        for warning in inspection.report.warnings:
            console.print(f"Warning: {warning}", style="yellow")
        console.print("\nProposed plant file (--plant-file prints only this):\n", style="bold")
    # Through click, which can print any column's name under an ASCII locale.
    click.echo(shown.get() + inspection.proposal.plant_file, nl=False)


def _facts(inspection: Inspection) -> Table:
    facts = Table.grid(padding=(0, 2))
    facts.add_column(style="bold")
    form = (f"{name.replace('_', ' ')} {value!r}" for name, value in inspection.form.items())
    facts.add_row("File", ", ".join(form))
    facts.add_row("Layout", inspection.layout.replace("_", " "))
    facts.add_row("Time", f"{some_of(inspection.time)}, {inspection.first} to {inspection.last}")
    facts.add_row("Step", _step(inspection.step_seconds))
    facts.add_row("Rows", f"{inspection.rows:,}")
    if inspection.devices:
        facts.add_row("Devices", some_of(inspection.devices, 20))
    for entry in inspection.report.set_aside:
        rows = ", ".join(map(str, entry.rows[:10])) + (", …" if entry.count > 10 else "")
        facts.add_row("Set aside", f"{entry.count:,} ({entry.reason}): row {rows}")
    if inspection.report.sentinels:
        facts.add_row("Sentinels", f"{inspection.report.sentinels:,} codes for no reading")
    return facts


def _step(seconds: int | None) -> str:
    if seconds is None:
        return "unknown"
    units = ((86_400, "d"), (3600, "h"), (60, "min"), (1, "s"))
    return next(f"{seconds // size} {unit}" for size, unit in units if seconds % size == 0)


def _columns(inspection: Inspection) -> Table:
    hidden = len(inspection.columns) - _MAX_COLUMNS_SHOWN
    caption = f"and {hidden:,} more columns; --json lists them all" if hidden > 0 else None
    table = Table(box=box.SIMPLE_HEAD, caption=caption)
    table.add_column("Column", overflow="fold")
    table.add_column("Numbers", justify="right", no_wrap=True)
    table.add_column("Sum", justify="right", no_wrap=True)
    table.add_column("Channel", overflow="fold")
    for column in inspection.columns[:_MAX_COLUMNS_SHOWN]:
        total = f"{column.sum:,.2f}" if column.count and column.sum is not None else ""
        table.add_row(column.name, f"{column.count:,}", total, column.channel or "")
    return table
