"""Several organizations' pushes and uploads. Like real loggers, they send until acknowledged."""

import io
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any
from uuid import UUID

import httpx
import numpy as np
import polars as pl

from infra.benchmarks.harness import token_headers
from infra.benchmarks.loggers import table_of
from sunwarden.assets.plants import save_plant
from sunwarden.demo.simulated import simulated_spec
from sunwarden.readings import store
from sunwarden.tenants.scope import tenant
from sunwarden.utils.ids import public_id
from sunwarden_kernels.simulation.plant import Simulation
from sunwarden_kernels.simulation.scenario import PlantedFault, Scenario

GIVES_UP_SECONDS = 300
_COMPARED = ("equipment__name", "kind", "severity", "started_at", "detected_at", "ended_at")


class Feed:
    """A plant whose readings come in so many `parts`, by `route`, in bodies of so many `rows`."""

    def __init__(self, organization: UUID, scenario: Scenario, route: str, parts: int, rows: int):
        days = scenario.days
        faults = (
            PlantedFault("INV1/CB1/S2", 0.3 * days + 0.45, days),
            PlantedFault("INV2", days // 2 + 0.45, days // 2 + 0.6),
            PlantedFault("INV3/CB2/S5", 0.4 * days, days, loss=0.25),
        )
        simulation = Simulation(replace(scenario, faults=faults))
        self._table = pl.concat(table_of(simulation, day) for day in simulation.days())
        self._parts = list(self._table.iter_slices(-(-len(self._table) // parts)))
        with tenant(organization):
            self.plant = save_plant(simulated_spec(simulation, name=f"Plant {scenario.seed}"))
        self._url, self._rows = f"/plants/{public_id(self.plant)}/{route}", rows
        self._headers = token_headers(organization)
        self.resent = 0

    def send(self, client: httpx.Client, part: int) -> None:
        for rows in self._parts[part].iter_slices(self._rows):
            rows.write_csv(body := io.BytesIO())
            post = partial(client.post, self._url, content=body.getvalue(), headers=self._headers)
            self._until_acknowledged(post)

    def _until_acknowledged(self, post: Callable[[], httpx.Response]) -> None:
        deadline = time.monotonic() + GIVES_UP_SECONDS
        while time.monotonic() < deadline:
            try:
                if not (answer := post()).is_server_error:
                    answer.raise_for_status()
                    return
            except httpx.TransportError:
                pass
            self.resent += 1
            time.sleep(0.5)
        raise TimeoutError(f"{self.plant.name} got no acknowledgement.")

    def count_readings(self) -> tuple[int, int]:
        """How many readings were acknowledged, and how many are stored as they were sent."""
        times = self._table["time"].str.to_datetime(time_zone="UTC").dt.epoch("s").to_numpy()
        sent = self._table.drop("time")
        stored = np.full(sent.shape, np.nan, np.float32)
        places = {name.partition(" ")[0]: place for place, name in enumerate(sent.columns)}
        with tenant(self.plant.organization_id):
            named = self.plant.channels.values_list("id", "equipment__name", "quantity")
            columns = {id: places[f"{name}.{quantity}"] for id, name, quantity in named}
            days = store.day_range(list(columns))
            for blocks in store.read(list(columns), *days) if days else ():
                _, rows, slots = np.intersect1d(times, blocks.grid.times, return_indices=True)
                at = np.ix_(rows, [columns[id] for id in blocks.channels.tolist()])
                stored[at] = np.fmax(stored[at], blocks.values[:, slots].T)
        return stored.size, int(np.count_nonzero(stored == sent.to_numpy()))

    def alarms(self) -> list[tuple[Any, ...]]:
        with tenant(self.plant.organization_id):
            alarms = self.plant.alarms.filter(withdrawn=False).order_by(*_COMPARED)
            return list(alarms.values_list(*_COMPARED, "lost_kwh", "periods", "summary"))


def feeds_of(organization: UUID, number: int, parts: int) -> list[Feed]:
    """A live plant and one with months to import, too far apart to be neighbours."""
    live = Scenario(seed=number, days=parts, has_sensors=True)
    history = replace(live, seed=100 + number, days=20 * parts, latitude=40)
    return [
        Feed(organization, live, "readings", parts, rows=6),
        Feed(organization, history, "imports", parts, rows=10 * 288),
    ]
