"""Queues and turns: who is served when, and what a failure costs the others."""

import uuid
from datetime import date

from django.db import OperationalError

from sunwarden.analysis.status import status_of
from sunwarden.assets.models import Plant
from sunwarden.assets.staleness import mark_stale
from sunwarden.locks import Lock, session_lock
from sunwarden.queues import Queue, Work
from sunwarden.services.roles import Role
from sunwarden.tasks import sweep, take_turn
from sunwarden.tenants.directory import ask_each_organization
from sunwarden.turns import Chore, Line, Rota
from support.files import producing, table
from support.owner import eventually

COLUMNS = {f"{name}.ac_power [kW]": producing(5) for name in "AB"}


def waiting(owner):
    with owner.tenant():
        return Plant.objects.filter(stale_marks__isnull=False).distinct().count()


def test_an_organization_with_many_plants_waits_its_turn_like_one_with_one(owner, outsider, paused):
    paused(Queue.LIVE)
    for number in range(6):
        owner.plant(name=f"Plant {number}", latitude=10 * number)
    outsider.plant()
    while waiting(outsider):
        take_turn(Queue.LIVE)
    assert waiting(owner) >= 4
    while waiting(owner):
        take_turn(Queue.LIVE)


def test_live_work_goes_on_while_the_backfill_stands_still(owner, outsider, paused):
    paused(Queue.BACKFILL)
    old, new = outsider.plant(), owner.plant()
    outsider.upload(old, table(COLUMNS, days=90, minutes=60))
    with outsider.tenant():
        eventually(old.stale_marks.filter(is_history=True).exists)
    owner.upload(new, table(COLUMNS, days=2))
    owner.wait(new)
    assert waiting(outsider) == 1
    while waiting(outsider):
        take_turn(Queue.BACKFILL)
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


def test_a_plant_shows_a_slice_that_keeps_timing_out_but_not_the_first(owner, paused, monkeypatch):
    def timing_out(*_):
        raise OperationalError("canceling statement due to statement timeout")

    owner.wait(plant := owner.plant())
    paused(Queue.LIVE)
    monkeypatch.setattr("sunwarden.analysis.runner.advance", timing_out)
    chore, rota = Chore(Work.ANALYSIS, plant.id), Rota(owner.organization.id)
    shown = {}
    while rota.failures(chore) < 3:
        with owner.tenant():
            mark_stale(plant)
        take_turn(Queue.LIVE)
        with owner.tenant():
            shown[rota.failures(chore)] = status_of(plant).error
    assert (shown[1], shown[2]) == (None, None)
    assert shown[3] == "OperationalError: canceling statement due to statement timeout"


def test_chores_rotate_and_one_that_never_ends_well_is_backed_off(stack):
    rota = Rota(uuid.uuid4())
    one, other = sorted(Chore(Work.HISTORY, uuid.uuid4()) for _ in range(2))
    assert rota.begin(one, pause=0)
    assert not rota.begin(one, pause=0), "The first try never ended."
    rota.succeed(one)
    assert rota.ready([one, other]) == [other, one]
    assert [rota.fail(other) for _ in range(7)] == [0, 1, 3, 7, 15, 31, 63]
    assert rota.ready([one, other]) == [one]
    rota.hasten(other)
    assert rota.ready([one, other]) == [one, other]
    assert [rota.fail(other) for _ in range(3)] == [127, 255, 300]
    rota.hasten(other)
    assert rota.ready([one, other]) == [one]


def test_a_plant_that_was_locked_needs_no_sweep(owner, paused):
    owner.wait(plant := owner.plant())
    paused(Role.SCHEDULER)
    chore, rota = Chore(Work.ANALYSIS, plant.id), Rota(owner.organization.id)
    with session_lock(Lock.ANALYSIS, plant.id, wait=True):
        with owner.tenant():
            mark_stale(plant)
        eventually(lambda: not rota.ready([chore]))
    owner.wait(plant)


def test_work_whose_message_was_lost_is_found(owner, stack, monkeypatch):
    owner.wait(plant := owner.plant())
    # In line, with no message to say so: joining again would send none either.
    monkeypatch.setattr("sunwarden.turns.send", lambda *task, **options: None)
    with owner.tenant():
        mark_stale(plant, date(2024, 1, 1))
    Line(Queue.LIVE).join(owner.organization.id)
    monkeypatch.undo()
    sweep()
    owner.wait(plant)


def test_asking_each_organization_keeps_them_apart(owner, outsider, monkeypatch):
    monkeypatch.setattr("sunwarden.tenants.directory.ASKED_AT_ONCE", 2)
    name = f"100% 'odd'; {uuid.uuid4()}"
    ours, theirs = owner.plant(name=name), outsider.plant(name=name)
    assert dict(ask_each_organization(Plant.objects.filter(name=name).values("id"))) == {
        owner.organization.id: [(ours.id,)],
        outsider.organization.id: [(theirs.id,)],
    }
    assert not Plant.objects.exists()
