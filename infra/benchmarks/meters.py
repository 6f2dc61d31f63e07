"""The time, the processor time and the memory that the services take."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from threading import Event, Thread
from typing import Self

import psutil

from sunwarden.services.home import Home
from sunwarden.services.processes import Process
from sunwarden.services.roles import Role

SERVICES = ("database", "broker", *Role)


class Meter:
    """Use it around the work. `megabytes` is the peak of each service's largest process."""

    def __enter__(self) -> Self:
        self.megabytes, self._done = Counter[str](), Event()
        self._watcher = Thread(target=self._watch)
        self._before, self._began = _processor_seconds(), time.perf_counter()
        self._watcher.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.seconds = time.perf_counter() - self._began
        self._done.set()
        self._watcher.join()
        self.processor = {
            name: seconds - self._before[name] for name, seconds in _processor_seconds().items()
        }

    def __str__(self) -> str:
        return ", ".join(
            f"{name} {seconds:.1f} s of a core and {self.megabytes[name]} MB"
            for name, seconds in self.processor.items()
            if seconds >= 0.02 * self.seconds
        )

    def _watch(self) -> None:
        while True:
            for name, process in _processes():
                with suppress(psutil.Error):
                    self.megabytes[name] = max(
                        self.megabytes[name], process.memory_info().rss >> 20
                    )
            if self._done.wait(0.25):
                return


def _processes() -> Iterator[tuple[str, psutil.Process]]:
    home = Home.from_environment()
    for name in SERVICES:
        if leader := Process(home, name).leader():
            yield from ((name, process) for process in (leader, *leader.children(recursive=True)))


def _processor_seconds() -> dict[str, float]:
    seconds = dict.fromkeys(SERVICES, 0.0)
    for name, process in _processes():
        with suppress(psutil.Error):
            seconds[name] += sum(process.cpu_times()[:4])
    return seconds
