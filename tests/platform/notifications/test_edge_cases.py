"""Ways in which a message could be lost, doubled, or one of a flood."""

from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from django.test import override_settings
from django.utils import timezone

from sunwarden.alarms import actions, event_log
from sunwarden.alarms.models import Alarm, Change
from sunwarden.analysis.models import AnalysisStatus
from sunwarden.assets.models import Plant
from sunwarden.db.locks import Lock, lock
from sunwarden.notifications import alarm_summaries, concurrency_limits, dispatch, emails, outbox
from sunwarden.notifications.grouping import write_messages
from sunwarden.notifications.links import link_to
from sunwarden.notifications.models import Contact, Delivery
from sunwarden.notifications.router import route_events
from support.live import new_address
from support.site import Site

DAY = timedelta(days=1)


class Story:
    """An alarm's changes and the courier's rounds, in a transaction that the real one waits for."""

    def __init__(self, alarm):
        self.alarm, self.now, self._seen = alarm, datetime.now(UTC), []

    def change(self, change, **figures):
        self.alarm.refresh_from_db()
        if change in (Change.CLEARED, Change.REOPENED):
            figures = {"ended_at": self.now if change == Change.CLEARED else None} | figures
        for name, value in figures.items():
            setattr(self.alarm, name, value)
        self.alarm.save()
        event_log.record(self.alarm, change)
        return self.alarm.events.latest("position")

    def opens_as_history(self, **figures):
        [period] = self.alarm.periods
        periods = [period | {"detected_at": (self.now - 9 * DAY).isoformat()}]
        assert self.change(Change.OPENED, periods=periods, **figures).is_history

    def told(self, minutes=1, *, route=True):
        """What is newly written, so many minutes from now."""
        if route:
            route_events(self.now)
        write_messages(self.now + timedelta(minutes=minutes))
        new = list(Delivery.objects.exclude(id__in=self._seen).order_by("address"))
        self._seen += [row.id for row in new]
        return [f"{row.address.split('.')[0]} {row.subject.split()[0]}" for row in new]


@pytest.fixture
def site(owner, client):
    return Site(owner, client)


@pytest.fixture
def begin(site):
    """Call it once the rules are made. Until the story says so, the alarm has not opened."""
    [alarm] = site.runs("S1")
    site.sent()
    with ExitStack() as stack:

        def begin():
            stack.enter_context(site.owner.tenant())
            lock(Lock.NOTIFICATIONS, site.owner.organization.id)
            return Story(Alarm.objects.get(id=alarm.id))

        yield begin


def test_an_end_is_told_once_whenever_it_comes(site, begin):
    site.rule(site.contact("ops"))
    story = begin()
    story.change(Change.OPENED)
    assert story.told(0) == []
    story.change(Change.CLEARED)
    assert story.told(route=False) + story.told() == ["ops [cleared]"]
    actions.close(story.alarm, "test", "Fuse")
    assert story.told() == []


def test_an_alarm_that_is_withdrawn_and_restored_still_tells_of_its_end(site, begin):
    site.rule(site.contact("ops"))
    story = begin()
    story.change(Change.OPENED)
    story.told()
    story.change(Change.WITHDRAWN, withdrawn=True)
    story.told(0)
    story.change(Change.OPENED, withdrawn=False)
    story.told()
    story.change(Change.CLEARED)
    assert story.told() == ["ops [cleared]"]


def test_a_snooze_does_not_swallow_the_end_of_a_return(site, begin):
    site.rule(site.contact("ops"))
    story = begin()
    story.change(Change.OPENED)
    story.told()
    story.change(Change.CLEARED, snoozed_until=story.now + DAY)
    story.change(Change.REOPENED)
    assert story.told() == []
    story.change(Change.CLEARED)
    assert story.told() == ["ops [cleared]"]


def test_an_address_in_two_rules_gets_the_most_that_either_gives(site, begin):
    first, boss = site.contact("first"), site.contact("boss")
    site.rule(first, boss, escalateAfterMinutes=60, tellsWhenCleared=False)
    site.rule(first, boss, leastSeverity="CRITICAL")
    story = begin()
    story.change(Change.OPENED, severity="warning")
    assert story.told() == ["first [warning]"]
    story.change(Change.REVISED, severity="critical")
    assert story.told() == ["boss [critical]"]
    story.change(Change.CLEARED)
    assert "boss [cleared]" in story.told()


def test_a_fault_that_comes_and_goes_is_told_every_two_hours(site, begin):
    site.rule(site.contact("ops"))
    story, told = begin(), []
    for change in [Change.OPENED, *[Change.CLEARED, Change.REOPENED] * 6]:
        story.change(change)
        told += story.told()
    assert told == ["ops [critical]", "ops [cleared]"] * 2
    assert (story.told(110), story.told(130)) == ([], ["ops [critical]"])


def test_a_revision_of_history_pages_nobody(site, begin):
    site.rule(site.contact("ops"), site.contact("boss"), escalateAfterMinutes=5)
    story = begin()
    story.opens_as_history(severity="info")
    assert story.told() == []
    assert story.change(Change.REVISED, severity="critical").is_history
    assert story.told(60) == ["ops Hillside:"]


def test_the_end_of_news_is_news_however_late_it_is_learnt(begin):
    story = begin()
    story.change(Change.OPENED)
    assert not story.change(Change.CLEARED, ended_at=story.now - 2 * DAY).is_history
    assert story.change(Change.REVISED, lost_money=1).is_history


def test_a_summary_waits_for_an_import_but_not_for_ever(site, begin):
    site.rule(site.contact("ops"))
    story = begin()
    story.opens_as_history()
    site.plant.imports.create(name="next.csv", status="queued")
    assert (story.told(300), story.told(370)) == ([], ["ops Hillside:"])
    site.plant.imports.filter(status="queued").delete()


def test_a_summary_waits_until_the_pushes_of_a_history_have_rested(site, begin):
    site.rule(site.contact("ops"))
    story = begin()
    story.opens_as_history()
    AnalysisStatus.objects.update(last_reading_at=story.now - 9 * DAY)
    Plant.objects.update(fed_live_at=story.now)
    with override_settings(GROUP_SECONDS=30):
        assert (story.told(4), story.told(6)) == ([], ["ops Hillside:"])


def test_messages_follow_a_change_of_address(site, begin):
    site.rule(site.contact("old"))
    story = begin()
    Plant.objects.update(notify=[f"gone.{new_address()}"])
    story.change(Change.OPENED)
    assert story.told() == ["gone [critical]", "old [critical]"]
    Plant.objects.update(notify=[])
    Contact.objects.update(email=f"new.{new_address()}")
    story.change(Change.CLEARED)
    assert story.told() == ["new [cleared]"]


def test_a_link_ends_with_its_address(site, client):
    site.rule(contact := site.contact("old"))
    site.runs("S1")
    site.sent()
    with site.owner.tenant():
        link = link_to("a", site.owner.organization.id, Delivery.objects.get().id)
    path = link[link.index("/a/") :]
    assert client.request("GET", path).status_code == 200
    client.save("Contact", id=contact, email=new_address())
    assert client.request("GET", path).status_code == 404


def test_a_fault_in_writing_holds_up_nothing_else(site, begin, monkeypatch):
    site.rule(site.contact("ops", phone="+15550001111"))
    story = begin()
    story.change(Change.OPENED)
    route_events(story.now)
    monkeypatch.setattr(alarm_summaries, "DailyCosts", None)
    with monkeypatch.context() as broken:
        broken.setattr(emails, "render_alarms", None)
        write_messages(story.now + timedelta(minutes=1))
    Delivery.objects.get(medium="sms").notices.all().delete()
    Delivery.objects.all().delete()
    assert story.told(10) == ["ops [critical]"]


def test_the_message_that_has_waited_longest_is_offered_first(owner):
    later, text = datetime.now(UTC) + DAY, outbox.MessageContent("Text")
    with owner.tenant():
        retried = outbox.add("email", "a@example.org", "test", later + DAY, text)
        untried = outbox.add("email", "b@example.org", "test", later, text)
        assert list(outbox.due_deliveries(later + DAY)) == [untried.id, retried.id]


def test_a_command_without_the_settings_leaves_queued_messages_alone(owner, monkeypatch):
    later = datetime.now(UTC) + DAY
    with owner.tenant():
        for medium in ("email", "sms", "webhook"):
            outbox.add(medium, medium, "test", later, outbox.MessageContent("Text"))
    monkeypatch.setattr(timezone, "now", lambda: later)
    with override_settings(MAIL_SERVER=None, TWILIO_AUTH_TOKEN=""):
        assert dispatch.flush(owner.organization.id) == []
    assert dispatch.count_waiting(owner.organization.id) == 3


def test_a_server_that_hangs_fills_only_its_own_lane(monkeypatch):
    monkeypatch.setattr(concurrency_limits, "STUCK_SECONDS", 0)
    ours, theirs = uuid4(), uuid4()
    with ExitStack() as sends:

        def has_place(medium, organization):
            return sends.enter_context(
                concurrency_limits.concurrency_limit_for(medium, organization).slot()
            )

        assert [has_place("webhook", ours) for _ in range(5)] == [*[True] * 4, False]
        assert (has_place("webhook", theirs), has_place("sms", ours)) == (True, True)
    with concurrency_limits.concurrency_limit_for("webhook", ours).slot() as is_free_again:
        assert is_free_again
