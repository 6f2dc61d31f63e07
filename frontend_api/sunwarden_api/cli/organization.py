"""`sunwarden organization`: creates an organization, or adds an owner."""

import sys

import click

from sunwarden.assets.values import EmailAddress, Spec
from sunwarden.errors import InputError
from sunwarden_api.cli.options import from_options
from sunwarden_api.cli.session import audited_command, say, services


class _Owner(Spec):
    owner: EmailAddress


@click.command()
@click.argument("name")
@click.option("--owner", required=True, metavar="EMAIL", help="Who is to own it.")
@click.option("--password-stdin", is_flag=True, help="Read their password, and print no link.")
def organization(name: str, owner: str, password_stdin: bool) -> None:
    """Create an organization, or give one another owner.

    Prints a link at which the owner sets a password.
    """
    email = from_options(_Owner, {"owner": owner}).owner
    password = sys.stdin.readline().rstrip("\r\n") if password_stdin else None
    with services(workers=False):
        from sunwarden.notifications.passwords import password_link
        from sunwarden.tenants.directory import add_member, ensure_organization
        from sunwarden.tenants.models import Role

        if password is not None:
            _check(password, email)
        row = ensure_organization(name)
        member = add_member(row.id, email, Role.OWNER)
        with audited_command(row.id, "organization") as change:
            change.is_of(member)
            if password is not None:
                member.user.set_password(password)
                member.user.save()
        say(f"{email} owns {row.name}.")
        if password is None:
            say("While Sunwarden is up, they can set a password at this link, once, for a day:")
            click.echo(password_link(member.user))


def _check(password: str, email: str) -> None:
    from django.contrib.auth.password_validation import validate_password
    from django.core.exceptions import ValidationError

    from sunwarden.tenants.models import User

    try:
        validate_password(password, User(email=email))
    except ValidationError as error:
        raise InputError(" ".join(error.messages)) from None
