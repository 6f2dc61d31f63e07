"""The time, the processor time and the memory that the services take."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from threading import Event, Thread
from typing import Self

import psutil

from sunwarden.embedded.home import Home
from sunwarden.embedded.processes import Process
from sunwarden.services.roles import ServiceRole

SERVICES = ("database", "broker", *ServiceRole)


class Meter:
    """Measures the work in its block. `megabytes` is the peak of each service's largest process."""

    def __init__(self, **other_pids: int) -> None:
        home = Home.from_environment()
        self._leaders = {name: Process(home, name).leader() for name in SERVICES}
        self._leaders |= {name: psutil.Process(pid) for name, pid in other_pids.items()}

    def __enter__(self) -> Self:
        self.megabytes, self._done = Counter[str](), Event()
        self._watcher = Thread(target=self._watch)
        self._before, self.began = self._processor_seconds(), time.perf_counter()
        self._watcher.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.seconds = time.perf_counter() - self.began
        self._done.set()
        self._watcher.join()
        self.processor = {
            name: seconds - self._before[name]
            for name, seconds in self._processor_seconds().items()
        }

    def __str__(self) -> str:
        return ", ".join(
            f"{name} {seconds:.1f} s of a core and {self.megabytes[name]} MB"
            for name, seconds in self.processor.items()
            if seconds >= 0.02 * self.seconds
        )

    def _watch(self) -> None:
        while True:
            for name, process in self._processes():
                with suppress(psutil.Error):
                    resident = process.memory_info().rss >> 20
                    self.megabytes[name] = max(self.megabytes[name], resident)
            if self._done.wait(0.5):
                return

    def _processes(self) -> Iterator[tuple[str, psutil.Process]]:
        for name, leader in self._leaders.items():
            with suppress(psutil.Error):
                family = [leader, *leader.children(recursive=True)] if leader else []
                yield from ((name, process) for process in family)

    def _processor_seconds(self) -> dict[str, float]:
        seconds = dict.fromkeys(self._leaders, 0.0)
        for name, process in self._processes():
            with suppress(psutil.Error):
                seconds[name] += sum(process.cpu_times()[:4])
        return seconds
