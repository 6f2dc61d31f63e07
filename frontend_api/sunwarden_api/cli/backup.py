"""`sunwarden backup`: saves all data in one file."""

import os
from pathlib import Path

import click
from rich.filesize import decimal

from sunwarden.backups.whole_files import whole_file
from sunwarden_api.cli.session import progress_bar, services, warn


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option("--force", is_flag=True, help="Replace FILE, once the new backup is whole.")
def backup(file: Path, force: bool) -> None:
    """Save all organizations' data in one file. The service can keep running."""
    with (
        services(workers=False, migrate=False, create=False) as stack,
        whole_file(file, replace=force) as draft,
    ):
        from sunwarden.backups.saving import save

        if os.environ.get("DATABASE_URL") and not os.environ.get("SECRET_KEY"):
            warn(
                f"The key that is saved is that of {stack.home.path}. If the service runs with "
                "another, set SECRET_KEY to it, here and after a restore."
            )
        with progress_bar() as on_progress:
            manifest = save(draft, warn, on_progress)
    click.echo(f"Saved {manifest.rows:,} rows in {file} ({decimal(file.stat().st_size)}).")
