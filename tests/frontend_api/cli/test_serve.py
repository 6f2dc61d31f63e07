"""Workers as they run on other machines, sharing only the database and Redis."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from django.conf import settings

from sunwarden.embedded.home import free_port
from sunwarden.jobs.tasks import sweep
from sunwarden.services.roles import WORKERS
from sunwarden.utils.ids import public_id
from support.commands import SUNWARDEN, sunwarden
from support.files import producing, table
from support.owner import eventually

_MOUNT = 'mount -t tmpfs none "$0" && cd "$0" && exec "$@"'


def hiding(folder):
    """A prefix under which a command has an empty folder of its own there, if the system allows."""
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", _MOUNT, str(folder)]
    works = shutil.which("unshare") and not subprocess.run([*prefix, "true"]).returncode
    return prefix if works else []


@contextmanager
def machine(role, stack, log):
    temporary = Path(tempfile.gettempdir())
    needed = (Path(path).resolve() for path in (sys.executable, sys.prefix, __file__))
    hidden = stack.home.path if any(p.is_relative_to(temporary) for p in needed) else temporary
    environment = os.environ | {
        "DATABASE_URL": stack.home.database_url,
        "REDIS_URL": stack.home.redis_url,
        "SECRET_KEY": settings.SECRET_KEY,
        "SUNWARDEN_URL": "http://pv.example.org",
        "SUNWARDEN_HOME": str(log.with_suffix(".home")),
    }
    command = [*hiding(hidden), *SUNWARDEN, "serve", role, "--processes=1"]
    with (
        log.open("w") as file,
        subprocess.Popen(command, env=environment, stderr=file, start_new_session=True) as worker,
    ):
        try:
            yield
        finally:
            os.killpg(worker.pid, signal.SIGKILL)


@pytest.mark.long
def test_workers_with_no_folder_in_common_turn_an_upload_into_alarms(
    owner, client, stack, paused, tmp_path
):
    def dying(time):
        return 0 if time.month > 7 else producing(5)(time)

    columns = {f"{name}.ac_power [kW]": producing(5) for name in "AB"} | {"C.ac_power [kW]": dying}
    for role in WORKERS:
        paused(role)
    plant = owner.plant()
    logs = [tmp_path / f"{number}.log" for number in range(3)]

    def work_in(log):
        lines = map(json.loads, log.read_text().split("\n")[:-1])
        return {line["work"] for line in lines if line.get("subject") == str(plant.id)}

    body = table(columns, "2024-06-01 00:00", days=70, minutes=30)
    assert client.request("POST", f"/plants/{public_id(plant)}/imports", content=body).is_success
    with machine("backfill", stack, logs[0]):
        # A paused worker may have taken the message, and no live one is there to sweep.
        eventually(lambda: sweep() or "import" in work_in(logs[0]))
    with ExitStack() as machines:
        for role, log in zip(WORKERS, logs[1:], strict=True):
            machines.enter_context(machine(role, stack, log))
        [alarm] = owner.alarms(plant)
        assert sunwarden("health", "live").returncode == 0
    assert (alarm.equipment.name, alarm.kind, alarm.started_at.month) == ("C", "outage", 8)
    assert ("analysis" in work_in(logs[1]), "history" in work_in(logs[2])) == (True, True)
    unhealthy = sunwarden("health", "web", f"--port={free_port()}")
    assert (unhealthy.returncode, "No web service" in unhealthy.stderr) == (1, True)


@pytest.mark.long
def test_a_command_beside_a_running_service_starts_no_workers_of_its_own(owner, stack, tmp_path):
    (tmp_path / "readings.csv").write_text(table({"A.ac_power [kW]": producing(5)}))
    owner.load('[[source]]\nfile = "readings.csv"')
    environment = os.environ | {
        "DATABASE_URL": stack.home.database_url,
        "REDIS_URL": stack.home.redis_url,
        "SUNWARDEN_HOME": str(tmp_path / "home"),
    }
    command = [*SUNWARDEN, "analyze", tmp_path / "plant.toml"]
    subprocess.run(
        [*command, "--organization", owner.organization.name], env=environment, check=True
    )
    assert [log.stem for log in (tmp_path / "home" / "logs").iterdir()] == ["watchdog"]


def test_it_names_the_settings_that_all_must_share():
    done = sunwarden("serve", "live")
    assert (done.returncode, "DATABASE_URL, REDIS_URL" in done.stderr) == (1, True)
