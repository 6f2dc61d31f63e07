"""`sunwarden analyze`: a plant's files in, its faults out."""

import json
from pathlib import Path
from uuid import UUID

import click

from sunwarden.assets.plant_file import read_plant_file
from sunwarden.embedded.stack import Stack
from sunwarden_api.cli.options import organization_option
from sunwarden_api.cli.session import (
    audited_command,
    progress_bars,
    say,
    say_where_mail_is_kept,
    services,
    wait_for_analysis,
    warn,
)
from sunwarden_api.cli.summary import print_summary

MAX_CHANGES_SHOWN = 50


@click.command()
@click.argument("plant_file", metavar="PLANT.toml", type=click.Path(path_type=Path))
@organization_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON alone on standard output.")
def analyze(plant_file: Path, organization: str, as_json: bool) -> None:
    """Import a plant's files and print its faults. The organization is created if need be."""
    spec = read_plant_file(plant_file)
    with services() as stack:
        from sunwarden.intake.plant_files import load_plant_file
        from sunwarden.tenants.directory import ensure_organization
        from sunwarden.tenants.scope import tenant
        from sunwarden_api.cli.result import intake_of, result_of

        organization_id = ensure_organization(organization).id
        with progress_bars() as bars:
            bar = bars.add_task(f"Importing {spec.plant.name}", total=1)
            with audited_command(organization_id, "analyze") as change:
                loaded = load_plant_file(spec, lambda done: bars.update(bar, completed=done))
                change.is_of(loaded.plant)
            _say_changes(loaded.changes)
            wait_for_analysis(loaded.plant, stack, bars)
        with tenant(organization_id, snapshot=True):
            result = result_of(loaded.plant) | intake_of(loaded, spec.warnings)
        if not stack.has_courier():
            result["warnings"] += _send_messages(organization_id, stack)
    for warning in result["warnings"]:
        warn(warning)
    if as_json:
        click.echo(json.dumps(result, indent=2, allow_nan=False))
    else:
        print_summary(result)


def _say_changes(changes: list[str]) -> None:
    """Print the changes at once, since they are stored even if the wait is cut short."""
    if changes:
        say("The plant file changed the stored plant:")
    for sentence in changes[:MAX_CHANGES_SHOWN]:
        say(f"  {sentence}")
    if more := len(changes[MAX_CHANGES_SHOWN:]):
        say(f"  And {more:,} more.")


def _send_messages(organization_id: UUID, stack: Stack) -> list[str]:
    """Send the waiting messages, since the services stop with this command."""
    from sunwarden.notifications.dispatch import count_waiting, flush
    from sunwarden.notifications.models import DeliveryStatus

    tried = flush(organization_id)
    if any(delivery.status == DeliveryStatus.KEPT for delivery in tried):
        say_where_mail_is_kept(stack)
    if count := count_waiting(organization_id):
        addresses = f"{count} address{'es' * (count != 1)}"
        say(f"Messages for {addresses} are waiting, and `up` will send them.")
    return [f"Nothing has reached {d.address}: {d.error}" for d in tried if d.error]
