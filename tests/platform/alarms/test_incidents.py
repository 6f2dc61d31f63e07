"""Incidents as they are stored: their ids, their figures and their severities."""

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from sunwarden.alarms import actions
from sunwarden.alarms.fault_types import FAULT_TYPES
from sunwarden.alarms.models import AlarmEvent, Incident
from sunwarden.alarms.queries import valid_alarms
from sunwarden.assets.equipment_edits import delete_equipment
from sunwarden.assets.plants import delete_plant
from sunwarden.errors import InputError
from sunwarden_kernels.glossary import AlarmKind
from support.episodes import scripted

SIX = range(1, 7)


@pytest.fixture
def script(owner):
    """Each inverter is 4 % of the plant, whose day is 120 MWh."""
    with scripted(owner, 25, 30_000) as script:
        yield script


def trail(alarm):
    return list(alarm.events.order_by("position").values_list("change", flat=True))


def test_every_kind_has_a_fault_type():
    assert set(AlarmKind) <= FAULT_TYPES.keys()


def test_an_incident_adds_up_its_alarms(script):
    script.fault([9], -2, kwh=1)
    _, incident = script.fault(range(1, 9), kwh=100)
    assert (incident.alarm_count, incident.lost_kwh) == (8, 800)
    assert (incident.equipment_label, incident.lost_share) == ("8 inverters", pytest.approx(0.32))
    assert incident.summary.startswith(
        "8 alarms have one cause, on I1, I2, I3, I4, I5 and 3 more. I1 has given nothing since"
    )
    assert script.end([1, 2], 1)[1].summary.startswith("8 alarms, 6 still open, have one cause")


def test_ids_survive_joining_and_reanalysis(script):
    [first] = script.fault([4])
    assert script.fault([1, 2]) == [first]
    events = AlarmEvent.objects.count()
    assert script.reconcile(date.min) == [first]
    assert AlarmEvent.objects.count() == events


def test_when_incidents_merge_the_older_id_survives(script):
    script.fault([5], 0.5)
    younger, older = script.fault([1, 2], 0)
    script.episodes([5]).update(started_at=script.at(0))
    assert script.reconcile() == [older]
    assert Incident.objects.get(id=younger.id).merged_into == older
    assert trail(script.alarm(1)) == ["opened", "revised"]
    # An id that someone has kept still works.
    assert actions.acknowledge_incident(younger, "test") == older
    assert script.alarm(5).acknowledged_at


def test_when_one_splits_the_main_part_keeps_the_id(script):
    [whole] = script.fault([1])
    script.fault([2, 3])
    script.episodes([1]).update(started_at=script.at(-1))
    apart, rest = script.reconcile()
    assert (rest, rest.alarm_count, apart.equipment_label) == (whole, 2, "I1")


def test_an_alarm_that_replaces_others_takes_over_their_incident(script):
    [incident] = script.fault(SIX)
    script.episodes(SIX).delete()
    [same] = script.fault([0])
    assert (same, same.alarm_count, same.equipment_label) == (incident, 1, "whole plant")
    script.plant.episodes.all().delete()
    assert script.reconcile() == []
    with pytest.raises(InputError, match="withdrawn"):
        actions.close_incident(incident, "test", "Fuse")


def test_deleted_equipment_leaves_its_incident(script):
    script.fault([9], -2)
    script.fault([1, 2, 3], kwh=10)
    for name in ("I1", "I9"):
        delete_equipment(script.plant.equipment.get(name=name))
    incident = Incident.objects.get()
    assert (incident.alarm_count, incident.lost_kwh) == (2, 20)
    assert incident.main_alarm == script.alarm(2)
    delete_plant(script.plant)
    assert not Incident.objects.exists()


def test_a_growing_loss_costs_no_more_queries_for_more_incidents(script):
    def queries_on_incidents(kwh):
        script.plant.episodes.update(lost_kwh={script.day(0): kwh})
        with CaptureQueriesContext(connection) as queries:
            assert {incident.lost_kwh for incident in script.reconcile()} == {kwh}
        return sum("alarms_incident" in query["sql"] for query in queries)

    script.fault([1], -24)
    few = queries_on_incidents(1)
    for number in range(2, 9):
        script.fault([number], -24 * number)
    assert queries_on_incidents(2) == few


def test_an_acknowledgement_holds_until_the_severity_rises(script):
    silence = {"kind": "no_data", "pattern": "silent", "lost_kwh": {}}
    actions.acknowledge_incident(*script.fault([1, 2], **silence), "test")
    assert script.fault([3], **silence)[0].acknowledged_at
    assert script.fault([4])[0].acknowledged_at
    [incident] = script.fault([5])
    assert (incident.severity, incident.acknowledged_at) == ("critical", None)
    for number in (3, 4, 5):
        assert not script.reconcile()[0].acknowledged_at
        actions.acknowledge(script.alarm(number), "test")
    assert script.reconcile()[0].acknowledged_at
    script.end(range(1, 6), 0.5)
    assert not script.fault(range(1, 6), 1)[-1].acknowledged_at


def test_closing_an_incident_is_one_repair(script):
    [incident] = script.fault([1, 2, 3, 4])
    actions.close(script.alarm(4), "test", "Its own fuse")
    with pytest.raises(InputError, match="has changed since you looked"):
        actions.close_incident(incident, "test", "Relay", occurrence=3)
    closed = actions.close_incident(incident, "test", "Relay", occurrence=4, repair_cost=90)
    assert (bool(closed.closed_at), bool(closed.ended_at), closed.severity) == (
        True,
        True,
        "warning",
    )
    assert [(script.alarm(n).cause, script.alarm(n).repair_cost) for n in (1, 2, 3, 4)] == [
        *[("Relay", 30)] * 3,
        ("Its own fuse", None),
    ]
    assert script.plant.closings.count() == 4
    with pytest.raises(InputError, match="test has closed it already"):
        actions.close_incident(incident, "test", "Relay", occurrence=4)


def severities():
    return {alarm.severity for alarm in valid_alarms()}


def test_an_open_incident_goes_by_what_it_is_losing(script):
    script.fault([1])
    assert severities() == {"warning"}
    script.fault([2, 3])
    assert severities() == {"critical"}
    script.end([2, 3], 1)
    assert severities() == {"warning"}


def test_a_small_share_of_a_large_plant_is_critical_before_it_ends(script):
    assert script.fault([1], -72, kwh=9_000)[0].severity == "warning"
    script.episodes([1]).update(lost_kwh={script.day(-72): 14_400})
    assert script.reconcile()[0].severity == "critical"


def test_a_gigawatt_hour_of_small_stops_is_critical(script):
    for day in range(20, 0, -1):
        some = [n for n in range(1, 23) if (n + day) % 3]
        incidents = script.fault(some, -24 * day - day / 10, -24 * day + 2, kwh=3500)
    [incident] = incidents
    assert (incident.alarm_count, incident.lost_kwh > 1e6, severities()) == (22, True, {"critical"})
    # It stays so when only one of them is down.
    assert (script.fault([1]), severities()) == ([incident], {"critical"})


def test_an_arc_is_critical_and_outranks_any_loss(script):
    script.fault([0], -1)
    logged = {"events": 1, "words": "Arc"}
    outage, arc = script.fault([1], kind="device_event", pattern="arc", details=logged, lost_kwh={})
    assert (severities(), arc.ranking_kwh > outage.ranking_kwh) == ({"critical"}, True)
    assert script.end([1], 1)[1].severity == "critical"


SMALL_LOSS = {"kind": "underperformance", "pattern": "drop"}


@pytest.mark.parametrize(
    ("kwp", "fault", "expected"),
    [
        (5, {"numbers": [0]}, "critical"),
        (5, {"numbers": [0], "end": 1, "kwh": 0.04}, "warning"),
        (5, {"numbers": [0], "start": -2, "end": 1, "kwh": 12}, "warning"),
        (5, {"numbers": [0], "start": -72, "end": 0, "kwh": 9}, "warning"),
        (5, {"numbers": [0], "start": -72, "end": 0, "kwh": 21}, "critical"),
        (5, {"numbers": [0], "start": -72, "end": 0, "kwh": None}, "critical"),
        # A tenth of half of the roof is 1 kWh a day.
        (5, {"numbers": [1], "share": 0.9} | SMALL_LOSS, "warning"),
        (500, {"numbers": [1], "share": 0.89} | SMALL_LOSS, "critical"),
        (500, {"numbers": [1], "share": 0.96, "end": 1, "kwh": 0.1} | SMALL_LOSS, "warning"),
        (500, {"numbers": [1], "share": 0.97, "end": 1, "kwh": 9000} | SMALL_LOSS, "info"),
        (500, {"numbers": [1], "start": -24, "end": 0, "kwh": 490}, "warning"),
        (500, {"numbers": [1], "start": -24, "end": 0, "kwh": 510}, "critical"),
        (30_000, {"numbers": [0], "end": 0.3, "kwh": 6000}, "warning"),
        (30_000, {"numbers": [0], "end": 1, "kwh": 20_000}, "critical"),
    ],
)
def test_severity_suits_the_plants_size(owner, kwp, fault, expected):
    with scripted(owner, 2, kwp) as script:
        assert [incident.severity for incident in script.fault(**fault)] == [expected]


def test_an_outage_at_dusk_is_critical_only_once_the_next_day_shows_it(script):
    assert script.fault([0], -18.5, kwh=2)[0].severity == "warning"
    script.plant.episodes.update(lost_kwh={script.day(-18.5): 2, script.day(0): 0})
    assert script.reconcile()[0].severity == "warning"
    script.plant.episodes.update(lost_kwh={script.day(-18.5): 2, script.day(0): 50})
    assert script.reconcile()[0].severity == "critical"
