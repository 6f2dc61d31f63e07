"""`sunwarden economics`: what faults cost, what to repair first, and which monitoring pays."""

import json
from pathlib import Path

import click

from sunwarden.economics import tables
from sunwarden.economics.catalogue import CREDIT, catalogue_with, published_catalogue
from sunwarden.economics.scenarios import read_scenario
from sunwarden.economics.studies import study
from sunwarden.errors import InputError
from sunwarden.utils.spreadsheets import Format, Sheet, as_csv, as_xlsx
from sunwarden_api.cli.economics_reports import Report, fmea_rows, stored_report, study_report
from sunwarden_api.cli.tables import print_tables
from sunwarden_kernels.economics.fmea import published_fmea
from sunwarden_kernels.economics.modes import PlantClass

FILE = click.Path(path_type=Path)


@click.command()
@click.argument("scenario", type=FILE, required=False)
@click.option(
    "--published",
    type=click.Choice([plant.value for plant in PlantClass]),
    help="Or the FMEA of a published plant.",
)
@click.option("--catalogue", is_flag=True, help="Or the published failure modes.")
@click.option("--organization", metavar="NAME", help="Or its repair queue and cost priorities.")
@click.option("--portfolio", metavar="NAME", help="Those of one of its portfolios.")
@click.option("--plant", metavar="NAME", help="Those of one plant, with its FMEA and solutions.")
@click.option(
    "--export", type=FILE, help="Also write a .xlsx with every table, or a .csv with one."
)
@click.option("--table", metavar="TITLE", help="Only the table with these words in its title.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def economics(
    scenario: Path | None,
    published: str | None,
    catalogue: bool,
    export: Path | None,
    table: str | None,
    as_json: bool,
    **stored: str | None,
) -> None:
    """Cost of detection, FMEA and net present value for a SCENARIO in TOML."""
    if [bool(scenario), bool(published), catalogue, any(stored.values())].count(True) != 1:
        raise InputError(
            "Give one of a scenario file, --published, --catalogue, or a stored --organization, "
            "--portfolio or --plant."
        )
    if export and export.suffix.lower()[1:] not in list(Format):
        raise InputError(f"--export: {export.name} must end in .csv or .xlsx.")
    modes = published_catalogue()
    if scenario:
        read = read_scenario(scenario)
        report = study_report(study(read, catalogue_with(read.modes)))
    elif published:
        ranked = published_fmea(modes.values(), PlantClass(published))
        heading = f"The {published} plant of {CREDIT}"
        report = Report(
            heading, {"fmea": fmea_rows(ranked)}, [tables.fmea_table(ranked, modes)], []
        )
    elif catalogue:
        listed = [{"id": code} | vars(mode) for code, mode in modes.items()]
        report = Report(f"After {CREDIT}", {"modes": listed}, [tables.catalogue_table(modes)], [])
    else:
        report = stored_report(**stored)
    chosen = _chosen(report.tables, table)
    if export:
        _write(export, chosen, report.notes)
    if as_json:
        click.echo(json.dumps(report.as_json(), indent=2, allow_nan=False))
    else:
        print_tables(report.heading, chosen, report.notes)


def _chosen(sheets: list[Sheet], words: str | None) -> list[Sheet]:
    if chosen := [table for table in sheets if (words or "").casefold() in table.title.casefold()]:
        return chosen
    raise InputError(f"--table: there are {', '.join(repr(table.title) for table in sheets)}.")


def _write(path: Path, chosen: list[Sheet], notes: list[str]) -> None:
    is_csv = path.suffix.lower() == ".csv"
    try:
        path.write_bytes(as_csv(chosen[0]) if is_csv else as_xlsx(chosen, notes))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    if is_csv and len(chosen) > 1:
        click.echo(f"{path} has the table {chosen[0].title!r}. --table picks another.", err=True)
