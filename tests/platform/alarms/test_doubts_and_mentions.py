"""Losses that may be no fault, and alarms that only explain why there is none."""

import pytest

from sunwarden.alarms.costs import DailyCosts, daily_losses
from sunwarden.assets.models import Plant
from sunwarden.economics.repair_queue import repair_queue
from sunwarden.reports.alarms import alarms_in
from support.episodes import scripted


@pytest.fixture
def script(owner):
    with scripted(owner, 4, 1000) as script:
        yield script


def loss(script, pattern="drop", start=0, end=None, **details):
    fields = {"kind": "underperformance", "pattern": pattern, "share": 0.9, "details": details}
    script.fault([1], start, end, **fields)
    return script.alarm(1)


def test_a_tentative_loss_pages_once_it_is_certain(script):
    script.rule("ops")
    alarm = loss(script, is_tentative=True)
    assert alarm.summary.endswith(". It came gradually, and may be the season's.")
    assert (alarm.severity, script.told()) == ("info", [])
    script.plant.episodes.update(details={"is_tentative": False})
    script.reconcile()
    assert script.told() == ["ops [warning] I1, underperformance"]
    assert "season" not in script.new[0].body


def test_one_certain_occurrence_makes_a_warning(script):
    loss(script, start=-50, end=-48)
    assert loss(script, is_tentative=True).severity == "warning"


def test_a_small_difference_from_the_start_is_information(script):
    alarm = loss(script, "from_the_start", is_tentative=True, size_declared=True)
    assert alarm.severity == "info"
    assert alarm.summary.endswith(". Healthy devices of equal rating can differ this much.")


def test_nothing_is_lost_against_a_size_that_nobody_stated(script):
    fields = {"pattern": "from_the_start", "share": 0.5, "details": {"size_declared": False}}
    [incident] = script.fault([1], kwh=None, kind="underperformance", **fields)
    assert (incident.severity, incident.lost_kwh, incident.lost_share) == ("warning", None, None)
    assert DailyCosts([script.plant]).of(script.alarm(1)) == (None, None)
    assert daily_losses([script.plant]) == {script.plant.id: (None, None)}


def test_a_loss_beside_unlike_siblings_names_them(script):
    summary = loss(script, witness="siblings").summary
    assert summary.startswith("I1 has given 90 % of its usual share of the other equipment since")


@pytest.mark.parametrize(("low_sun", "severity"), [(True, "info"), (False, "warning")])
def test_the_shade_of_a_low_sun_is_information(script, low_sun, severity):
    details = {"low_sun": low_sun, "days_by_hour": [0] * 9 + [5]}
    script.fault([1], kind="shading", pattern="recurring", share=0.9, details=details)
    alarm = script.alarm(1)
    assert (alarm.severity, "while the sun is low" in alarm.summary) == (severity, low_sun)


@pytest.mark.parametrize(
    ("pattern", "seconds", "words"),
    [
        ("moved_input", None, "The output of I1 went over to I2 on"),
        ("clock_shift", 3600, "The timestamps of I1 have been 1 hour late since"),
        ("clock_shift", -7200, "The timestamps of I1 have been 2 hours early since"),
        ("clock_shift", 86400, "The dates of I1 have been a day off its peers' since"),
    ],
)
def test_a_mention_is_no_fault(script, pattern, seconds, words):
    plant, plants = script.plant, Plant.objects.all()
    details = {"seconds": seconds, "inputs": [plant.equipment.get(name="I2").id.hex]}
    [incident] = script.fault([1], kind="sensor", pattern=pattern, lost_kwh={}, details=details)
    assert incident.summary.startswith(words)
    assert (incident.severity, incident.lost_kwh) == ("info", None)
    assert ([*repair_queue(plants).repairs], daily_losses([plant])) == ([], {plant.id: (0, 0)})
    assert alarms_in([plant], script.at(-2).date(), script.at(30).date()) == []
