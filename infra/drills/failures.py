"""What goes wrong. A service that has ended is left for `Stack.supervise` to start."""

import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from uuid import UUID

from sunwarden.assets.plants import save_plant
from sunwarden.assets.specs import PlantSpec
from sunwarden.celery import send
from sunwarden.embedded.home import Home
from sunwarden.embedded.processes import Process
from sunwarden.jobs.queue import RUN_TASK
from sunwarden.services import broker, roles
from sunwarden.services.roles import WORKERS, ServiceRole
from sunwarden.tenants.scope import tenant


def _kill(*services: str) -> Callable[[Home], None]:
    def kill(home: Home) -> None:
        for name in services:
            Process(home, name).kill()

    return kill


def _kill_children(home: Home) -> None:
    """As the system does when memory runs out."""
    for role in WORKERS:
        leader = Process(home, role).leader()
        assert leader
        for child in leader.children():
            child.kill()


def _flush_redis(home: Home) -> None:
    broker.client().flushall()


def _send_failing_tasks(home: Home) -> None:
    for queue in WORKERS * 50:
        send(RUN_TASK, "too", "many", queue=queue)
        send("no.such.task", queue=queue)


FAILURES: dict[str, Callable[[Home], None]] = {
    "the workers are killed": _kill(*WORKERS, ServiceRole.COURIER),
    "the workers' child processes are killed": _kill_children,
    "the web server is killed": _kill(ServiceRole.WEB),
    "Redis is flushed": _flush_redis,
    "Redis is killed": _kill("broker"),
    "PostgreSQL is killed": _kill("database"),
    "tasks that always fail are sent": _send_failing_tasks,
}


@contextmanager
def second_scheduler() -> Iterator[None]:
    command = roles.celery_command(ServiceRole.SCHEDULER)
    environment = roles.environment(ServiceRole.SCHEDULER)
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as scheduler:
        try:
            yield
            assert scheduler.poll() is None, "The second scheduler stopped."
        finally:
            scheduler.kill()


def add_poisoned_plant(organization: UUID) -> None:
    """Its analysis fails every time, and must hold up none of the organization's other plants."""

    with tenant(organization):
        plant = save_plant(PlantSpec(name="Poisoned", latitude=-60, longitude=0, timezone="UTC"))
        plant.chosen_settings = {"silence_minutes": "never"}
        plant.save()
