"""`up` in a home of its own, beside the one that the other tests use."""

import os
import re
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest

from sunwarden.services.home import Home, free_port
from support.commands import SUNWARDEN
from support.owner import Client, eventually, nodes


def processes_of(home):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("SUNWARDEN_HOME") == str(home) or process.cwd().startswith(
                str(home)
            ):
                found.append(process)
    return found


@pytest.fixture
def up(tmp_path):
    started = []

    def start(*options):
        port = free_port()
        process = subprocess.Popen(
            [*SUNWARDEN, "up", f"--port={port}", *options],
            env=os.environ | {"SUNWARDEN_HOME": str(tmp_path)},
            stdout=subprocess.PIPE,
            text=True,
        )
        started.append(process)
        assert process.stdout.readline() == f"Sunwarden is up at http://127.0.0.1:{port}\n"
        return process, port

    yield start
    for process in started:
        process.terminate()
        process.communicate()


def test_the_demo_survives_kill_9_and_leaves_nothing_running(up, tmp_path, stack):
    process, port = up("--demo")
    token = re.search(r"sw_\w+", process.stdout.readline())[0]
    query = (
        "{ plants { edges { node { name alarms { edges { node { equipment { name } } } } } } } }"
    )
    plants = Client(port, token).query(query)["plants"]
    simulated, real = nodes(plants)
    assert "simulated" in simulated["name"]
    assert "Jorge" in real["name"]
    failed = [alarm["equipment"]["name"] for alarm in nodes(simulated["alarms"])]
    assert failed == ["INV1/CB2/S7", "INV3/CB1/S4", "INV1/CB3", "INV2"]
    assert Home(tmp_path).config.secret_key != stack.home.config.secret_key

    for member in processes_of(tmp_path):
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()
    process, port = up()
    client = Client(port, token)
    eventually(lambda: client.request("GET", "/readyz").status_code == 200)
    assert client.query(query)["plants"] == plants

    process.send_signal(signal.SIGINT)
    assert process.wait() == 0
    assert processes_of(tmp_path) == []

    process, _ = up()
    process.kill()
    eventually(lambda: not processes_of(tmp_path))
