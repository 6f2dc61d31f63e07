"""`sunwarden analyze`: a plant's files in, its faults out."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import click
from rich.progress import Progress, TaskID

from sunwarden.assets.plant_file import read_plant_file
from sunwarden_api.cli.session import progress_bars, say, services, wait_for_analysis
from sunwarden_api.cli.summary import print_summary


@click.command()
@click.argument("plant_file", metavar="PLANT.toml", type=click.Path(path_type=Path))
@click.option(
    "--organization",
    default="default",
    show_default=True,
    metavar="NAME",
    help="The plant's organization, created if need be.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON alone on standard output.")
def analyze(plant_file: Path, organization: str, as_json: bool) -> None:
    """Import a plant's files and print its faults."""
    described = read_plant_file(plant_file)
    files = described.files()
    with services() as stack:
        from sunwarden.assets.plants import save_plant
        from sunwarden.readings.imports import import_file
        from sunwarden.tenants.directory import ensure_organization
        from sunwarden.tenants.scope import tenant
        from sunwarden_api.cli.result import result_of

        organization_id = ensure_organization(organization).id
        warnings: list[str] = []
        with progress_bars() as bars:
            # One transaction, so that a bad file leaves the plant as it was.
            with tenant(organization_id):
                plant = save_plant(described.plant, described.sources)
                what = files[0][0].name if len(files) == 1 else f"{len(files)} files"
                bar = bars.add_task(f"Importing {what}", total=len(files), visible=bool(files))
                for done, (path, mapping) in enumerate(files):
                    stored = import_file(plant, path, mapping, partial(_advance, bars, bar, done))
                    warnings += [f"{path.name}: {text}" for text in stored.report["warnings"]]
                bars.update(bar, completed=len(files))
            wait_for_analysis(plant, stack, bars)
        with tenant(organization_id, snapshot=True):
            result: dict[str, Any] = result_of(plant) | {"warnings": warnings}
    for warning in warnings:
        say(f"Warning: {warning}")
    if as_json:
        click.echo(json.dumps(result, indent=2, allow_nan=False))
    else:
        print_summary(result)


def _advance(bars: Progress, bar: TaskID, done: int, share: float) -> None:
    bars.update(bar, completed=done + share)
