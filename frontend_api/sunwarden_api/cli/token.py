"""`sunwarden token`."""

import click

from sunwarden_api.cli.session import services


@click.command()
@click.argument("organization")
def token(organization: str) -> None:
    """Print a new administrator's API token."""
    with services(workers=False):
        from sunwarden.tenants.directory import find_organization
        from sunwarden.tenants.models import Role
        from sunwarden.tenants.tokens import issue

        click.echo(issue(find_organization(organization).id, "command line", Role.ADMINISTRATOR))
