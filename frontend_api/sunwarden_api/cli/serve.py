"""`sunwarden serve`."""

import os

import click

from sunwarden.errors import InputError, ServiceError
from sunwarden.services import broker, database, roles
from sunwarden.services.home import LOOPBACK
from sunwarden.services.roles import WORKERS, Role
from sunwarden_api.cli.options import port_option, role_argument

SHARED_SETTINGS = ("DATABASE_URL", "REDIS_URL", "SECRET_KEY", "SUNWARDEN_URL")


@click.command()
@role_argument
@click.option("--host", default=LOOPBACK, show_default=True, help="Where the web server listens.")
@port_option
@click.option(
    "--processes",
    type=click.IntRange(1),
    metavar="N",
    help="For web, 1; for live and backfill, one for each core, from 2 to 8.",
)
def serve(role: Role, host: str, port: int, processes: int | None) -> None:
    """Run one service in the foreground, on your own database and Redis."""
    if missing := [name for name in SHARED_SETTINGS if not os.environ.get(name)]:
        raise InputError(f"Set {', '.join(missing)}, to the same for every service.")
    if processes and role not in (Role.WEB, *WORKERS):
        raise InputError(f"The {role} is one process. For more, run it again.")
    if error := broker.ping(os.environ["REDIS_URL"]):
        raise ServiceError(f"Cannot reach Redis (REDIS_URL): {error}")
    database.prepare(lambda text: click.echo(text, err=True))
    database.disconnect()
    if role is Role.WEB:
        command = roles.web_command(host, port, processes or 1)
    else:
        command = roles.celery_command(role, processes)
    os.execvpe(command[0], command, roles.environment(role))
