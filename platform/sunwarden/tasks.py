"""What the workers do: one slice for the organization whose turn it is."""

import logging
import time
from contextlib import suppress
from uuid import UUID

from celery.exceptions import WorkerLostError
from django.contrib.sessions.backends.db import SessionStore
from django.db import Error, InterfaceError, OperationalError, close_old_connections

from sunwarden import chores
from sunwarden.celery import app, send
from sunwarden.locks import BusyError, Lock, session_lock
from sunwarden.queues import SWEEP_SECONDS, WORK_QUEUES, Queue
from sunwarden.tally import Outcome, count_work, note_sweep
from sunwarden.tenants.scope import tenant
from sunwarden.turns import TURN_TASK, Chore, Line, Rota

REJOIN_TASK = "sunwarden.rejoin"
BUSY_SECONDS = 1
# Any restart causes these, so a plant shows them only when they last.
PASSING_ERRORS, LASTING_FAILURES = (OperationalError, InterfaceError, WorkerLostError), 3

logger = logging.getLogger(__name__)


@app.task(name=TURN_TASK)
def take_turn(queue: str) -> None:
    line = Line(Queue(queue))
    if not (organization := line.next()):
        return
    close_old_connections()
    with tenant(organization):
        ready = Rota(organization).ready(chores.due(Queue(queue)))
    for chore in ready:
        with session_lock(Lock.CHORE, chore) as is_ours:
            if not is_ours:
                continue
            # Back in line at once, so that idle workers take its other chores.
            if chore is not ready[-1]:
                line.join(organization)
            put_off = _do(organization, chore)
        line.join(organization)
        if 0 < put_off < SWEEP_SECONDS:
            send(REJOIN_TASK, queue, organization, queue=queue, after_seconds=put_off + 0.05)
        return


@app.task(name=REJOIN_TASK)
def rejoin(queue: str, organization_id: str) -> None:
    Line(Queue(queue)).join(UUID(organization_id))


@app.task(name="sunwarden.sweep")
def sweep() -> None:
    """Find the work that time has made due, and the work whose message was lost."""
    close_old_connections()
    for queue in WORK_QUEUES:
        Line(queue).replace_lost_messages()
    for organization, due in chores.due_everywhere():
        for queue in {chore.work.queue for chore in Rota(organization).ready(due)}:
            Line(queue).join(organization)
    note_sweep()


@app.task(name="sunwarden.tidy")
def tidy() -> None:
    close_old_connections()
    SessionStore.clear_expired()


def _do(organization: UUID, chore: Chore) -> float:
    """Return for how many seconds it was put off."""
    method, rota, began = chores.METHODS[chore.work], Rota(organization), time.monotonic()
    about = {"work": chore.work, "organization": organization, "subject": chore.subject}
    try:
        if not rota.begin(chore, method.pause_seconds):
            raise WorkerLostError("Its worker was stopped, or died, during the last try.")
        method.do(organization, chore.subject)
    except BusyError:
        rota.put_off(chore, BUSY_SECONDS)
        return BUSY_SECONDS
    except Exception as error:
        logger.exception("Work failed", extra=about)
        count_work(chore.work, Outcome.FAILED, time.monotonic() - began)
        put_off = rota.fail(chore)
        if not isinstance(error, PASSING_ERRORS) or rota.failures(chore) >= LASTING_FAILURES:
            with suppress(Error):
                method.show_failure(organization, chore.subject, error)
        return put_off
    rota.succeed(chore)
    count_work(chore.work, Outcome.DONE, seconds := time.monotonic() - began)
    level = logging.DEBUG if method.pause_seconds else logging.INFO
    logger.log(level, "Work done", extra=about | {"seconds": round(seconds, 3)})
    return 0
