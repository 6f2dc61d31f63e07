"""`sunwarden fleet`: previews, applies or downloads a fleet sheet."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sunwarden.errors import InputError
from sunwarden.tables.options import TableOptions
from sunwarden.utils.spreadsheets import Format, as_csv, as_xlsx
from sunwarden_api.cli.options import file_form_options, from_options, organization_option
from sunwarden_api.cli.session import audited_command, services

if TYPE_CHECKING:
    from sunwarden.assets.fleet.plan import FleetPlan


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@organization_option
@click.option("--apply", is_flag=True, help="Make the changes. Without it they are only shown.")
@click.option("--download", is_flag=True, help="Write the present fleet to FILE, a new one.")
@file_form_options
def fleet(file: Path, organization: str, apply: bool, download: bool, **form: object) -> None:
    """Create or update many plants and their equipment from one spreadsheet."""
    if apply and download:
        raise click.UsageError("Give --apply or --download, not both.")
    options = from_options(TableOptions, form)
    with services(workers=False):
        from sunwarden.assets.fleet.imports import import_fleet, preview_fleet
        from sunwarden.assets.fleet.reading import read_fleet_sheet
        from sunwarden.tenants.access import command_line_actor
        from sunwarden.tenants.directory import ensure_organization

        actor = command_line_actor(ensure_organization(organization).id)
        if download:
            with actor.tenant(snapshot=True):
                _download(file)
            return
        sheet = read_fleet_sheet(file, options, file.name)
        with audited_command(actor.organization_id, "fleet") if apply else actor.tenant():
            plan = (import_fleet if apply else preview_fleet)(sheet, actor)
    for warning in plan.warnings:
        click.echo(f"Warning: {warning}", err=True)
    plan.require_no_problems()
    _print(plan)
    click.echo("Applied." if apply else "Nothing was changed. To apply the sheet, add --apply.")


def _download(file: Path) -> None:
    from sunwarden.assets.fleet.stored import NOTES, fleet_tables

    is_csv = file.suffix.lower() == ".csv"
    tables = fleet_tables(Format.CSV if is_csv else Format.XLSX)
    try:
        with file.open("xb") as new:
            new.write(as_csv(tables[0]) if is_csv else as_xlsx(tables, NOTES))
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror}.") from None


def _print(plan: "FleetPlan") -> None:
    from sunwarden.assets.fleet.stored import as_text

    for name in plan.new_portfolios.values():
        click.echo(f"New portfolio: {name}")
    for plant in plan.plants:
        for step in (each for each in (plant, *plant.equipment) if each.changes):
            values = (
                f"{key} {'' if old is None else f'{as_text(old)} -> '}{as_text(new)}"
                for key, old, new in step.changes
            )
            name = plant.name if step is plant else f"{plant.name}, {step.name}"
            click.echo(f"{name} ({step.outcome}): {', '.join(values)}")
    equipment = [step for plant in plan.plants for step in plant.equipment]
    for what, steps in (("Plants", plan.plants), ("Equipment", equipment)):
        counts = Counter(step.outcome for step in steps)
        click.echo(f"{what}: {', '.join(f'{n:,} {o}' for o, n in counts.items()) or 'none'}.")
