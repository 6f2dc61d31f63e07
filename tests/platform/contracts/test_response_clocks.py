"""Response clocks, on a plant of four like inverters whose faults are written by hand."""

from datetime import timedelta
from unittest.mock import patch

import pytest
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from sunwarden.alarms import actions
from sunwarden.alarms.models import AlarmEvent
from sunwarden.analysis.models import AnalysisStatus
from sunwarden.assets.signals import deleting_equipment
from sunwarden.contracts.edits import create_contract
from sunwarden.contracts.outlook.years import outlooks_of
from sunwarden.contracts.response import pauses
from sunwarden.contracts.response.checks import check_clocks
from sunwarden.contracts.response.figures import response_figures_of
from sunwarden.contracts.response.jobs import CLOCKS
from sunwarden.contracts.response.models import ResponseClock, classed_clocks
from sunwarden.contracts.response.records import PauseReason, response_of
from sunwarden.contracts.response.saving import delete_terms, save_terms
from sunwarden.errors import InputError
from sunwarden.jobs.models import Job
from sunwarden.notifications.models import Contact, Delivery
from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.models import Role
from sunwarden.work import actions as work
from sunwarden.work.orders import order_repair
from support.episodes import Script, scripted
from support.jobs import waiting
from support.owner import Owner

HOUR = timedelta(hours=1)
WHOLE = {"name": "Whole", "min_lost_share": 1, "arrival_hours": 2, "damages_per_breach": 300}
PART = {"name": "Part", "min_lost_share": 0, "acknowledgement_hours": 1, "arrival_hours": 4}
PART |= {"repair_hours": 24, "damages_per_breach": 100}


class Desk:
    """Time passes here by moving all that has happened into the past."""

    def __init__(self, script, technician):
        self.script, self.plant, self.technician, self._seen = script, script.plant, technician, []
        self.contract = create_contract(
            self.plant, {"first_day": self.plant.today() - timedelta(99)}
        )
        save_terms(self.contract, {"classes": [WHOLE, PART], "damages_cap": 250})

    def check(self):
        since = {"events": "2020-01-01"}
        check_clocks(Job(subject=self.plant.id, dirty_ranges=since))
        return self.responses()

    def responses(self):
        clocks = classed_clocks().filter(plant=self.plant).order_by("raised_at")
        return [response_of(clock, timezone.now()) for clock in clocks]

    def states(self):
        [response] = self.responses()
        return [stage.state for stage in response.stages]

    def later(self, hours):
        back = hours * HOUR
        AlarmEvent.objects.update(created_at=F("created_at") - back)
        for clock in ResponseClock.objects.all():
            clock.raised_at -= back
            clock.losses = [[(at - back).isoformat(), share] for at, share in clock.each_loss]
            clock.save()
        moments = ("started_at", "detected_at", "ended_at")
        self.plant.episodes.update(**{name: F(name) - back for name in moments})
        for alarm in self.plant.alarms.all():
            alarm.periods = [
                stored | {n: (at := getattr(each, n)) and (at - back).isoformat() for n in moments}
                for stored, each in zip(alarm.periods, alarm.each_period(), strict=True)
            ]
            vars(alarm).update({n: (at := getattr(alarm, n)) and at - back for n in moments})
            alarm.save()
        return self.check()

    def order(self, number=1):
        return order_repair([self.script.alarm(number)], "office", {}, self.technician)[0]

    def warned(self):
        sent = Delivery.objects.filter(subject__startswith="[Response").exclude(id__in=self._seen)
        self.new = list(sent)
        self._seen += [each.id for each in self.new]
        Delivery.objects.filter(id__in=self._seen).update(status="sent")
        names = {self.technician.user.email: "technician"}
        return sorted(
            (names.get(each.address, each.address[:3]), each.subject.split("]")[0][10:])
            for each in self.new
        )

    def figures(self):
        today = self.plant.today()
        return response_figures_of([self.plant], today - timedelta(9), today)[self.plant.id]


@pytest.fixture(scope="module")
def shared_desk(stack, tmp_path_factory):
    owner = Owner(ensure_organization(f"Clocks {timezone.now()}"), tmp_path_factory.mktemp("c"))
    technician = owner.member(Role.TECHNICIAN)
    with scripted(owner, 4, 400) as script:
        plant = script.plant
    return owner, plant, technician


@pytest.fixture
def desk(shared_desk):
    owner, plant, technician = shared_desk
    with owner.tenant():
        yield Desk(Script(plant, 400), technician)
        transaction.set_rollback(True)


def test_an_incident_has_one_clock_which_runs_from_when_it_was_raised(desk):
    before = timezone.now()
    desk.script.fault([1, 2], start=-3)
    assert waiting(desk.plant, CLOCKS).exists()
    [response] = desk.check()
    assert before <= response.raised_at <= timezone.now()
    assert (response.fault_class, response.lost_share, response.alarm_count) == ("Part", 0.5, 2)
    assert [s.due_at - response.raised_at for s in response.stages] == [HOUR, 4 * HOUR, 24 * HOUR]
    assert len(desk.check()) == 1


def test_history_has_no_clock_but_late_readings_of_a_fault_that_goes_on_do(desk):
    desk.script.fault([1], start=-24 * 40)
    desk.script.fault([2], start=-24 * 5, end=-24 * 4)
    desk.script.fault([3], start=-3, end=-2)
    assert desk.check() == []
    desk.script.fault([4], start=-24 * 3)
    assert [each.equipment_name for each in desk.check()] == ["I4"]


def test_an_old_file_that_ends_in_a_fault_has_no_clock(desk):
    AnalysisStatus.objects.update(last_reading_at=desk.script.at(-24 * 2))
    desk.script.fault([1], start=-24 * 3)
    assert desk.check() == []


def test_acknowledging_arriving_and_completing_stop_the_stages_at_once(desk):
    desk.script.fault([1])
    desk.check()
    desk.later(0.5)
    actions.acknowledge(desk.script.alarm(1), "ana")
    assert desk.states() == ["met", "running", "running"]
    order = desk.order()
    [response] = desk.later(6)
    assert desk.states() == ["met", "overdue", "running"]
    # The technician was there after three hours, and enters that only now.
    work.arrive(order, "ana", response.raised_at + 3 * HOUR)
    work.complete(order, "ana", {"completed_at": response.raised_at + 5 * HOUR})
    [response] = desk.responses()
    assert [(s.state, round(s.hours, 1)) for s in response.stages] == [
        ("met", 0.5),
        ("met", 3),
        ("met", 5),
    ]
    assert round((response.arrival_entered_at - response.arrived_at) / HOUR, 1) == 3.5
    assert not ResponseClock.objects.get().is_running
    # A repair that did not hold lets the same clock run on.
    work.reopen(order, "Not mended")
    assert desk.states() == ["met", "met", "running"]
    work.complete(order, "ana")
    assert round(desk.responses()[0].stages[2].hours, 1) == 6.5


def test_a_fault_that_outlasts_its_closing_keeps_its_clock(desk):
    desk.script.fault([1])
    desk.check()
    desk.later(0.5)
    actions.close(desk.script.alarm(1), "ana", "Reset from afar")
    assert desk.states() == ["met", "met", "met"]
    desk.script.end([1], 1.5)
    desk.later(5)
    desk.script.fault([1], start=-3)
    desk.check()
    assert desk.states() == ["overdue", "overdue", "running"]


def test_a_fault_that_clears_and_comes_back_has_a_new_clock(desk):
    desk.script.fault([1])
    desk.check()
    desk.later(3)
    # The readings come late: it was over half an hour after the alarm.
    desk.script.end([1], -1)
    assert [each.state for each in desk.check()] == ["not_needed"]
    desk.later(1)
    desk.script.fault([1], start=1)
    assert [each.state for each in desk.check()] == ["not_needed", "running"]
    assert (desk.figures().not_needed, desk.figures().running) == (1, 1)
    assert desk.figures().share_met is None


def test_a_fault_that_spreads_gets_the_graver_limit_from_then_on(desk):
    desk.script.fault([1, 2])
    desk.check()
    desk.later(0.5)
    desk.script.fault([3, 4], start=-0.5)
    [response] = desk.check()
    arrival = response.stages[1]
    assert (response.fault_class, arrival.fault_class) == ("Whole", "Whole")
    assert round((arrival.due_at - response.raised_at) / HOUR, 1) == 2.5


def test_merged_incidents_keep_the_older_clock_and_a_replaced_alarm_hands_its_clock_on(desk):
    desk.script.fault([1], start=-5)
    [first] = desk.check()
    desk.later(0.5)
    desk.script.fault([2], start=0)
    assert len(desk.check()) == 2
    episode = desk.script.episodes([1]).get()
    desk.script.episodes([2]).update(started_at=episode.started_at, detected_at=episode.detected_at)
    assert len(desk.script.reconcile()) == 1
    assert [each.clock_id for each in desk.check()] == [first.clock_id]
    desk.plant.episodes.all().delete()
    desk.script.fault([0], start=-5.5)
    [response] = desk.check()
    assert (response.clock_id, response.fault_class) == (first.clock_id, "Whole")
    assert response.state == "running"


def test_a_withdrawn_alarm_is_no_breach_and_a_deleted_device_keeps_its_own(desk):
    desk.script.fault([1], start=-5)
    desk.script.fault([2], start=0)
    desk.check()
    desk.later(2)
    desk.script.episodes([1]).delete()
    desk.script.reconcile()
    deleting_equipment.send(desk.plant.equipment.get(name="I2"))
    ended = {each.equipment_name: (each.ending, each.state) for each in desk.check()}
    assert ended == {"I1": ("withdrawn", "not_needed"), "I2": ("cleared", "breached")}


def test_people_are_warned_once_before_and_once_after_and_not_when_it_has_stopped(desk):
    desk.script.rule("ana")
    desk.script.fault([1])
    desk.check()
    actions.acknowledge(desk.script.alarm(1), "ana")
    order = desk.order()
    desk.later(2.9)
    assert desk.warned() == []
    desk.later(0.2)
    assert desk.warned() == [("ana", "due soon"), ("technician", "due soon")]
    assert all("Arrival is due by" in each.body for each in desk.new)
    desk.later(0.2)
    assert desk.warned() == []
    desk.later(1)
    assert desk.warned() == [("ana", "overdue"), ("technician", "overdue")]
    # The repair's warning is still in the outbox when the work is done.
    desk.later(14)
    assert Delivery.objects.filter(status="queued", body__contains="Repair is due").count() == 2
    work.complete(order, "ana")
    desk.later(30)
    assert desk.warned() == []


def test_quiet_hours_hold_a_warning_until_they_end(desk):
    desk.script.rule("ana")
    now = timezone.now()
    quiet = {"quiet_from": (now - HOUR).time(), "quiet_until": (now + HOUR).time()}
    Contact.objects.update(timezone="UTC", wakes_for_critical=False, **quiet)
    desk.script.fault([1])
    desk.check()
    desk.later(1.1)
    assert desk.warned() == []
    with patch("django.utils.timezone.now", lambda: now + 1.1 * HOUR):
        desk.check()
    assert desk.warned() == [("ana", "overdue")]


def test_a_pause_moves_the_deadline_and_can_be_taken_back(desk):
    desk.script.fault([1])
    desk.check()
    [response] = desk.later(3)
    clock, start = ResponseClock.objects.get(), response.raised_at + 0.5 * HOUR
    for _ in range(2):
        pauses.pause(clock, "ana", PauseReason.NO_ACCESS, "Gate locked", start)
    assert desk.states() == ["paused"] * 3
    with pytest.raises(InputError, match="paused for some of that time"):
        pauses.pause(clock, "ana", PauseReason.UNSAFE)
    pauses.resume(clock, start + 2 * HOUR)
    assert [s.due_at - response.raised_at for s in desk.responses()[0].stages][:2] == [
        3 * HOUR,
        6 * HOUR,
    ]
    pauses.remove_pause(clock, 1)
    assert desk.states() == ["overdue", "running", "running"]


def test_a_clock_keeps_its_terms_unless_told_otherwise(desk):
    desk.script.fault([1])
    desk.check()
    tighter = {"classes": [PART | {"arrival_hours": 3}]}
    save_terms(desk.contract, tighter)
    assert desk.check()[0].stages[1].limit_hours == 4
    save_terms(desk.contract, tighter, applies_to_running=True)
    assert desk.check()[0].stages[1].limit_hours == 3
    delete_terms(desk.contract)
    assert desk.check() == []


def test_a_period_has_its_share_and_its_damages_within_the_cap(desk):
    # I1 misses the acknowledgement and the arrival, I2 only the first, and I3 and I4 nothing.
    for number, hours in ((1, 5), (2, 2), (3, 0.2), (4, 0.2)):
        desk.script.fault([number], start=-10 * (5 - number) + 10)
        desk.check()
        desk.later(hours)
        actions.close(desk.script.alarm(number), "ana", "A fuse")
    figures = desk.figures()
    assert (len(figures.responses), figures.breached, figures.share_met) == (4, 2, 0.5)
    assert [each.damages for each in figures.responses] == [200, 100, 0, 0]
    assert figures.damages == 250
    save_terms(desk.contract, {"guaranteed_share": 0.8})
    [outlook] = outlooks_of(desk.contract, desk.plant.today())
    # Six more in time would make 8 of 10.
    assert (outlook.status, outlook.so_far, outlook.responses_needed) == ("at_risk", 0.5, 6)
    assert sum(outlook.damages.values()) == 250
