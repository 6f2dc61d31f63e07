"""Failures during which a bystander, another organization, checks how it is served."""

import json
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import click
import httpx
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect
from websockets.typing import Subprotocol

from infra.benchmarks.harness import client_of, token_headers
from sunwarden.alarms import event_log
from sunwarden.analysis.status import status_of
from sunwarden.assets.plants import save_plant
from sunwarden.assets.specs import PlantSpec
from sunwarden.embedded.home import LOOPBACK, Home
from sunwarden.embedded.postgres import Postgres
from sunwarden.embedded.processes import Process
from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.scope import tenant
from sunwarden.utils.ids import public_id

T = TypeVar("T")

FROZEN_SECONDS, ANSWER_SECONDS, RECOVERY_SECONDS = 20, 30, 120
# Twice a web server's connections to the database.
ACTIONS_AT_ONCE = 32
TRY_AGAIN = 1013

_READINGS = "time,A.ac_power [kW],B.ac_power [kW]\n" + "".join(
    f"2024-06-01T{hour:02}:{minute:02}Z,0,{9 + hour / 10 + minute / 600:.3f}\n"
    for hour in range(8, 16)
    for minute in range(0, 60, 15)
)
_COMMENT = """mutation ($id: ID!) {
  commentOnAlarm(input: { id: $id, text: "Seen" }) { errors { code } }
}"""
_EVENTS = "subscription ($after: String) { alarmEvents(after: $after) { change } }"


def _freeze_redis(home: Home) -> None:
    """Alarm actions and pushes must be taken all the while."""
    bystander, server = _Bystander(home, "Frozen"), Process(home, "broker").leader()
    assert server
    requests = [bystander.comment] * ACTIONS_AT_ONCE + [bystander.push]
    waits: list[float] = []
    with client_of(home.config.web_port) as client, ThreadPoolExecutor(len(requests)) as pool:
        client.timeout = httpx.Timeout(ANSWER_SECONDS)
        server.suspend()
        try:
            thaw = time.monotonic() + FROZEN_SECONDS
            while time.monotonic() < thaw:
                for answer in pool.map(lambda send: send(client), requests):
                    if answer.raise_for_status().json().get("errors"):
                        raise click.ClickException(f"With Redis frozen: {answer.text}")
                    waits.append(answer.elapsed.total_seconds())
        except httpx.HTTPError as error:
            raise click.ClickException(f"With Redis frozen, a request failed: {error}") from error
        finally:
            server.resume()
    click.echo(f"  {len(waits)} actions and pushes were taken, the slowest in {max(waits):.1f} s.")


def _restart_database(home: Home) -> None:
    """A subscriber that reconnects meanwhile must be told to try again, and then miss nothing."""
    bystander = _Bystander(home, "Subscriber")
    with client_of(home.config.web_port) as client:
        bystander.comment(client).raise_for_status()
    Process(home, "database").stop()
    if bystander.event_after_cursor():
        raise click.ClickException("A subscriber got an event while PostgreSQL was down.")
    Postgres(home, click.echo).start()
    if _awaited(bystander.event_after_cursor) != {"change": "COMMENTED"}:
        raise click.ClickException("A subscriber did not get the event that it had missed.")
    click.echo("  A subscriber was told to try again, and then got the event that it had missed.")


OUTAGES: dict[str, Callable[[Home], None]] = {
    "Redis is frozen": _freeze_redis,
    "PostgreSQL is restarted": _restart_database,
}


class _Bystander:
    """An organization with one plant and one alarm."""

    def __init__(self, home: Home, name: str) -> None:
        self._port, self._organization = home.config.web_port, ensure_organization(name).id
        self._headers = token_headers(self._organization)
        with tenant(self._organization):
            self._plant = save_plant(PlantSpec(name=name, latitude=0, longitude=0, timezone="UTC"))
        with client_of(self._port) as client:
            self.push(client).raise_for_status()
        self._alarm, self._cursor = _awaited(self._alarm_and_cursor)

    def _alarm_and_cursor(self) -> tuple[str, str] | None:
        with tenant(self._organization, snapshot=True):
            alarm = self._plant.alarms.first()
            if not alarm or not status_of(self._plant).is_current:
                return None
            return public_id(alarm), event_log.cursor_of(event_log.latest_position())

    def comment(self, client: httpx.Client) -> httpx.Response:
        body = {"query": _COMMENT, "variables": {"id": self._alarm}}
        return client.post("/graphql", json=body, headers=self._headers)

    def push(self, client: httpx.Client) -> httpx.Response:
        path = f"/plants/{public_id(self._plant)}/readings"
        return client.post(path, content=_READINGS, headers=self._headers)

    def event_after_cursor(self) -> Any:
        """From a new socket. None if it is told to try again."""
        url, protocol = f"ws://{LOOPBACK}:{self._port}/graphql", Subprotocol("graphql-transport-ws")
        operation = {"query": _EVENTS, "variables": {"after": self._cursor}}
        try:
            with connect(url, subprotocols=[protocol], proxy=None) as socket:
                for kind, payload in (("connection_init", self._headers), ("subscribe", operation)):
                    socket.send(json.dumps({"type": kind, "id": "1", "payload": payload}))
                    answer = json.loads(socket.recv(ANSWER_SECONDS))
        except TimeoutError:
            raise click.ClickException("A subscriber got no answer.") from None
        except ConnectionClosed as closed:
            if closed.rcvd and closed.rcvd.code == TRY_AGAIN:
                return None
            raise
        return answer["payload"]["data"]["alarmEvents"]


def _awaited(look: Callable[[], T | None]) -> T:
    deadline = time.monotonic() + RECOVERY_SECONDS
    while (found := look()) is None:
        if time.monotonic() > deadline:
            raise click.ClickException("The bystander was never served.")
        time.sleep(0.2)
    return found
