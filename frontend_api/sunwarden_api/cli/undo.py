"""`sunwarden undo`: reverts an import."""

import click

from sunwarden_api.cli.options import organization_option
from sunwarden_api.cli.session import (
    audited_command,
    find_import,
    progress_bars,
    services,
    wait_for_analysis,
)


@click.command()
@click.argument("import_id", metavar="IMPORT")
@organization_option
@click.option(
    "--force", is_flag=True, help="For an import of release 0.1.0, even if later readings are lost."
)
def undo(import_id: str, organization: str, force: bool) -> None:
    """Take back an import or a deletion, by the id that `imports` shows."""
    with services(create=False) as stack:
        from sunwarden.intake.undo import undo_import
        from sunwarden.tenants.directory import find_organization

        with audited_command(find_organization(organization).id, "undo") as change:
            record = find_import(import_id, organization)
            undo_import(record, force=force)
            change.is_of(record)
            plant = record.plant
        with progress_bars() as bars:
            wait_for_analysis(plant, stack, bars)
    click.echo(
        f"Undid: {record.name}." if record.is_deletion else f"Undid the import of {record.name}."
    )
