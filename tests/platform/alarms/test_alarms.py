"""From files to alarms, through the workers."""

import math
from datetime import UTC, datetime

import pytest

from sunwarden.celery import app
from sunwarden.jobs.models import Job
from support.files import producing, table
from support.owner import eventually

# The area under `bell`, in hours.
DAY_HOURS = 13 * 2 / math.pi


def inverters(*faults, count=3, **options):
    """10 kW inverters, of which the first has the faults."""
    columns = {f"INV{n}.ac_power [kW]": producing(10) for n in range(2, count + 1)}
    return table({"INV1.ac_power [kW]": producing(10, *faults)} | columns, **options)


def at(text):
    return datetime.fromisoformat(f"2024-{text}").replace(tzinfo=UTC)


def facts(alarm):
    fields = "kind severity started_at detected_at ended_at lost_kwh periods summary"
    return [alarm.equipment.name, *(getattr(alarm, name) for name in fields.split())]


def changes(owner, alarm):
    with owner.tenant():
        return list(alarm.events.order_by("id").values_list("change", flat=True))


def test_an_outage_is_one_alarm_with_its_times_and_cost(owner):
    plant = owner.plant(tariff=0.25, currency="EUR")
    owner.upload(plant, inverters(("06-02 12:30", "06-04 12:30", 0), days=5, minutes=5))
    [alarm] = owner.alarms(plant)
    assert (alarm.equipment.name, alarm.kind, alarm.severity) == ("INV1", "outage", "critical")
    assert (alarm.started_at, alarm.ended_at) == (at("06-02 12:30"), at("06-04 12:30"))
    assert alarm.detected_at == at("06-02 12:40")
    assert alarm.lost_kwh == pytest.approx(2 * 10 * DAY_HOURS, rel=0.01)
    assert alarm.lost_money == pytest.approx(alarm.lost_kwh * 0.25, abs=0.001)


def test_a_lost_string_in_daily_energy(owner):
    equipment = [{"name": name, "kind": "inverter", "strings": 4} for name in "ABC"]
    plant = owner.plant(equipment=equipment)
    columns = {f"{name}.energy [kWh]": lambda t: 60 for name in "BC"}
    columns["A.energy [kWh]"] = lambda t: 45 if 10 <= t.day < 20 else 60
    owner.upload(plant, table(columns, days=30, minutes=1440))
    [alarm] = owner.alarms(plant)
    assert (alarm.kind, alarm.lost_kwh) == ("underperformance", pytest.approx(150, rel=1e-4))
    assert alarm.lost_money is None
    assert alarm.summary == (
        "A gave 75 % of its peers from 10 June 2024 to 19 June 2024: "
        "one of its 4 strings was probably open."
    )


def test_the_part_days_of_an_outage_in_daily_energy_are_no_second_alarm(owner):
    plant = owner.plant()
    columns = {f"{name}.energy [kWh]": lambda t: 60 for name in "BC"}
    columns["A.energy [kWh]"] = lambda t: {10: 20, 11: 0, 12: 0, 13: 30}.get(t.day, 60)
    owner.upload(plant, table(columns, days=20, minutes=1440))
    [alarm] = owner.alarms(plant)
    assert (alarm.kind, alarm.lost_kwh) == ("outage", pytest.approx(40 + 120 + 30, rel=1e-4))


def test_a_dead_combiner_is_one_alarm_and_a_dead_string_is_not_its_combiners(owner):
    faults = {"CB1": [("06-02 10:00", "06-02 15:00", 0)], "CB2/S3": [("06-03 00:00", "07-01", 0)]}
    columns = {}
    for name in (f"CB{c}/S{s}" for c in (1, 2, 3) for s in (1, 2, 3, 4)):
        columns[f"INV/{name}.dc_current [A]"] = producing(
            8, *faults.get(name, faults.get(name[:3], []))
        )
    plant = owner.plant()
    owner.upload(plant, table(columns | {"INV.dc_voltage [V]": lambda t: 600}, days=8))
    combiner, string = owner.alarms(plant)
    assert [(a.equipment.name, a.kind) for a in (combiner, string)] == [
        ("INV/CB1", "outage"),
        ("INV/CB2/S3", "outage"),
    ]
    assert string.lost_kwh == pytest.approx(6 * 8 * 0.6 * DAY_HOURS, rel=0.01)


def test_master_and_slave_units_are_summed_first(owner):
    equipment = [{"name": name, "kind": "inverter"} for name in "AB"]
    equipment += [{"name": n + u, "kind": "inverter", "parent": n} for n in "AB" for u in "12"]
    late = ("06-02 00:00", "06-02 10:00")
    columns = {f"{unit}.ac_power [kW]": producing(10) for unit in ("B1", "B2")}
    columns["A1.ac_power [kW]"] = producing(10, (*late, 0))
    columns["A2.ac_power [kW]"] = producing(10, (*late, 2))
    plant = owner.plant(equipment=equipment)
    owner.upload(plant, table(columns, days=3))
    assert owner.alarms(plant) == []


def test_a_fault_that_returns_reopens_its_alarm(owner):
    plant = owner.plant()
    trips = [("06-02 10:00", "06-02 12:00", 0), ("06-04 10:00", "06-04 12:00", 0)]
    owner.upload(plant, inverters(*trips, days=3))
    [first] = owner.alarms(plant)
    owner.upload(plant, inverters(*trips, start="2024-06-04"))
    [again] = owner.alarms(plant)
    assert (again.id, again.occurrences, again.ended_at) == (first.id, 2, at("06-04 12:00"))
    assert changes(owner, again) == ["opened", "cleared", "reopened", "cleared"]


def test_pieces_in_any_order_give_the_alarms_of_the_whole(owner, outsider):
    faults = [("06-03 11:00", "06-04 15:00", 0), ("06-20 13:00", "07-05 10:00", 0.8)]
    whole, pieces = owner.plant(), outsider.plant()
    header, *lines = inverters(*faults, days=45).splitlines()
    owner.upload(whole, "\n".join([header, *lines]))
    size = 435
    for piece in (0, 1, 2, 4, 5, 6, 7, 8, 9, 3):
        outsider.upload(pieces, "\n".join([header, *lines[piece * size : (piece + 1) * size]]))
        outsider.wait(pieces)
    expected = list(map(facts, owner.alarms(whole)))
    assert [alarm[1] for alarm in expected] == ["outage", "underperformance"]
    assert list(map(facts, outsider.alarms(pieces))) == expected


def test_analysing_again_gives_the_same_alarms_and_no_events(owner):
    plant = owner.plant()
    owner.upload(plant, inverters(("06-02 10:00", "06-02 12:00", 0), days=3))
    [before] = owner.alarms(plant)
    with owner.tenant():
        # With no message, as if it had been lost: the sweep must find the job.
        Job.objects.create(
            kind="analysis", queue="live", subject=plant.id, dirty_ranges={"results": "0001-01-01"}
        )
    app.send_task("sunwarden.sweep")
    [after] = eventually(lambda: owner.alarms(plant))
    assert (after.id, facts(after)) == (before.id, facts(before))
    assert changes(owner, after) == ["opened", "cleared"]


def test_corrected_readings_withdraw_an_alarm(owner):
    plant = owner.plant()
    owner.upload(plant, inverters(("06-02 10:00", "06-02 12:00", 0), days=3))
    [alarm] = owner.alarms(plant)
    owner.upload(plant, inverters(days=3))
    assert owner.alarms(plant) == []
    assert changes(owner, alarm)[-1] == "withdrawn"


def test_missing_readings_are_no_outage(owner):
    plant = owner.plant()
    owner.upload(plant, inverters(("06-02 10:00", "06-02 16:00", None), days=4))
    assert [alarm for alarm in owner.alarms(plant) if alarm.kind != "no_data"] == []


def test_peers_may_be_logged_at_different_steps(owner):
    plant = owner.plant()
    owner.upload(plant, inverters(count=2, days=4, minutes=5))
    dead = producing(10, ("06-03 10:00", "06-03 14:00", 0))
    owner.upload(plant, table({"INV3.ac_power [kW]": dead}, days=4, minutes=30))
    assert [(a.equipment.name, a.started_at) for a in owner.alarms(plant)] == [
        ("INV3", at("06-03 10:00"))
    ]


def test_equipment_is_not_judged_outside_its_dates(owner):
    plant = owner.plant(equipment=[{"name": "INV1", "kind": "inverter", "installed": "2024-06-03"}])
    owner.upload(plant, inverters(("06-01", "06-03", 0), days=5))
    assert owner.alarms(plant) == []
