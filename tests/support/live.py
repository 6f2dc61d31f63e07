"""A plant at which it is noon now, so that its alarms are news, and a client for their events."""

import itertools
import json
import uuid
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from websockets.sync.client import connect

from support.files import table

_numbers = itertools.count(1_000_000)


def new_address():
    return f"{uuid.uuid4().hex}@example.org"


def new_number():
    return f"+1555{next(_numbers)}"


class Noon:
    """Readings of an inverter's four strings, in stretches of 20 minutes that begin 3 hours ago."""

    def __init__(self):
        now = datetime.now(UTC).replace(second=0, microsecond=0)
        self.time = now - timedelta(hours=3, minutes=now.minute % 5)
        longitude = (180 - (now.hour + now.minute / 60 - 1.5) * 15 + 180) % 360 - 180
        zone = f"UTC{round(longitude / 15):+}"
        self.place = {"latitude": 0, "longitude": longitude, "timezone": zone, "dc_kw": 20}

    def readings(self, *dead):
        def string(name):
            return lambda t: 0 if name in dead else 7 + t.minute / 100

        columns = {f"A/{name}.dc_current [A]": string(name) for name in ("S1", "S2", "S3", "S4")}
        columns["A.dc_voltage [V]"] = lambda t: 600
        text = table(columns, f"{self.time:%Y-%m-%d %H:%M}", days=20 / 1440, minutes=5)
        self.time += timedelta(minutes=20)
        return text.replace("time,", "Time (UTC),")


class Socket:
    def __init__(self, connection):
        self.connection = connection

    def send(self, **message):
        self.connection.send(json.dumps(message))

    def receive(self):
        return json.loads(self.connection.recv(120))

    def subscribe(self, arguments, fields="cursor change alarm { equipment { name } }", id="1"):
        query = f"subscription {{ alarmEvents{arguments and f'({arguments})'} {{ {fields} }} }}"
        self.send(type="subscribe", id=id, payload={"query": query})

    def event(self):
        return self.receive()["payload"]["data"]["alarmEvents"]


@contextmanager
def socket_of(client, **options):
    url = client.address.replace("http", "ws") + "/graphql"
    with connect(url, subprotocols=["graphql-transport-ws"], proxy=None, **options) as connection:
        socket = Socket(connection)
        socket.send(type="connection_init", payload=client.headers)
        assert socket.receive()["type"] == "connection_ack"
        yield socket
