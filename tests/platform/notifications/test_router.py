"""Who hears of what, and when. To move time on, the courier's round is run for a later moment."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from sunwarden.alarms import actions
from sunwarden.assets.models import MaintenanceWindow
from sunwarden.assets.periods import add_period
from sunwarden.notifications.models import Contact, RoutingRule
from sunwarden.utils.ids import public_id
from support.files import producing, table
from support.live import new_address, new_number
from support.outside import text_of
from support.owner import eventually
from support.site import Site


@pytest.fixture
def site(owner, client):
    return Site(owner, client)


OPENED, CLEARED = (f"[{state}] Hillside: A/S1, outage" for state in ("critical", "cleared"))


def test_rules_choose_by_place_kind_and_severity(site, owner):
    other = owner.plant(name="Other", portfolio="North")
    scopes = {
        "all": {},
        "plant": {
            "plants": [public_id(site.plant)],
            "kinds": ["OUTAGE"],
            "leastSeverity": "CRITICAL",
        },
        "portfolio": {"portfolios": [f"portfolio_{site.plant.portfolio_id.hex}"]},
        "elsewhere": {
            "plants": [public_id(other)],
            "portfolios": [f"portfolio_{other.portfolio_id.hex}"],
        },
        "sensors": {"kinds": ["SENSOR"]},
        "off": {"isEnabled": False},
    }
    for name, scope in scopes.items():
        site.rule(contact := site.contact(name), **scope)
        site.rule(contact, **scope)
    site.runs("S1")
    assert sorted(site.sent()) == [("all", OPENED), ("plant", OPENED), ("portfolio", OPENED)]


def test_alarms_close_together_are_one_message_and_a_return_is_heard_of(site):
    site.rule(site.contact("ops"))
    site.runs("S1", "S2")
    assert site.sent() == [("ops", "[critical] Hillside: 2 strings, outage")]
    site.runs("S2")
    site.sent()
    site.runs("S1", "S2")
    assert site.sent()[1:] == [("ops", CLEARED), ("ops", OPENED)]


def test_escalation_goes_on_until_someone_acknowledges(site):
    site.rule(*map(site.contact, ("first", "second", "third")), escalateAfterMinutes=15)
    [alarm] = site.runs("S1")
    assert site.sent() == site.sent(14) == [("first", OPENED)]
    assert site.sent(17)[1:] == [("second", OPENED)]
    site.act(actions.acknowledge, alarm)
    assert site.sent(60)[2:] == []
    site.act(actions.close, alarm, "Fuse")
    assert sorted(site.sent()[2:]) == [
        (name, OPENED.replace("critical", "closed")) for name in ("first", "second")
    ]


def test_quiet_hours_hold_messages_back_on_the_contacts_clock(site):
    now = datetime.now(ZoneInfo("Asia/Tokyo"))
    start, end = (f"{now + timedelta(hours=hours):%H:%M}" for hours in (-1, 2))
    quiet = {"timezone": "Asia/Tokyo", "quietFrom": start, "quietUntil": end}
    site.rule(
        site.contact("asleep", **quiet), site.contact("light", wakesForCritical=True, **quiet)
    )
    site.runs("S1")
    assert site.sent(115) == [("light", OPENED)]
    assert site.sent(121)[1:] == [("asleep", OPENED)]


def test_clock_times_follow_daylight_saving():
    berlin = Contact(timezone="Europe/Berlin", quiet_from=time(22), quiet_until=time(7))
    night = datetime(2024, 3, 30, 22, tzinfo=UTC)
    assert berlin.end_of_quiet(night) == datetime(2024, 3, 31, 5, tzinfo=UTC)
    assert berlin.end_of_quiet(night - timedelta(hours=2)) is None
    assert berlin.next_time(time(2, 30), night) == datetime(2024, 3, 31, 1, 30, tzinfo=UTC)


def test_a_snoozed_alarm_escalates_only_once_it_wakes(site):
    site.rule(
        site.contact("first"),
        site.contact("second"),
        escalateAfterMinutes=5,
        tellsWhenCleared=False,
    )
    [alarm] = site.runs("S1")
    site.sent()
    site.act(actions.snooze, alarm, datetime.now(UTC) + timedelta(hours=1))
    assert (len(site.sent(58)), site.sent(65)[1:]) == (1, [("second", OPENED)])
    site.runs()
    assert len(site.sent(70)) == 2


def test_history_pages_nobody_and_an_import_sends_one_summary(owner, client, outside):
    site, address = Site(owner, client), new_address()
    plant = owner.plant(name="Old", notify=[address, new_number()])
    client.save("Webhook", name="All", url=f"{outside.url}/history")
    faults = {
        "A": ("06-01 10:00", "06-01 12:00", 0),
        "B": ("06-01 14:00", "07", 0),
        "C": ("06-02", "07", 0),
    }
    columns = {f"{name}.ac_power [kW]": producing(9, fault) for name, fault in faults.items()}
    columns |= {
        "D.ac_power [kW]": producing(9, ("06-04", "07", 0)),
        "E.ac_power [kW]": producing(9),
    }
    owner.upload(plant, table(columns, days=3))
    [mail] = eventually(lambda: outside.mails(address))
    assert mail["Subject"] == "Old: 2 alarms still open in the imported readings"
    assert "A, outage" not in text_of(mail)
    owner.upload(plant, table(columns, "2024-06-04"))
    assert len(owner.alarms(plant)) == 4
    assert len(site.sent(30)) == 1


def test_the_digest_comes_once_a_day(site):
    at = f"{datetime.now(UTC) + timedelta(hours=2):%H:%M}"
    site.contact("boss", digestAt=at)
    site.runs("S1")
    assert site.sent(100) == []
    [(_, subject)] = site.sent(130)
    assert subject.startswith("Daily digest for Test")
    assert subject.endswith("1 alarm open")
    assert (len(site.sent(1440)), len(site.sent(1440 + 130))) == (1, 2)


def test_settings_are_checked_and_changed_in_part(site, outsider, stack):
    def refusal(what, client=site.client, **given):
        return tuple(client.save(what, **{"name": "x"} | given)["errors"][0].values())

    contact = site.contact("ops", phone="+351 912 345 678", timezone="europe/lisbon")
    changed = site.client.save("Contact", "email phone timezone", id=contact, email=None)["node"]
    assert changed == {"email": None, "phone": "+351912345678", "timezone": "Europe/Lisbon"}
    assert refusal("Contact", phone="912345678") == ("invalid", "phone")
    assert refusal("Contact", email="a@example.org\nBcc: b@example.org") == ("invalid", "email")
    assert refusal("RoutingRule", contacts=[contact], escalateAfterMinutes=0) == (
        "invalid",
        "escalateAfterMinutes",
    )
    assert refusal("Webhook", url="ftp://example.org") == ("invalid", "url")
    theirs = outsider.client(stack.port)
    assert refusal("RoutingRule", theirs, contacts=[contact]) == ("not_found", "contacts")
    assert refusal("Contact", theirs, id=contact) == ("not_found", "id")


def chain(site):
    site.rule(*map(site.contact, ("first", "second", "third", "fourth")), escalateAfterMinutes=10)
    [alarm] = site.runs("S1")
    assert site.sent() == [("first", OPENED)]
    return alarm


@pytest.mark.parametrize("rounds", [[], range(5, 120, 5)], ids=["at once", "step by step"])
def test_after_a_snooze_each_contact_still_gets_their_time(site, rounds):
    site.act(actions.snooze, chain(site), datetime.now(UTC) + timedelta(hours=2))
    assert {len(site.sent(minutes)) for minutes in rounds} <= {1}
    assert [len(site.sent(minutes)) for minutes in (121, 122, 130, 132, 140, 143)] == [
        *(2, 2, 2),
        *(3, 3),
        4,
    ]


def test_escalation_rests_during_announced_work(site):
    chain(site)
    now = datetime.now(UTC)
    with site.owner.tenant():
        span = (now + timedelta(minutes=minutes) for minutes in (5, 60))
        add_period(MaintenanceWindow, site.plant.equipment.get(name="A"), *span, "Fuse", "test")
    assert [len(site.sent(minutes)) for minutes in (15, 58, 65, 66)] == [1, 1, 2, 2]


@pytest.mark.parametrize(
    "change",
    [
        lambda rules: rules.update(is_enabled=False),
        lambda rules: rules.update(contacts=rules.get().contacts[:1]),
        lambda rules: rules.update(kinds=["sensor"]),
        lambda rules: rules.delete(),
    ],
    ids=["off", "contacts", "kinds", "deleted"],
)
def test_escalation_ends_with_its_rule(site, change):
    chain(site)
    with site.owner.tenant():
        change(RoutingRule.objects.all())
    assert site.sent(60) == [("first", OPENED)]
