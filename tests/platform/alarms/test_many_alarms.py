"""A push changes only what it must, and leaves the alarms as a whole reconciliation would."""

from datetime import date, timedelta

import pytest
from django.db import transaction

from sunwarden.alarms.models import AlarmEvent
from sunwarden.alarms.reconcile import reconcile
from sunwarden.analysis.jobs import ANALYSIS
from sunwarden.assets.layout import Layout
from sunwarden.assets.tariffs import set_tariff
from sunwarden.jobs.models import Job
from support.database import statements
from support.files import producing, table

TODAY = "2024-06-05"


class Live:
    """Twenty inverters of 10 kWp, fed in a transaction that no worker sees."""

    def __init__(self, owner, faults, name="Hillside"):
        equipment = [{"name": f"I{n}", "kind": "inverter", "dc_kw": 10} for n in range(20)]
        self.owner = owner
        self.plant = owner.plant(name=name, equipment=equipment, tariff=0.1, dc_kw=1000)
        self.columns = {
            f"I{n}.ac_power [kW]": producing(8 + n / 100, *faults.get(n, ())) for n in range(20)
        }
        owner.upload(self.plant, table(self.columns, days=4.375))
        self._analyse(date.min)
        self.hour = 9

    def push(self):
        """Send the next hour, and return the statements of its analysis that concern faults."""
        self.owner.upload(self.plant, table(self.columns, f"{TODAY} {self.hour:02}:00", 1 / 24))
        self.hour += 1
        with statements() as sent:
            self._analyse(date.fromisoformat(TODAY))
        stored = self.stored()
        reconcile(Layout(self.plant), date.fromisoformat(TODAY) - timedelta(days=9))
        assert self.stored() == stored
        return [text for text in sent if "analysis_episode" in text or " alarms_" in text]

    def stored(self):
        tables = self.plant.alarms, self.plant.incidents, AlarmEvent.objects
        return [list(rows.order_by("id").values()) for rows in tables]

    def alarm(self, number):
        return self.plant.alarms.get(equipment__name=f"I{number}")

    def _analyse(self, since):
        Job.objects.all().delete()
        days = dict.fromkeys(("results", "new_data"), str(since))
        ANALYSIS.handler(Job(kind=ANALYSIS.name, subject=self.plant.id, dirty_ranges=days))


@pytest.fixture(autouse=True)
def _unseen(owner):
    with owner.tenant():
        yield
        transaction.set_rollback(True)


def test_growing_losses_cost_the_same_few_statements_for_any_number_of_alarms(owner):
    def dead(count):
        return {n: [(f"06-04 {9 + n:02}:00", "07", 0)] for n in range(count)}

    quiet, one, many = (Live(owner, dead(count), str(count)) for count in (0, 1, 7))
    ids, before = set(many.plant.episodes.values_list("id")), many.alarm(0)
    of_quiet, of_one, of_many = (live.push() for live in (quiet, one, many))
    assert not any(word in text for text in of_quiet for word in ("alarms_", "DELETE", "INSERT"))
    # One updates the episodes, one reads the alarms, and one updates them with their incidents.
    assert len(of_one) == len(of_many) == len(of_quiet) + 3
    assert (len(ids), set(many.plant.episodes.values_list("id"))) == (7, ids)
    # At 9:00 to 9:45 the inverter should have given what its column says without the fault.
    hour = table({"kW": producing(8)}, f"{TODAY} 09:00", 1 / 24).splitlines()[1:]
    kwh, after = sum(float(line.split(",")[1]) for line in hour) / 4, many.alarm(0)
    assert after.lost_kwh - before.lost_kwh == pytest.approx(kwh, rel=0.02)
    assert after.lost_money == pytest.approx(0.1 * after.lost_kwh, abs=1e-3)
    assert [period.lost_kwh for period in after.each_period()] == [after.lost_kwh]


def test_faults_that_recur_begin_and_end_among_growing_losses(owner):
    faults = {
        0: [("06-02 10:00", "06-02 14:00", 0), ("06-04 10:00", "07", 0)],
        1: [("06-04 12:00", "06-05 11:00", 0)],
        2: [("06-05 10:00", "07", 0)],
    }
    live = Live(owner, faults)
    set_tariff(live.plant, date.fromisoformat(TODAY), 0.3)
    for _ in range(4):
        live.push()
    recurring, ended, new = map(live.alarm, range(3))
    assert (recurring.occurrences, recurring.ended_at, new.ended_at) == (2, None, None)
    assert [event.change for event in ended.events.order_by("position")] == ["opened", "cleared"]
    assert new.lost_money == pytest.approx(0.3 * new.lost_kwh, abs=1e-3)
    assert 0.1 < recurring.lost_money / recurring.lost_kwh < 0.3


def test_a_loss_that_only_grows_becomes_critical(owner, monkeypatch):
    live = Live(owner, {0: [("06-04 10:00", "07", 0)]})
    live.push()
    alarm = live.alarm(0)
    monkeypatch.setattr("sunwarden.alarms.severity.ALWAYS_CRITICAL_KWH", alarm.lost_kwh + 1)
    live.push()
    events = alarm.events.order_by("position").values_list("change", "severity")
    assert list(events) == [("opened", "warning"), ("revised", "critical")]
    assert live.alarm(0).incident.severity == "critical"
