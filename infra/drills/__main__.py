"""`manage.py drill`: the same load twice, the second time with everything going wrong."""

import random
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from uuid import UUID

import click
from django import db

from infra.benchmarks.harness import client_of, scratch_services
from infra.drills.failures import FAILURES, add_poisoned_plant, second_scheduler
from infra.drills.load import Feed, feeds_of
from infra.drills.outages import OUTAGES
from sunwarden.analysis.status import status_of
from sunwarden.assets.models import Plant
from sunwarden.embedded.home import free_port
from sunwarden.embedded.stack import Stack
from sunwarden.monitoring.open_jobs import open_jobs
from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.scope import tenant

ORGANIZATIONS, PATIENCE_SECONDS = 2, 300


@click.command()
@click.option("--seed", default=1, show_default=True, help="For the failures' order and moments.")
def main(seed: int) -> None:
    """Kill, freeze, flush and restart the services under load, and check that nothing is lost."""
    with scratch_services(port=free_port()) as stack:
        undisturbed = _run(stack, "Undisturbed", None)
        with second_scheduler():
            disturbed = _run(stack, "Disturbed", random.Random(seed))
        passed = _compare(undisturbed, disturbed)
    click.echo("Nothing was lost." if passed else "The drill failed.")
    sys.exit(not passed)


def _run(stack: Stack, name: str, chance: random.Random | None) -> list[Feed]:
    owners = [ensure_organization(f"{name} {number}").id for number in range(ORGANIZATIONS)]
    failures = [*(FAILURES | OUTAGES).items()]
    feeds = [feed for n, owner in enumerate(owners) for feed in feeds_of(owner, n, len(failures))]
    began = time.monotonic()
    if chance:
        chance.shuffle(failures)
        add_poisoned_plant(owners[0])
    assert stack.port
    with client_of(stack.port) as client, ThreadPoolExecutor(len(feeds)) as senders:
        for part, (failure, cause) in enumerate(failures):
            _until(lambda: client.get("/readyz").is_success, stack, "Its services never answered.")
            sending = [senders.submit(feed.send, client, part) for feed in feeds]
            if chance:
                time.sleep(chance.uniform(0.2, 1.2))
                jobs = _until(partial(_open_jobs, owners), stack, "There was no work to disturb.")
                click.echo(f"With {jobs} jobs under way, {failure}.")
                cause(stack.home)
                db.connections.close_all()
                time.sleep(1)
                stack.supervise()
            while wait(sending, timeout=1).not_done:
                stack.supervise()
            for sent in sending:
                sent.result()
    _until(lambda: not _open_jobs(owners), stack, "The work was never finished.")
    resent = sum(feed.resent for feed in feeds)
    click.echo(f"{name}: {time.monotonic() - began:.0f} s, with {resent} bodies sent again.")
    return feeds


def _until(condition: Callable[[], int], stack: Stack, failure: str) -> int:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise click.ClickException(failure)
        stack.supervise()
        time.sleep(0.2)
    return result


def _open_jobs(owners: list[UUID]) -> int:
    count = 0
    for owner in owners:
        with tenant(owner):
            count += len(open_jobs(Plant.objects.exclude(name="Poisoned"), with_exports=False))
    return count


def _compare(undisturbed: list[Feed], disturbed: list[Feed]) -> bool:
    acknowledged, stored = map(
        sum, zip(*(feed.count_readings() for feed in disturbed), strict=True)
    )
    click.echo(f"{stored:,} of {acknowledged:,} acknowledged readings are stored as sent.")
    expected, found = ([feed.alarms() for feed in feeds] for feeds in (undisturbed, disturbed))
    verdict = "the same as" if found == expected else "NOT those of"
    click.echo(f"The {sum(map(len, found))} alarms are {verdict} the undisturbed run's.")
    with tenant(disturbed[0].plant.organization_id):
        error = status_of(Plant.objects.get(name="Poisoned")).error
    click.echo(f"The poisoned plant shows: {error.splitlines()[0] if error else 'nothing'}")
    return stored == acknowledged and found == expected and all(expected) and bool(error)


main(prog_name="manage.py drill")
