"""Whatever happens in whatever order, each occurrence is told once to those who should hear."""

from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

from django.db import transaction
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from sunwarden.alarms import actions
from sunwarden.alarms.reconcile import reconcile_kind
from sunwarden.assets.models import MaintenanceWindow
from sunwarden.notifications.grouping import write_messages
from sunwarden.notifications.models import Contact, Delivery, RoutingRule
from sunwarden.notifications.router import route_events
from sunwarden.notifications.rules import save_contact, save_rule
from sunwarden_kernels.glossary import AlarmKind

MINUTE = timedelta(minutes=1)
CHAIN, BYSTANDER = ["first", "second", "third"], "boss"
INTERVAL = 20 * MINUTE
# Each wait is longer than the courier's pause before it looks at a held message again.
WAITS = st.sampled_from([6, 15, 25, 90])


class Shift(RuleBasedStateMachine):
    """One inverter's alarm, a rule that escalates and one that does not, on a clock of our own.

    It runs in a transaction that is rolled back, so the real workers see none of it.
    """

    def __init__(self, owner, plant):
        super().__init__()
        # So far ahead that the limit on flapping, which goes by the database's clock, never acts.
        self.now = datetime.now(UTC).replace(microsecond=0) + timedelta(days=2)
        self.stack = ExitStack()
        self.stack.enter_context(owner.tenant())
        self.stack.enter_context(patch("django.utils.timezone.now", lambda: self.now))
        self.plant, self.inverter = plant, plant.equipment.get(name="A")
        contacts = {
            name: save_contact(Contact(), {"name": name, "email": f"{name}@example.org"}).id
            for name in [*CHAIN, BYSTANDER]
        }
        chain = {"contacts": [contacts[name] for name in CHAIN], "escalate_after_minutes": 20}
        self.rules = {
            "chain": save_rule(RoutingRule(), {"name": "chain"} | chain),
            "boss": save_rule(RoutingRule(), {"name": "boss", "contacts": [contacts[BYSTANDER]]}),
        }
        self.episode, self.seen = None, []
        self.snoozed_until = self.work_until = self.now
        # Of the latest occurrence: who has yet to hear, and when someone was last told.
        self.owed, self.told_at, self.is_acknowledged = [], None, False
        # Who believes that the fault goes on.
        self.worried = set()

    def teardown(self):
        transaction.set_rollback(True)
        self.stack.close()

    @property
    def is_open(self):
        return bool(self.episode and not self.episode.ended_at)

    def alarm(self):
        return self.plant.alarms.get()

    def is_chosen(self, name):
        return self.rules["boss" if name == BYSTANDER else "chain"].is_enabled

    @initialize()
    def begin(self):
        self.fault_occurs()

    @precondition(lambda self: not self.is_open)
    @rule()
    def fault_occurs(self):
        if self.episode and self.alarm().closed_at:
            self.snoozed_until = self.now
        self.now += MINUTE
        self.episode = self.plant.episodes.create(
            equipment=self.inverter,
            kind="outage",
            pattern="beside_peers",
            started_at=self.now,
            detected_at=self.now,
            lost_kwh={},
            share=0,
            # Or its severity would depend on the hour at which the test runs.
            daily_data=True,
            details={},
        )
        self.owed = [name for name in [*CHAIN, BYSTANDER] if self.is_chosen(name)]
        self.told_at, self.is_acknowledged = None, False
        reconcile_kind(self.plant, AlarmKind.OUTAGE)
        self.time_passes(6)

    @precondition(lambda self: self.is_open)
    @rule()
    def fault_ends(self):
        self.episode.ended_at = self.now
        self.episode.save()
        reconcile_kind(self.plant, AlarmKind.OUTAGE)

    @rule()
    def close(self):
        actions.close(self.alarm(), "test", "Fuse")
        self.snoozed_until = self.now
        if self.is_open:
            self.fault_ends()

    @rule()
    def acknowledge(self):
        actions.acknowledge(self.alarm(), "test")
        self.is_acknowledged = True

    @rule(minutes=st.sampled_from([0, 40, 10_000]))
    def snooze(self, minutes):
        self.snoozed_until = self.now + minutes * MINUTE
        actions.snooze(self.alarm(), "test", self.snoozed_until if minutes else None)

    @rule(minutes=st.sampled_from([0, 50]))
    def announce_work(self, minutes):
        MaintenanceWindow.objects.all().delete()
        self.work_until = self.now + minutes * MINUTE
        span = {"start": self.now, "end": self.work_until}
        MaintenanceWindow.objects.create(plant=self.plant, equipment=self.inverter, **span)

    @precondition(lambda self: self.is_open and self.alarm().occurrences == 1)
    @rule()
    def work_explains_it(self):
        """The alarm is withdrawn, and the next fault starts afresh."""
        self.episode.delete()
        self.episode, self.snoozed_until = None, self.now
        reconcile_kind(self.plant, AlarmKind.OUTAGE)
        self.time_passes(6)
        self.fault_occurs()

    @rule(name=st.sampled_from(["chain", "boss"]))
    def switch_rule(self, name):
        switched = self.rules[name]
        save_rule(switched, {"is_enabled": not switched.is_enabled})
        if not switched.is_enabled:
            # Long enough for all that it had planned to fall due.
            self.time_passes(90)
            self.owed = [name for name in self.owed if self.is_chosen(name)]

    @rule(minutes=WAITS)
    def time_passes(self, minutes):
        route_events(self.now)
        self.now += minutes * MINUTE
        write_messages(self.now)
        new = list(Delivery.objects.exclude(id__in=self.seen))
        self.seen += [message.id for message in new]
        told = sorted(message.address.split("@")[0] for message in new)
        if self.is_open:
            assert told == sorted(self.who_is_due())
            assert all(message.subject.startswith("[critical]") for message in new)
            self.owed = [name for name in self.owed if name not in told]
            self.worried |= set(told)
            self.told_at = self.now if set(told) & set(CHAIN) or not self.told_at else self.told_at
        else:
            # One whose first message was still held back may hear of start and end together.
            assert self.worried <= set(told) <= self.worried | set(self.owed) - set(CHAIN[1:])
            assert len(told) == len(set(told))
            self.worried, self.owed = set(), []

    def who_is_due(self):
        if self.snoozed_until > self.now:
            return []
        waiting = [name for name in self.owed if self.is_chosen(name)]
        if at_once := [name for name in waiting if name in (CHAIN[0], BYSTANDER)]:
            return at_once
        is_held = self.is_acknowledged or self.work_until > self.now
        return (
            waiting[:1] if waiting and not is_held and self.now >= self.told_at + INTERVAL else []
        )


def test_each_occurrence_is_told_once_to_the_right_people(owner):
    plant = owner.plant(equipment=[{"name": name, "kind": "inverter"} for name in "AB"])
    owner.rated(plant)
    quick = settings(max_examples=30, stateful_step_count=25)
    run_state_machine_as_test(lambda: Shift(owner, plant), settings=quick)
