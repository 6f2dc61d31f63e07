"""Simulated plants' loggers, which write CSV and push it."""

import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

import httpx
import numpy as np
import polars as pl

from infra.benchmarks.harness import token_headers
from infra.benchmarks.stored import store_simulation
from sunwarden.analysis.status import status_of
from sunwarden.tenants.scope import tenant
from sunwarden.utils.ids import public_id
from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.series import DayReadings
from sunwarden_kernels.simulation.plant import Simulation
from sunwarden_kernels.simulation.scenario import PlantedFault, Scenario

# An outage is certain at its third sample.
SAMPLES_TO_DECIDE = 3


def table_of(simulation: Simulation, day: DayReadings) -> pl.DataFrame:
    keys = simulation.devices.keys
    names = [
        f"{keys[row]}.{s.quantity} [{s.quantity.unit}]" for s in day.series for row in s.devices
    ]
    values = np.concatenate([series.values for series in day.series]).T
    stamps = np.datetime_as_string(day.series[0].times.astype("datetime64[s]"), timezone="UTC")
    return pl.DataFrame(values, names).insert_column(0, pl.Series("time", stamps))


def write_file(simulation: Simulation, path: Path) -> None:
    with path.open("wb") as file:
        for number, day in enumerate(simulation.days()):
            table_of(simulation, day).write_csv(file, include_header=not number)


def ending_now(scenario: Scenario, hour: int) -> tuple[Scenario, int]:
    """Move a scenario to where it is that hour of its last day now, and count today's samples."""
    now = datetime.now(UTC)
    offset = (hour - now.hour + 12) % 24 - 12
    zone = f"Etc/GMT{-offset:+}"
    local = now.astimezone(ZoneInfo(zone))
    moved = replace(
        scenario,
        first_day=local.date() - timedelta(days=scenario.days - 1),
        latitude=0,
        longitude=15 * offset,
        timezone=zone,
    )
    return moved, (60 * local.hour + local.minute) * 60 // scenario.step + 1


def dying(scenario: Scenario, strings: Sequence[str], deciding_sample: int) -> Scenario:
    """Add outages on the last day. The first is certain at that sample, the next a sample later."""
    first = deciding_sample - SAMPLES_TO_DECIDE + 0.5
    outages = (
        PlantedFault(name, scenario.days - 1 + (first + n) * scenario.step / DAY, scenario.days)
        for n, name in enumerate(strings)
    )
    return replace(scenario, faults=(*scenario.faults, *outages))


class Logger:
    """A plant's logger. All days but the last are stored, and that one is left to be pushed."""

    def __init__(self, organization: UUID, scenario: Scenario, **plant_fields: object) -> None:
        scenario = replace(scenario, cloud_seed=scenario.cloud_seed or 1)
        with tenant(organization):
            self.plant = store_simulation(replace(scenario, days=scenario.days - 1), **plant_fields)
        simulation = Simulation(scenario)
        last_day = table_of(simulation, simulation.day(scenario.days - 1))
        self._header, *self._rows = last_day.write_csv().splitlines()
        self._path = f"/plants/{public_id(self.plant)}/readings"
        self.headers = token_headers(organization)

    def push(self, client: httpx.Client, first: int, stop: int | None = None) -> None:
        """One sample, or those up to `stop`."""
        body = "\n".join([self._header, *self._rows[first : stop or first + 1]])
        client.post(self._path, content=body, headers=self.headers).raise_for_status()

    def is_analysed(self) -> bool:
        with tenant(self.plant.organization_id):
            return status_of(self.plant).is_current

    def wait_for_analysis(self) -> None:
        while not self.is_analysed():
            time.sleep(0.02)

    def outages(self) -> set[str]:
        with tenant(self.plant.organization_id):
            alarms = self.plant.alarms.filter(kind="outage", withdrawn=False)
            return set(alarms.values_list("equipment__name", flat=True))
