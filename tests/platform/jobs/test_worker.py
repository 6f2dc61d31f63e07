"""Who is served when, and what a failure costs the others."""

import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from threading import Event

import pytest
from django.db import OperationalError, connection, transaction
from django.db.models.functions import Now

from sunwarden.analysis.jobs import ANALYSES, ANALYSIS, HISTORY, VERSION_CHECK
from sunwarden.analysis.status import status_of
from sunwarden.assets.models import Plant
from sunwarden.assets.signals import mark_stale
from sunwarden.data_lifecycle.jobs import RETENTION
from sunwarden.db.locks import Lock, lock_across_transactions
from sunwarden.embedded.processes import Process
from sunwarden.jobs.claims import backoff, claim, claims, due_jobs
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.jobs.registry import KINDS, JobKind
from sunwarden.jobs.worker import run_next_job
from sunwarden.services.roles import Queue, ServiceRole
from support.files import producing, table
from support.jobs import waiting
from support.owner import eventually

COLUMNS = {f"{name}.ac_power [kW]": producing(5) for name in "AB"}


class Trial:
    """A kind of job in a queue of its own, which only the test serves."""

    def __init__(self, owner, monkeypatch):
        self.owner, self.handled, self.then = owner, [], lambda: None
        monkeypatch.setattr("sunwarden.jobs.registry.import_string", lambda path: self.handle)
        self.kind = JobKind(name := uuid.uuid4().hex, name, "")

    def handle(self, job):
        self.handled.append(job)
        self.then()

    def ask(self, subject=None, due_at=None, by=None, **since):
        with (by or self.owner).tenant():
            enqueue(self.kind, subject, due_at, **since)

    def run(self):
        return run_next_job(self.kind.queue)

    def rows(self):
        return Job._base_manager.filter(kind=self.kind.name)


@pytest.fixture
def trial(owner, monkeypatch):
    yield (made := Trial(owner, monkeypatch))
    made.rows().delete()
    del KINDS[made.kind.name]


def fail(error):
    def failing():
        raise error

    return failing


def test_every_kind_has_its_handler(stack):
    assert [name for name, kind in KINDS.items() if not callable(kind.handler)] == []


def test_organizations_take_turns_and_so_do_the_jobs_of_each(trial, outsider):
    ours, theirs = ([uuid.uuid4() for _ in range(count)] for count in (4, 2))
    for subject in ours:
        trial.ask(subject)
    for subject in theirs:
        trial.ask(subject, by=outsider)
    while trial.run():
        pass
    expected = [ours[0], theirs[0], ours[1], theirs[1], *ours[2:]]
    assert [job.subject for job in trial.handled] == expected


def test_one_turn_serves_several_jobs_fairly_and_those_that_they_ask_for(trial, outsider):
    ours, theirs, last = [uuid.uuid4() for _ in range(3)], uuid.uuid4(), uuid.uuid4()
    for subject in ours:
        trial.ask(subject)
    trial.ask(theirs, by=outsider)
    trial.then = lambda: len(trial.handled) == 4 and enqueue(trial.kind, last)
    assert run_next_job(trial.kind.queue, more_for_seconds=600)
    assert [job.subject for job in trial.handled] == [ours[0], theirs, *ours[1:], last]


def test_requests_are_merged_into_one_job_from_the_earliest_days(trial):
    may, june = date(2024, 5, 1), date(2024, 6, 1)
    trial.ask(results=june, new_data=june)
    trial.ask(due_at=datetime.now(UTC) + timedelta(hours=1), results=may)
    assert (trial.run(), trial.run(), trial.rows().count()) == (True, False, 0)
    assert [job.since for job in trial.handled] == [{"results": may, "new_data": june}]


def test_a_job_waits_for_its_time(trial):
    trial.ask(due_at=datetime.now(UTC) + timedelta(hours=1))
    assert not trial.run()
    trial.rows().update(due_at=Now())
    assert trial.run()


def test_a_job_that_outlasts_its_lease_runs_once_and_holds_up_no_request(trial, monkeypatch):
    def in_another_thread():
        try:
            return trial.run()
        finally:
            connection.close()

    monkeypatch.setattr("sunwarden.jobs.claims.LEASE", timedelta(0))
    done = Event()
    trial.then = lambda: done.wait(120)
    trial.ask()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(in_another_thread)
        eventually(lambda: trial.handled)
        trial.ask()
        was_taken = trial.run()
        done.set()
    assert (running.result(), was_taken, trial.run(), len(trial.handled)) == (True, False, True, 2)


def test_a_dead_workers_job_is_taken_over_and_its_attempts_are_counted(trial):
    trial.ask()
    for _ in range(3):
        assert claim(due_jobs().filter(queue=trial.kind.queue))
        assert not trial.run(), "It is leased."
        trial.rows().update(due_at=Now())
    assert trial.run()
    [job] = trial.handled
    assert (job.attempts, "died" in job.error) == (4, True)


def test_a_failing_job_backs_off_and_new_requests_hasten_it_only_at_first(trial):
    assert [backoff(n).seconds for n in range(1, 11)] == [0, 1, 3, 7, 15, 31, 63, 127, 255, 300]
    trial.then = fail(ValueError("Wrong"))
    for _ in range(10):
        trial.ask()
        trial.run()
    assert [job.attempts for job in trial.handled] == list(range(1, 9))
    trial.then = lambda: None
    trial.rows().update(due_at=Now())
    assert (trial.run(), trial.rows().count()) == (True, 0)


def test_a_database_error_is_shown_only_when_it_lasts(trial):
    trial.then, shown = fail(OperationalError("canceling statement")), []
    for _ in range(3):
        trial.ask()
        trial.run()
        shown.append(trial.rows().get().error)
    assert shown == ["", "", "OperationalError: canceling statement"]


@pytest.mark.parametrize("unstorable", ["\0", "\udce9"])
def test_an_error_is_shown_whatever_its_text(trial, unstorable, caplog):
    # pytest's parallel workers crash when they report a log with such a character.
    caplog.set_level("CRITICAL", "sunwarden.jobs.worker")
    trial.then = fail(ValueError(f"No device a{unstorable}"))
    trial.ask()
    trial.run()
    assert trial.rows().get().error == "ValueError: No device a\ufffd"


def test_a_claim_does_not_read_a_backlog_once_for_each_of_its_rows(trial, owner):
    def rows_read():
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables "
                "WHERE relname = 'jobs_job'"
            )
            return cursor.fetchone()[0]

    name, id = trial.kind.name, owner.organization.id
    with owner.tenant():
        Job.objects.bulk_create(Job(kind=name, queue=name, subject=id) for _ in range(300))
    with transaction.atomic():
        total, before = Job._base_manager.count(), rows_read()
        assert next(claims(name))
        assert 300 <= rows_read() - before < 20 * total


def test_live_work_goes_on_while_the_backfill_stands_still(owner, outsider, paused):
    paused(Queue.BACKFILL)
    old, new = outsider.plant(), owner.plant()
    outsider.upload(old, table(COLUMNS, days=90, minutes=60))
    with outsider.tenant():
        eventually(waiting(old, HISTORY).exists)
    owner.upload(new, table(COLUMNS, days=2))
    owner.wait(new)

    def is_waiting():
        with outsider.tenant():
            return waiting(old, *ANALYSES).exists()

    assert is_waiting()
    while is_waiting():
        run_next_job(Queue.BACKFILL)
    with outsider.tenant():
        assert old.equipment.get(name="A").days.count() == 90


def test_a_plant_that_always_fails_holds_up_no_other_and_recovers(owner):
    poisoned = owner.plant(name="Poisoned", latitude=-30)
    owner.wait(poisoned)

    def set_and_mark(settings):
        with owner.tenant():
            Plant.objects.filter(id=poisoned.id).update(chosen_settings=settings)
            mark_stale(poisoned)

    def status():
        with owner.tenant():
            return status_of(poisoned)

    set_and_mark({"silence_minutes": "never"})
    assert "silence_minutes" in eventually(lambda: status().error)
    owner.upload(sound := owner.plant(), table(COLUMNS))
    owner.wait(sound)
    set_and_mark({})
    eventually(lambda: status().is_current)
    assert status().error is None


def test_a_plant_that_was_locked_needs_no_sweep(owner, paused):
    owner.wait(plant := owner.plant())
    paused(ServiceRole.SCHEDULER)
    with lock_across_transactions(Lock.ANALYSIS, plant.id):
        with owner.tenant():
            mark_stale(plant)
            asked_at = waiting(plant, ANALYSIS).get().due_at
        with owner.tenant():
            eventually(waiting(plant, ANALYSIS).filter(started_at=None, due_at__gt=asked_at).exists)
    owner.wait(plant)


def test_the_hourly_jobs_come_at_the_start_so_that_a_short_run_gets_them(owner, stack, paused):
    paused(Queue.BACKFILL)
    Process(stack.home, ServiceRole.SCHEDULER).stop()
    stack.supervise()
    with owner.tenant():
        for kind in (RETENTION, VERSION_CHECK):
            eventually(waiting(owner.organization, kind).exists, seconds=60)
