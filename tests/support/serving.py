"""`up` in a home of its own, beside the one that the other tests use."""

import os
import subprocess
from contextlib import suppress

import psutil

from sunwarden.embedded.home import free_port
from support.commands import SUNWARDEN


class Serving:
    def __init__(self, home):
        self.home, self._started = home, []
        self.environment = os.environ | {"SUNWARDEN_HOME": str(home)}

    def up(self, *options):
        port = free_port()
        process = subprocess.Popen(
            [*SUNWARDEN, "up", f"--port={port}", *options],
            env=self.environment,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._started.append(process)
        assert process.stdout.readline() == f"Sunwarden is up at http://127.0.0.1:{port}\n"
        return process, port

    def processes(self):
        found, home = [], str(self.home)
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                is_ours = process.environ().get("SUNWARDEN_HOME") == home
                if is_ours or process.cwd().startswith(home):
                    found.append(process)
        return found

    def kill_all(self):
        for member in self.processes():
            with suppress(psutil.NoSuchProcess):
                member.kill()
        self._started[-1].wait()

    def close(self):
        for process in self._started:
            process.terminate()
            process.communicate()
