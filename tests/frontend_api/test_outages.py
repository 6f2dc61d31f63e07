"""The web server while Redis or PostgreSQL does not answer."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from django.db import connection
from websockets.exceptions import ConnectionClosed

from sunwarden.embedded.processes import Process
from sunwarden.monitoring.health import worker_answers
from sunwarden.services.broker import client as redis
from sunwarden.services.roles import ServiceRole
from sunwarden.utils.ids import public_id
from support.database import sql
from support.files import producing, table
from support.live import socket_of
from support.owner import eventually

ONE_DEAD = table({"A.ac_power [kW]": producing(0), "B.ac_power [kW]": producing(9)})
# Three times the web server's connections to the database.
ACTIONS = 48


@pytest.fixture
def alarm(owner):
    owner.upload(plant := owner.plant(), ONE_DEAD)
    return public_id(owner.alarms(plant)[0])


@contextmanager
def frozen_redis(stack):
    (server := Process(stack.home, "broker").leader()).suspend()
    try:
        yield
    finally:
        server.resume()


def is_ready(client):
    return client.request("GET", "/readyz").is_success


@pytest.mark.long
def test_a_frozen_redis_holds_up_no_request_and_all_recovers(owner, outsider, client, alarm, stack):
    logger, plant = outsider.client(stack.port), outsider.plant()

    def comment(text):
        client.change("commentOnAlarm", id=alarm, text=str(text))

    def push():
        return logger.request("POST", f"/plants/{public_id(plant)}/readings", content=ONE_DEAD)

    cursor = client.query("{ alarmEventCursor }")["alarmEventCursor"]
    with socket_of(client) as socket, ThreadPoolExecutor(ACTIONS) as pool:
        socket.subscribe(f'after: "{cursor}"', "text")
        comment("before")
        assert socket.event() == {"text": "before"}
        with frozen_redis(stack):
            comments = pool.map(comment, range(ACTIONS))
            assert [push().status_code for _ in range(5)] == [200] * 5
            assert len(list(comments)) == ACTIONS
            assert {int(socket.event()["text"]) for _ in range(ACTIONS)} == set(range(ACTIONS))
            assert client.request("GET", "/readyz").json()["redis"] is False
            assert 'store="redis"} 0' in client.request("GET", "/metrics").text
            assert not worker_answers(ServiceRole.LIVE)
        eventually(lambda: is_ready(client))
        assert len(outsider.alarms(plant)) == 1
        assert 'store="redis"} 1' in client.request("GET", "/metrics").text
        assert redis().pubsub_channels(f"*{owner.organization.id.hex}")
        comment("after")
        assert socket.event() == {"text": "after"}


@pytest.mark.long
def test_a_socket_opened_while_the_database_is_down_is_told_to_try_again(client, alarm, stack):
    Process(stack.home, "database").stop()
    try:
        with pytest.raises(ConnectionClosed, match="1013"), socket_of(client):
            pass
    finally:
        connection.close()
        stack.supervise()
        eventually(lambda: is_ready(client))
    with socket_of(client) as socket:
        socket.subscribe('after: "e0"')
        assert socket.event()["change"] == "OPENED"


def test_an_event_is_not_passed_over_when_its_connection_breaks(owner, client, alarm):
    cut_off = """SELECT pg_terminate_backend(pid) FROM pg_locks
                 WHERE relation = 'assets_portfolio'::regclass AND NOT granted"""
    with socket_of(client) as socket:
        with owner.tenant():
            sql("LOCK assets_portfolio")
            socket.subscribe('after: "e0"', "alarm { plant { portfolio { name } } }")
            eventually(lambda: sql(cut_off))
        with pytest.raises(ConnectionClosed, match="1013"):
            socket.receive()
