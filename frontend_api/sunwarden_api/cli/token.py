"""`sunwarden token`: creates an API token."""

from datetime import UTC, datetime, timedelta

import click

from sunwarden_api.cli.session import audited_command, services

ROLES = ("owner", "administrator", "operator", "viewer")


@click.command()
@click.argument("organization")
@click.option("--name", default="command line", show_default=True, help="To know it by.")
@click.option("--role", type=click.Choice(ROLES), help="Else the least that its scope needs.")
@click.option(
    "--scope", type=click.Choice(("full", "read", "push")), default="full", show_default=True
)
@click.option("--days", type=click.IntRange(1, 3650), default=365, show_default=True, metavar="N")
def token(organization: str, name: str, role: str | None, scope: str, days: int) -> None:
    """Print a new API token: an administrator's, unless told otherwise."""
    with services(workers=False, create=False):
        from sunwarden.tenants.access import command_line_actor
        from sunwarden.tenants.directory import find_organization
        from sunwarden.tenants.models import Role, TokenScope
        from sunwarden.tenants.tokens import TokenTerms, issue_token

        end, owner = datetime.now(UTC) + timedelta(days), find_organization(organization)
        terms = TokenTerms(Role(role) if role else None, TokenScope(scope), expires_at=end)
        with audited_command(owner.id, "token") as change:
            row, text = issue_token(command_line_actor(owner.id), name, terms)
            change.is_of(row)
    click.echo(text)
