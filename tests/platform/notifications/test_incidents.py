"""People hear of an incident once, and of its end once. Programs hear of each alarm."""

import json

import pytest

from sunwarden.alarms import actions
from sunwarden.notifications.digests import write_digests
from sunwarden.notifications.models import Contact, Delivery, Webhook
from sunwarden.utils.ids import public_id
from support.episodes import scripted


@pytest.fixture
def script(owner):
    """One inverter is a warning, and two are critical."""
    with scripted(owner, 25, 1000) as script:
        yield script


def test_one_message_opens_an_incident_and_one_ends_it(script):
    script.rule("ops")
    [incident] = script.fault([1, 2, 3], kwh=10)
    assert script.told() == ["ops [critical] 3 inverters, outage"]
    [mail] = script.new
    assert mail.body.count("CRITICAL") == 1
    assert "3 alarms have one cause, on I1, I2 and I3." in mail.body
    assert "about 480 kWh a day, 30.0 kWh so far" in mail.body
    assert f"/incidents/{public_id(incident)}" in mail.body
    script.fault([4, 5, 6], kwh=10)
    assert script.told() == []
    script.end([1, 2, 3, 4, 5], 1)
    assert script.told(60) == []
    script.end([6], 1.4)
    assert script.told() == ["ops [cleared] 6 inverters, outage"]
    assert "60.0 kWh in all" in script.new[0].body
    assert script.told(600) == []


@pytest.mark.parametrize("tells_when_cleared", [True, False])
def test_an_incident_that_comes_back_is_told_again(script, tells_when_cleared):
    script.rule("ops", tells_when_cleared=tells_when_cleared)
    script.fault([1, 2, 3])
    script.told()
    script.end([1, 2, 3], 0.5)
    assert len(script.told()) == tells_when_cleared
    script.fault([1, 2], 1)
    assert script.told() == ["ops [critical] 3 inverters, outage"]


def test_an_alarm_that_raises_the_severity_pages_again(script):
    script.rule("ops")
    script.rule("boss", least_severity="critical")
    [incident] = script.fault([1])
    assert script.told() == ["ops [warning] I1, outage"]
    actions.acknowledge_incident(incident, "test")
    script.fault([2])
    assert script.told() == [f"{who} [critical] 2 inverters, outage" for who in ("boss", "ops")]
    script.fault([3])
    assert script.told() == []


def test_an_incident_escalates_once_until_it_is_acknowledged(script):
    script.rule("first", "second", "third", escalate_after_minutes=20)
    [incident] = script.fault([1, 2])
    assert script.told() == ["first [critical] 2 inverters, outage"]
    script.told(10)
    script.fault([3])
    assert (script.told(), script.told(10)) == ([], ["second [critical] 3 inverters, outage"])
    assert script.told(15) == []
    actions.acknowledge_incident(incident, "test")
    script.rule("newcomer")
    script.fault([4])
    assert script.told() + script.told(120) == []
    actions.close_incident(incident, "test", "Relay")
    assert script.told() == [f"{who} [closed] 4 inverters, outage" for who in ("first", "second")]


def test_an_alarm_that_splits_off_still_has_its_end_told(script):
    script.rule("ops")
    script.fault([1, 2])
    script.told()
    script.fault([3])
    script.told()
    script.episodes([3]).update(started_at=script.at(-1))
    assert (len(script.reconcile()), script.told()) == (2, [])
    script.end([3], 1)
    assert script.told() == ["ops [cleared] I3, outage"]


def test_a_slight_loss_that_remains_does_not_hold_back_the_end(script):
    script.rule("ops")
    loss = {"kind": "underperformance", "details": {}}
    script.fault([1], -1, pattern="drift", share=0.98, **loss)
    [incident] = script.fault([1], pattern="further_drop", share=0.8, **loss)
    assert (incident.alarm_count, script.told()) == (2, ["ops [warning] I1, underperformance"])
    script.episodes([1]).filter(pattern="further_drop").update(ended_at=script.at(1))
    assert script.reconcile()[0].ended_at == script.at(1)
    assert script.told() == ["ops [cleared] I1, underperformance"]


def test_a_fall_in_severity_pages_nobody_and_hides_no_end(script):
    script.rule("boss", least_severity="critical")
    scope = {"portfolios": [], "plants": [], "kinds": [], "least_severity": "critical"}
    Webhook.objects.create(name="Hook", url="https://example.org", is_enabled=True, **scope)
    [incident] = script.fault([1, 2, 3], kwh=1)
    assert len(script.told()) == 1
    script.rule("newcomer")
    assert (script.end([1, 2], 0.5)[0].severity, script.told()) == ("warning", [])
    script.end([3], 1)
    assert script.told() == ["boss [cleared] 3 inverters, outage"]
    posts = [json.loads(post.body) for post in Delivery.objects.filter(medium="webhook")]
    for change, severity in (("opened", "critical"), ("cleared", "warning")):
        alarms = [post["data"]["alarm"] for post in posts if post["type"] == f"alarm.{change}"]
        assert sorted((a["equipment"], a["severity"], a["incident"]) for a in alarms) == [
            (name, severity, public_id(incident)) for name in ("I1", "I2", "I3")
        ]


def test_a_digest_has_one_entry_for_an_incident(script):
    script.rule("ops")
    script.fault([9], -2)
    script.fault([1, 2, 3])
    Contact.objects.update(digest_at="08:00", next_digest=script.now)
    write_digests(script.now)
    digest = Delivery.objects.get(purpose="digest")
    assert digest.subject.endswith("2 incidents open")
    assert [line for line in digest.body.splitlines() if "Hillside" in line] == [
        "CRITICAL: Hillside, 3 inverters, outage",
        "WARNING: Hillside, I9, outage",
    ]
