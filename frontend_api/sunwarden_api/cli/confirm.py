"""`sunwarden confirm`: answers an import that stopped to ask."""

import click

from sunwarden.errors import InputError
from sunwarden.utils.names import clean_name
from sunwarden_api.cli.options import organization_option
from sunwarden_api.cli.session import audited_command, find_import, services


@click.command()
@click.argument("import_id", metavar="IMPORT")
@organization_option
@click.option("--discard", is_flag=True, help="Give the file up instead.")
@click.option("--equipment", metavar="NAME", help="Store it as the file of this device.")
def confirm(import_id: str, organization: str, discard: bool, equipment: str | None) -> None:
    """Store an uploaded or watched file that stopped to ask, by the id that `imports` shows."""
    with services(workers=False, create=False):
        from sunwarden.intake.uploads import confirm_upload, discard_upload
        from sunwarden.tenants.directory import find_organization

        with audited_command(find_organization(organization).id, "confirm") as change:
            change.is_of(record := find_import(import_id, organization))
            if not record.questions:
                raise InputError(f"{record.name} waits for no answer.")
            if discard:
                discard_upload(record)
            else:
                named = {} if equipment is None else {"equipment": clean_name(equipment, "device")}
                confirm_upload(record, named)
    click.echo(
        f"Discarded {record.name}."
        if discard
        else f"{record.name} is queued. The running service stores it; `imports` shows the result."
    )
