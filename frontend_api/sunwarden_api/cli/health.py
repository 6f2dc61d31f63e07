"""`sunwarden health`: checks that a service answers."""

import socket

import click
import httpx
from django.conf import settings

from sunwarden.embedded.home import LOOPBACK
from sunwarden.errors import ServiceError
from sunwarden.monitoring.health import scheduler_beats, worker_answers
from sunwarden.services import broker
from sunwarden.services.roles import ServiceRole
from sunwarden_api.cli.options import port_option, role_argument

TIMEOUT_SECONDS = 5


@click.command()
@role_argument
@port_option
def health(role: ServiceRole, port: int) -> None:
    """Exit with 0 if that service answers on this machine."""
    if role is not ServiceRole.WEB:
        broker.require(settings.REDIS_URL)
    if role is ServiceRole.WEB:
        answers = _web_answers(port)
    elif role is ServiceRole.SCHEDULER:
        answers = scheduler_beats(socket.gethostname())
    else:
        answers = worker_answers(role, socket.gethostname(), TIMEOUT_SECONDS)
    if not answers:
        raise ServiceError(f"No {role} service answers on this machine.")


def _web_answers(port: int) -> bool:
    try:
        url = f"http://{LOOPBACK}:{port}/healthz"
        return httpx.get(url, timeout=TIMEOUT_SECONDS, trust_env=False).is_success
    except httpx.HTTPError:
        return False
