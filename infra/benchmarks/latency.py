"""The time from the push that decides an outage to its event at a subscriber."""

import json
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from uuid import UUID

import httpx
import numpy as np
from websockets.sync.client import ClientConnection, connect
from websockets.typing import Subprotocol

from infra.benchmarks.harness import reference_plant, scratch_server, token_headers
from infra.benchmarks.loggers import Logger, dying, write_file
from sunwarden.analysis.status import statuses_of
from sunwarden.assets.plants import save_plant
from sunwarden.demo.simulated import simulated_spec
from sunwarden.intake.models import Import
from sunwarden.intake.uploads import progress_of
from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.scope import tenant
from sunwarden.utils.ids import public_id
from sunwarden_kernels.simulation.plant import Simulation

DAYS, TRIALS, FIRST_SAMPLE = 30, 30, 112
# Another organization's import: so many plants' files, each with a year.
BUSY_PLANTS = 4
SUBSCRIPTION = "subscription { alarmEvents { change alarm { equipment { name } } } }"


def run() -> Iterator[str]:
    with scratch_server() as client:
        scenario = reference_plant(days=DAYS + 1, weather=(1, 0, 0))
        names = scenario.string_names[::13][: 2 * TRIALS]
        owner, other = (ensure_organization(name).id for name in ("Latency", "Backfill"))
        logger = Logger(owner, dying(scenario, names, FIRST_SAMPLE), name="Reference")
        logger.push(client, 0, FIRST_SAMPLE)
        logger.wait_for_analysis()
        with _subscribed(client, logger.headers) as socket:

            def trial(number: int) -> float:
                logger.wait_for_analysis()
                began = time.perf_counter()
                logger.push(client, FIRST_SAMPLE + number)
                while f'"{names[number]}"' not in str(socket.recv(120)):
                    pass
                return time.perf_counter() - began

            yield f"seconds from the push to the event, over {TRIALS} pushes of 840 strings"
            yield f"alone: {_spread([trial(number) for number in range(TRIALS)])}"
            seconds = []
            with _importing(client, other) as progress:
                for number in range(TRIALS):
                    while next(progress) < number / TRIALS:
                        time.sleep(0.1)
                    seconds.append(trial(TRIALS + number))
            yield f"spread over another's import of {BUSY_PLANTS} plant-years: {_spread(seconds)}"


def _spread(seconds: list[float]) -> str:
    median, high, longest = np.quantile(seconds, [0.5, 0.95, 1])
    return f"median {median:.2f}, 95th percentile {high:.2f}, longest {longest:.2f}"


@contextmanager
def _subscribed(client: httpx.Client, headers: dict[str, str]) -> Iterator[ClientConnection]:
    url = str(client.base_url.copy_with(scheme="ws", path="/graphql"))
    with connect(url, subprotocols=[Subprotocol("graphql-transport-ws")], proxy=None) as socket:
        socket.send(json.dumps({"type": "connection_init", "payload": headers}))
        socket.recv()
        socket.send(
            json.dumps({"type": "subscribe", "id": "1", "payload": {"query": SUBSCRIPTION}})
        )
        yield socket


@contextmanager
def _importing(client: httpx.Client, organization: UUID) -> Iterator[Iterator[float]]:
    """Gives the share of the uploading, importing and analysing that is done."""

    simulation = Simulation(reference_plant(first_day=date(2021, 1, 1), days=365))
    with tenant(organization):
        plants = [
            save_plant(simulated_spec(simulation, name=f"Old {n}", longitude=10 * n))
            for n in range(BUSY_PLANTS)
        ]
    headers = token_headers(organization)

    def upload(id: str) -> None:
        with path.open("rb") as file:
            client.post(f"/plants/{id}/imports", content=file, headers=headers).raise_for_status()

    def share_done() -> float:
        with tenant(organization):
            imported = {record.plant_id: progress_of(record) for record in Import.objects.all()}
            statuses = statuses_of(plants)
        steps = (1 + share + (share == 1) * statuses[id].progress for id, share in imported.items())
        return sum(steps) / (3 * len(plants))

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as uploader:
        write_file(simulation, path := Path(folder) / "year.csv")
        uploads = uploader.map(upload, map(public_id, plants))
        yield iter(share_done, None)
        list(uploads)
