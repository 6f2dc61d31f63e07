"""100,000 strings, whose loggers all push at the same moment."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from uuid import UUID

import httpx

from infra.benchmarks.harness import reference_plant, scratch_server
from infra.benchmarks.loggers import Logger, dying, ending_now
from infra.benchmarks.meters import Meter
from infra.benchmarks.stored import wait_for_workers
from sunwarden.db.bulk import execute
from sunwarden.tenants.directory import ensure_organization

TENANTS, PLANTS_EACH, DAYS, ROUNDS, SENDERS = 20, 6, 8, 3, 12
# A push has its whole day analysed again, so late in the day is the worst.
HOUR = 16
DEAD = "INV2/CB3/S4"


def run() -> Iterator[str]:
    with scratch_server() as client:
        scenario, samples = ending_now(reference_plant(days=DAYS, weather=(1, 0, 0)), HOUR)
        scenario, first = dying(scenario, [DEAD], samples - 1), samples - ROUNDS
        organizations = [ensure_organization(f"Fleet {number}").id for number in range(TENANTS)]
        loggers = [
            # An organization's plants are neighbours, 5 km apart.
            Logger(owner, replace(scenario, seed=number, latitude=n / 22), name=f"Plant {n}")
            for number, (owner, n) in enumerate(
                (owner, n) for owner in organizations for n in range(PLANTS_EACH)
            )
        ]
        _round(client, loggers, 0, first)
        _wait_for_figures(organizations)
        strings = len(loggers) * len(scenario.string_names)
        yield f"{strings:,} strings in {len(loggers)} plants of {TENANTS} organizations"
        for sample in range(first, samples):
            assert not any(DEAD in logger.outages() for logger in loggers)
            logged = _log_position()
            with Meter() as meter:
                stored = _round(client, loggers, sample)
            yield f"stored in {stored:.1f} s, and analysed in {meter.seconds:.1f} s; {meter}"
            yield f"  {(_log_position() - logged) / 2**20:.0f} MB of write-ahead log"
        assert all(DEAD in logger.outages() for logger in loggers)
        with Meter() as meter:
            _wait_for_figures(organizations)
        yield f"performance figures, due every 15 minutes: {meter.seconds:.1f} s; {meter}"


def _round(client: httpx.Client, loggers: list[Logger], first: int, stop: int = 0) -> float:
    """Return the seconds until all pushes were acknowledged."""
    began = time.perf_counter()
    with ThreadPoolExecutor(SENDERS) as senders:
        list(senders.map(lambda logger: logger.push(client, first, stop), loggers))
    stored = time.perf_counter() - began
    # Twice, since a plant can queue a neighbour that was already done.
    for logger in loggers * 2:
        logger.wait_for_analysis()
    return stored


def _wait_for_figures(organizations: list[UUID]) -> None:
    for organization in organizations:
        wait_for_workers(organization)


def _log_position() -> float:

    [(position,)] = execute("SELECT pg_current_wal_lsn() - '0/0'", []).fetchall()
    return float(position)
