"""Many copies of a simulated plant, whose day is about to close, and rounds of their pushes."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from uuid import UUID
from zoneinfo import ZoneInfo

import httpx
import numpy as np
from django.db.models import Q
from django.db.models.functions import Now

from infra.benchmarks.harness import token_headers
from infra.benchmarks.loggers import dying, table_of
from infra.benchmarks.meters import Meter
from sunwarden.alarms.models import Alarm
from sunwarden.assets.plants import save_plant
from sunwarden.db.bulk import execute
from sunwarden.demo.simulated import frames_of, simulated_spec
from sunwarden.jobs.models import Job
from sunwarden.readings.writer import Writer
from sunwarden.tenants.scope import tenant
from sunwarden.utils.ids import public_id
from sunwarden_kernels.detection.day import CLOSES_AT
from sunwarden_kernels.detection.screening import REFRESH_SECONDS
from sunwarden_kernels.simulation.plant import Simulation
from sunwarden_kernels.simulation.scenario import Scenario
from sunwarden_kernels.sun import sky_over

# The solar hour at which a day closes on the equator, near enough.
CLOSING_HOUR = 16.75
# The rounds that are measured before the one that closes the day.
ROUNDS_BEFORE = 3
# One plant in so many has a string that dies, and is certain in the last of those rounds.
FAULTY_EVERY = 100
SENDERS = 8


class Model:
    """A simulated plant's readings, which all its copies share."""

    def __init__(self, scenario: Scenario) -> None:
        self.simulation = simulation = Simulation(scenario)
        *self._earlier, self._today = simulation.days()
        self._table = table_of(simulation, self._today)
        self.header, *self.rows = self._table.write_csv().splitlines()
        today = self._today
        so_far = sky_over(simulation.site, today.start, today.end, scenario.step).clear.cumsum()
        self.closing_sample = int(so_far.searchsorted(CLOSES_AT * so_far[-1]))
        self._step, self.channels = scenario.step, cache(self._channels)

    def store(self, until_sample: int, **plant_fields: object) -> str:
        """Make a plant that has the readings before that sample of the last day."""
        plant = save_plant(simulated_spec(self.simulation, **plant_fields))
        writer, last = Writer(plant), self._today.start + (until_sample - 1) * self._step
        for day in (*self._earlier, self._today):
            for frame in frames_of(self.simulation, day):
                writer.write(frame.until(last), self._step)
        writer.finish()
        return public_id(plant)

    def csv(self, sample: int) -> str:
        return f"{self.header}\n{self.rows[sample]}"

    def _channels(self, sample: int) -> str:
        """The sample as the JSON of a batch."""
        (_, stamp), *cells = self._table.row(sample, named=True).items()
        return json.dumps([{"channel": c, "times": [stamp], "values": [v]} for c, v in cells])


@dataclass(frozen=True)
class LivePlant:
    id: str
    model: Model
    headers: dict[str, str]


# Makes the requests of one round from its plants and its sample.
Requests = Callable[[httpx.Client, Sequence[LivePlant], int], list[Callable[[], None]]]


def closing_in(scenario: Scenario, wait: timedelta) -> Scenario:
    """Move a scenario to where its last day closes after that wait, under a clear sky.

    A push may be stamped up to an hour ahead, and is live until it is an hour old.
    """
    moment = datetime.now(UTC) + wait
    offset = (CLOSING_HOUR - moment.hour - moment.minute / 60 + 12) % 24 - 12
    zone = f"Etc/GMT{-round(offset):+}"
    first_day = moment.astimezone(ZoneInfo(zone)).date() - timedelta(days=scenario.days - 1)
    place = {"latitude": 0, "longitude": float(np.clip(15 * offset, -179, 179)), "timezone": zone}
    return replace(scenario, first_day=first_day, weather=(1, 0, 0), cloud_seed=1, **place)  # type: ignore[arg-type]


def one_by_one(
    client: httpx.Client, plants: Sequence[LivePlant], sample: int
) -> list[Callable[[], None]]:
    def push(plant: LivePlant) -> None:
        path, body = f"/plants/{plant.id}/readings", plant.model.csv(sample)
        client.post(path, content=body, headers=plant.headers).raise_for_status()

    return [partial(push, plant) for plant in plants]


def in_batches(
    size: int, client: httpx.Client, plants: Sequence[LivePlant], sample: int
) -> list[Callable[[], None]]:
    """All the plants must be of one organization."""

    def push(batch: Sequence[LivePlant]) -> None:
        parts = (f'{{"plant": "{p.id}", "channels": {p.model.channels(sample)}}}' for p in batch)
        body = f'{{"plants": [{",".join(parts)}]}}'
        answer = client.post("/readings", content=body, headers=batch[0].headers)
        assert not any(verdict["errors"] for verdict in answer.raise_for_status().json()["plants"])

    return [partial(push, plants[first : first + size]) for first in range(0, len(plants), size)]


def run_rounds(
    client: httpx.Client,
    scenario: Scenario,
    places: Sequence[tuple[UUID, float]],
    requests: Requests,
) -> Iterator[str]:
    """Make a plant for each organization and latitude in `places`, and measure their rounds."""
    healthy = Model(scenario)
    closing = healthy.closing_sample
    first = closing - ROUNDS_BEFORE - 1
    faulty = Model(dying(scenario, scenario.string_names[:1], closing - 1))
    headers, plants = {owner: token_headers(owner) for owner in dict(places)}, []
    for number, (owner, latitude) in enumerate(places):
        model = healthy if number % FAULTY_EVERY else faulty
        with tenant(owner):
            id = model.store(first, name=f"Plant {number}", latitude=latitude)
        plants.append(LivePlant(id, model, headers[owner]))
    wait_until_idle()
    strings = len(plants) * len(scenario.string_names)
    yield f"{strings:,} strings in {len(plants):,} plants of {len(headers)} organizations"
    names = ["first, with no cache", *["ordinary"] * ROUNDS_BEFORE]
    # Each plant's day is closed at its next refresh.
    names += ["closing days"] * (REFRESH_SECONDS // scenario.step)
    for sample, name in enumerate(names, first):
        logged = log_position()
        with Meter() as meter:
            with ThreadPoolExecutor(SENDERS) as senders:
                list(senders.map(lambda send: send(), requests(client, plants, sample)))
            stored = time.perf_counter() - meter.began
            wait_until_idle()
        each = sum(meter.processor.values()) / len(plants)
        yield f"{name}: stored in {stored:.1f} s, and analysed in {meter.seconds:.1f} s"
        log = (log_position() - logged) / len(plants)
        yield f"  for each push, {1000 * each:.1f} ms of a core and {log / 1000:.1f} kB of log"
        yield f"  {meter}"
        if sample == closing - 1:
            yield f"  {sum(map(_outages, headers))} of {len(plants[::FAULTY_EVERY])} outages"


def wait_until_idle(pause: float = 0.2) -> None:
    """Wait until no job of any organization is due or running."""
    while Job._base_manager.filter(Q(due_at__lte=Now()) | Q(started_at__isnull=False)).exists():
        time.sleep(pause)


def log_position() -> float:
    [(position,)] = execute("SELECT pg_current_wal_lsn() - '0/0'", []).fetchall()
    return float(position)


def _outages(owner: UUID) -> int:
    with tenant(owner):
        return Alarm.objects.filter(kind="outage", withdrawn=False).count()
