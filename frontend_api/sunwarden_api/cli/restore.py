"""`sunwarden restore`: loads a backup."""

from pathlib import Path

import click

from sunwarden.backups.archive import checked_archive
from sunwarden.embedded.home import Home
from sunwarden.embedded.watchdog import CHANGING, SERVING
from sunwarden.errors import ServiceError
from sunwarden_api.cli.session import progress_bar, say, services, warn


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option(
    "--drop-unsent",
    is_flag=True,
    help="Never send the messages that were waiting when the backup was made.",
)
def restore(file: Path, drop_unsent: bool) -> None:
    """Load a backup into a new home or an empty database."""
    with checked_archive(file) as archive:
        _require_not_up(home := Home.from_environment())
        with services(workers=False, migrate=False):
            from sunwarden.backups.restoring import restored
            from sunwarden.backups.secret_keys import adopt_key
            from sunwarden.backups.unsent import settle_unsent

            with progress_bar() as on_progress, restored(archive, on_progress):
                waiting = settle_unsent(drop=drop_unsent)
                key_warning = adopt_key(home, archive.manifest)
    if key_warning:
        warn(key_warning)
    if waiting:
        fate = "They were dropped" if drop_unsent else "`up` will send them, perhaps a second time"
        say(f"Messages and alarm events that were waiting at the backup: {waiting:,}. {fate}.")
    manifest = archive.manifest
    click.echo(f"Restored {manifest.rows:,} rows as of {manifest.made_at:%Y-%m-%d %H:%M} UTC.")


def _require_not_up(home: Home) -> None:
    """Refuse a running home, whose processes would go on signing with the replaced key."""
    with home.locked(CHANGING):
        if home.is_locked(SERVING):
            raise ServiceError(
                f"Sunwarden is up in {home.path}. A restore needs an empty database that is not "
                "in use: stop it, or set SUNWARDEN_HOME to a new folder."
            )
