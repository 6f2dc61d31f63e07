"""What the benchmarks share."""

import sys
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from uuid import UUID

import httpx

from sunwarden.embedded.home import LOOPBACK, Home, free_port
from sunwarden.embedded.stack import Stack, running
from sunwarden.tenants.access import command_line_actor
from sunwarden.tenants.tokens import TokenTerms, issue_token
from sunwarden_kernels.simulation.scenario import Scenario

# 840 strings at 5 minutes, as in Tereso (2021).
reference_plant = partial(Scenario, seed=1, inverters=5, combiners=14, strings=12, step=300)
roof = partial(Scenario, seed=1, inverters=1, combiners=0, strings=2, step=300)


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeats))


def best_seconds_each(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """Time several works in alternation, so that a varying machine slows them alike."""
    rounds = [[best_seconds(work, 1) for work in works] for _ in range(repeats)]
    return [min(seconds) for seconds in zip(*rounds, strict=True)]


@contextmanager
def scratch_services(*, workers: bool = True, port: int | None = None) -> Iterator[Stack]:
    """Embedded services in a home that is thrown away."""
    say = partial(print, file=sys.stderr)
    with running(Home.from_environment(), say, workers=workers, port=port) as stack:
        yield stack


@contextmanager
def scratch_server() -> Iterator[httpx.Client]:
    """All the services, and a client of their web server."""
    with scratch_services(port=(port := free_port())), client_of(port) as client:
        while not client.get("/readyz").is_success:
            time.sleep(0.1)
        yield client


def client_of(port: int) -> httpx.Client:
    return httpx.Client(base_url=f"http://{LOOPBACK}:{port}", trust_env=False, timeout=600)


def token_headers(organization_id: UUID) -> dict[str, str]:
    with (actor := command_line_actor(organization_id)).tenant():
        return {"Authorization": f"Bearer {issue_token(actor, 'benchmark', TokenTerms())[1]}"}
