"""How long the API takes, over HTTP, for a large organization."""

import time
from collections.abc import Iterator
from datetime import timedelta
from uuid import UUID

import httpx
import numpy as np

from infra.benchmarks.harness import scratch_services, token_headers
from infra.benchmarks.stored import YEAR, copied_plants, year_of_results
from sunwarden.embedded.home import LOOPBACK, free_port
from sunwarden.tenants.directory import ensure_organization
from sunwarden.utils.ids import public_id

PLANTS, REQUESTS = 200, 60
OVERVIEW = """query ($first: Date, $last: Date) {
  plants(first: 200, orderBy: MOST_LOST_MONEY_PER_DAY) { nodes {
    id name currency lastReadingAt lostMoneyPerDay alarms(filter: { isOpen: true }) { totalCount }
    performance(firstDay: $first, lastDay: $last) {
      energyKwh budgetKwh performanceRatio timeAvailability
    }
  } }
}"""
OF_A_PLANT = (
    "query ($id: ID!, $first: Date!, $last: Date!) { node(id: $id) { ... on Plant { %s } } }"
)
FIGURES = "energyKwh performanceRatio timeAvailability"
DAYS = "firstDay: $first, lastDay: $last"
QUERIES = {
    f"the overview of {PLANTS} plants, for 30 days": (OVERVIEW, 30),
    "a plant's year, day by day": (
        OF_A_PLANT % f"performance(by: DAY, {DAYS}) {{ firstDay {FIGURES} }}",
        365,
    ),
    "the same year for each of its 840 strings": (
        OF_A_PLANT
        % f"dailyResults({DAYS}, filter: {{ kinds: [STRING] }}) {{ names shareOfPeers }}",
        365,
    ),
}


def run() -> Iterator[str]:
    with scratch_services(port=(port := free_port())):
        organization, plant_id = _fleet()
        url, last = f"http://{LOOPBACK}:{port}/graphql", YEAR + timedelta(364)
        with httpx.Client(headers=token_headers(organization), trust_env=False) as client:
            for name, (query, days) in QUERIES.items():
                first = last - timedelta(days - 1)
                variables = {"id": plant_id, "first": str(first), "last": str(last)}
                ms = [_timed(client, url, query, variables) for _ in range(REQUESTS + 2)][2:]
                median, high = np.quantile(ms, [0.5, 0.95])
                yield f"{name}: median {median:.0f} ms, 95th percentile {high:.0f} ms"


def _fleet() -> tuple[UUID, str]:
    plant = year_of_results(organization := ensure_organization("Fleet").id)
    copied_plants(plant, PLANTS - 1)
    return organization, public_id(plant)


def _timed(client: httpx.Client, url: str, query: str, variables: dict[str, str]) -> float:
    began = time.perf_counter()
    answer = client.post(url, json={"query": query, "variables": variables}, timeout=60)
    seconds = time.perf_counter() - began
    if not answer.is_success or "errors" in answer.json():
        raise RuntimeError(answer.text[:500])
    return 1000 * seconds
