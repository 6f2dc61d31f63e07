"""Service processes, recorded in the home so that any later command can find and stop them."""

import json
import os
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from sunwarden.embedded.home import Home, write_private
from sunwarden.errors import ServiceError
from sunwarden.services.roles import WORKERS, ServiceRole

START_SECONDS = 120
STOP_SECONDS = 15
MAX_LOG_BYTES = 20 * 2**20
# The system derives start times from the boot time, which moves when the clock is adjusted.
START_TIME_TOLERANCE = 2.0
# None of these waits for work in hand: unfinished analysis stays in the job table and resumes.
STOP_SIGNALS = {"database": signal.SIGINT} | {
    role.value: signal.SIGKILL for role in (*WORKERS, ServiceRole.SCHEDULER)
}


@dataclass(frozen=True)
class Process:
    """One service of a home, such as its database or a worker."""

    home: Home
    name: str

    @property
    def _record(self) -> Path:
        return self.home.folder("run") / f"{self.name}.json"

    def start(
        self,
        command: list[str],
        is_ready: Callable[[], bool] = lambda: True,
        environment: Mapping[str, str] = os.environ,
    ) -> None:
        self.stop()
        with self.home.log(self.name).open("ab") as log:
            # In a session of its own, so that Ctrl-C reaches us alone and we stop things in order.
            child = psutil.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.home.path,
                env={**environment, "SUNWARDEN_HOME": str(self.home.path)},
                start_new_session=True,
            )
        write_private(self._record, json.dumps([child.pid, child.create_time()]))
        self.wait_until(is_ready)

    def wait_until(self, is_ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not is_ready():
            if not self.is_running() or time.monotonic() > deadline:
                raise self.failure("did not start")
            time.sleep(0.05)

    def failure(self, what: str) -> ServiceError:
        log = self.home.log(self.name)
        last_lines = log.read_text(errors="replace").strip().splitlines()[-3:]
        return ServiceError(
            f"The {self.name} service {what}. {log} ends with: {' | '.join(last_lines)}"
        )

    def rotate_log(self) -> None:
        """Rotate a large log by copying, since the service keeps it open. One copy stays."""
        log = self.home.log(self.name)
        with suppress(OSError):
            if log.stat().st_size > MAX_LOG_BYTES:
                shutil.copy(log, f"{log}.1")
                os.truncate(log, 0)

    def is_running(self) -> bool:
        return self.leader() is not None

    def stop(self) -> None:
        """Ask the service to end, then kill what is left of it."""
        family = self._family()
        if leader := self.leader():
            with suppress(psutil.NoSuchProcess):
                leader.send_signal(STOP_SIGNALS.get(self.name, signal.SIGTERM))
            _wait_for_exit([leader])
        _kill(family)
        self._record.unlink(missing_ok=True)

    def kill(self) -> None:
        """Kill the service at once, as a crash would."""
        _kill(self._family())

    def _recorded(self) -> tuple[int, float] | None:
        """The pid and start time, unless the pid has gone to another process since."""
        try:
            pid, started = json.loads(self._record.read_text())
        except FileNotFoundError:
            return None
        with suppress(psutil.NoSuchProcess):
            if abs(psutil.Process(pid).create_time() - started) > START_TIME_TOLERANCE:
                return None
        return (pid, started) if started > psutil.boot_time() - START_TIME_TOLERANCE else None

    def leader(self) -> psutil.Process | None:
        if recorded := self._recorded():
            with suppress(psutil.NoSuchProcess):
                if _is_alive(leader := psutil.Process(recorded[0])):
                    return leader
        return None

    def _family(self) -> list[psutil.Process]:
        """The service's processes, among them those that outlived a killed leader."""
        if not (recorded := self._recorded()):
            return []
        family = []
        for process in psutil.process_iter():
            with suppress(OSError, psutil.Error):
                if os.getsid(process.pid) == recorded[0]:
                    family += [process, *process.children(recursive=True)]
        return family


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    _wait_for_exit(processes)


def _is_alive(process: psutil.Process) -> bool:
    try:
        if process.status() != psutil.STATUS_ZOMBIE:
            return process.is_running()
        os.waitpid(process.pid, os.WNOHANG)
    except (psutil.NoSuchProcess, ChildProcessError):
        pass
    return False


def _wait_for_exit(processes: list[psutil.Process]) -> None:
    deadline = time.monotonic() + STOP_SECONDS
    while any(map(_is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.02)
