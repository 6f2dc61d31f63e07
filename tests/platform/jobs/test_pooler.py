"""The whole service behind PgBouncer, which hands each transaction to any server connection."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from sunwarden.embedded.home import free_port
from support.backups import Database
from support.commands import sunwarden
from support.files import producing, table
from support.live import Noon, new_address
from support.owner import Client, eventually
from support.serving import Serving

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
SETTINGS = """
[databases]
* = host=127.0.0.1 port={server.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = {folder}/users.txt
pool_mode = transaction
server_round_robin = 1
; Whatever a transaction leaves in its session is wiped.
server_reset_query_always = 1
"""


@pytest.fixture
def pooled_url(stack):
    if not PGBOUNCER:
        pytest.skip("PgBouncer is not installed.")
    server, port = urlsplit(Database(stack.home).url), free_port()
    with tempfile.TemporaryDirectory() as name, socket.socket() as probe:
        (folder := Path(name)).chmod(0o755)
        (folder / "users.txt").write_text(f'"{server.username}" "{server.password}"\n')
        (folder / "ini").write_text(SETTINGS.format(server=server, port=port, folder=folder))
        as_nobody = ["--user=nobody"] * (os.geteuid() == 0)
        with subprocess.Popen([PGBOUNCER, "--quiet", *as_nobody, folder / "ini"]) as pooler:
            try:
                eventually(lambda: probe.connect_ex(("127.0.0.1", port)) == 0, 30)
                yield server.geturl().replace(f":{server.port}/", f":{port}/")
            finally:
                pooler.kill()


@pytest.mark.long
def test_it_migrates_imports_analyses_and_alerts(pooled_url, outside, tmp_path):
    serving, noon, address = Serving(tmp_path / "home"), Noon(), new_address()
    serving.environment["DATABASE_URL"] = pooled_url
    try:
        _, port = serving.up()
        sunwarden("organization", "Pooled", "--owner", new_address(), env=serving.environment)
        client = Client(port, sunwarden("token", "Pooled", env=serving.environment).stdout.strip())
        place = {name: noon.place[name] for name in ("latitude", "longitude", "timezone")}
        made = client.change("savePlant", "plant { id }", name="Roof", notify=[address], **place)
        plant = made["plant"]["id"]
        history = table({"B.ac_power [kW]": producing(5)}, days=70, minutes=60)
        client.request("POST", f"/plants/{plant}/imports", content=history).raise_for_status()
        eventually(lambda: not client.query("{ jobs { totalCount } }")["jobs"]["totalCount"])
        assert client.read(plant, "Plant", "lastDay") == {"lastDay": "2024-08-09"}
        for readings in (noon.readings(), noon.readings("S1")):
            client.request("POST", f"/plants/{plant}/readings", content=readings).raise_for_status()
        eventually(
            lambda: [m for m in outside.mails(address) if "A/S1" in m.get_body().as_string()]
        )
    finally:
        serving.close()
    logs = "".join(log.read_text() for log in (serving.home / "logs").glob("*.log"))
    assert '"level": "ERROR"' not in logs
