"""`sunwarden undo`: reverts an import."""

import click

from sunwarden.errors import NotFoundError
from sunwarden_api.cli.options import organization_option
from sunwarden_api.cli.session import audited_command, progress_bars, services, wait_for_analysis


@click.command()
@click.argument("import_id", metavar="IMPORT")
@organization_option
@click.option(
    "--force", is_flag=True, help="For an import of release 0.1.0, even if later readings are lost."
)
def undo(import_id: str, organization: str, force: bool) -> None:
    """Take back an import or a deletion, by the id that `imports` shows."""
    with services(create=False) as stack:
        from sunwarden.intake.models import Import
        from sunwarden.intake.undo import undo_import
        from sunwarden.tenants.directory import find_organization
        from sunwarden.utils.ids import split_id

        _, key = split_id(import_id) or (None, None)
        with audited_command(find_organization(organization).id, "undo") as change:
            if not key or not (record := Import.objects.filter(id=key).first()):
                raise NotFoundError(
                    f"The organization {organization!r} has no import {import_id!r}."
                )
            undo_import(record, force=force)
            change.is_of(record)
            plant = record.plant
        with progress_bars() as bars:
            wait_for_analysis(plant, stack, bars)
    click.echo(
        f"Undid: {record.name}." if record.is_deletion else f"Undid the import of {record.name}."
    )
