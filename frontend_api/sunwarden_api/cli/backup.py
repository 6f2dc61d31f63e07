"""`sunwarden backup`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click
from rich.filesize import decimal

from sunwarden.backups.whole_files import whole_file
from sunwarden_api.cli.session import progress_bars, say, services


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option("--force", is_flag=True, help="Replace FILE, once the new backup is whole.")
def backup(file: Path, force: bool) -> None:
    """Save all organizations' data in one file. The service can keep running."""
    with whole_file(file, replace=force) as draft, services(workers=False, migrate=False):
        from sunwarden.backups.saving import save

        with one_bar() as on_progress:
            manifest = save(draft, warn, on_progress)
    click.echo(f"Saved {manifest.rows:,} rows in {file} ({decimal(file.stat().st_size)}).")


def warn(text: str) -> None:
    say(f"Warning: {text}")


@contextmanager
def one_bar() -> Iterator[Callable[[str, float], None]]:
    """It appears with the first progress, so that a refusal stands alone."""
    bars = progress_bars()
    bar = bars.add_task("", total=1)

    def show(doing: str, share: float) -> None:
        bars.update(bar, description=doing, completed=share)
        bars.start()

    try:
        yield show
    finally:
        if bars.live.is_started:
            bars.stop()
