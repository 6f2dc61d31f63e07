"""A million strings, whose loggers all push at the same moment."""

from collections.abc import Iterator
from datetime import timedelta

from infra.benchmarks.harness import reference_plant, scratch_server
from infra.benchmarks.live_plants import closing_in, one_by_one, run_rounds
from sunwarden.tenants.directory import ensure_organization

TENANTS, PLANTS = 70, 1190


def run(plants: int = PLANTS) -> Iterator[str]:
    with scratch_server() as client:
        owners = [ensure_organization(f"Fleet {number}").id for number in range(TENANTS)]
        # An organization's plants are neighbours, 5 km apart.
        places = [(owners[n % TENANTS], n // TENANTS / 22) for n in range(plants)]
        scenario = closing_in(reference_plant(days=3), timedelta(minutes=45))
        yield from run_rounds(client, scenario, places, one_by_one)
