"""Twenty thousand roofs in one town, whose readings come in requests for many."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial

from infra.benchmarks.harness import roof, scratch_server
from infra.benchmarks.live_plants import closing_in, in_batches, run_rounds
from sunwarden.tenants.directory import ensure_organization

ROOFS, PER_REQUEST = 20_000, 200
# About 10 km.
TOWN_DEGREES = 0.09


def run(roofs: int = ROOFS) -> Iterator[str]:
    with scratch_server() as client:
        owner = ensure_organization("Roofs").id
        places = [(owner, TOWN_DEGREES * number / roofs) for number in range(roofs)]
        scenario = closing_in(roof(days=3), timedelta(minutes=60))
        yield from run_rounds(client, scenario, places, partial(in_batches, PER_REQUEST))
