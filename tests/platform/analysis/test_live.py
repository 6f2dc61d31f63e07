"""The clock, for plants that are fed live."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest

from sunwarden.analysis.jobs import ANALYSES, CLOCK, REFRESH
from sunwarden.analysis.models import AnalysisStatus
from sunwarden.assets.models import Plant
from sunwarden.db.locks import BusyError
from sunwarden.intake.pushes import push_file
from sunwarden.jobs.queue import enqueue
from sunwarden.utils.ids import public_id
from sunwarden.utils.temporary import on_disk
from support.files import producing, table
from support.jobs import handle, waiting
from support.owner import eventually


def at_noon_now(owner):
    """A plant on the equator, at the longitude where the sun is highest now."""
    now = datetime.now(UTC).replace(second=0, microsecond=0)
    now -= timedelta(minutes=now.minute % 5)
    return owner.plant(latitude=0, longitude=180 - (now.hour + now.minute / 60) * 15), now


def readings(start, hours):
    columns = {f"{name}.ac_power [kW]": lambda t: 5 + t.minute / 100 for name in "AB"}
    return table(columns, f"{start:%Y-%m-%d %H:%M}", days=hours / 24, minutes=5)


def push(client, plant, text):
    assert client.request("POST", f"/plants/{public_id(plant)}/readings", content=text).is_success


def a_minute_later(owner, plant):
    owner.wait(plant)

    def ticked():
        with owner.tenant(), suppress(BusyError):
            handle(owner, CLOCK, plant, now=datetime.now(UTC) + timedelta(minutes=1))
            return AnalysisStatus.objects.get(plant=plant).clock

    return ticked


@pytest.mark.long
def test_the_clock_raises_silence_and_late_readings_withdraw_it(owner, client):
    plant, now = at_noon_now(owner)
    push(client, plant, readings(now - timedelta(hours=4), hours=2))
    # Nothing but the scheduler is at work here.
    [alarm] = eventually(lambda: owner.alarms(plant))
    assert (alarm.equipment.name, alarm.kind, alarm.severity) == ("plant", "no_data", "warning")
    assert (now - alarm.started_at, now - alarm.detected_at) == (
        timedelta(hours=2),
        timedelta(hours=1),
    )
    push(client, plant, readings(now - timedelta(hours=2), hours=2))
    assert owner.alarms(plant) == []


def test_silence_waits_for_no_refresh_and_its_end_is_analysed_at_once(owner):
    plant, now = at_noon_now(owner)
    header, *rows = readings(now - timedelta(hours=4), hours=3).splitlines()

    def send(*lines):
        with on_disk(["\n".join([header, *lines]).encode()]) as path:
            push_file(plant, path)

    with owner.tenant():
        for lines in (rows[:23], rows[23:24], rows[24:25]):
            send(*lines)
        # As the night's rows of a backlog leave it.
        enqueue(REFRESH, plant.id, now + timedelta(hours=2), results=plant.today())

    def is_silent():
        with owner.tenant(), suppress(BusyError):
            if not (found := plant.episodes.filter(kind="no_data", ended_at=None).exists()):
                handle(owner, CLOCK, plant, now=datetime.now(UTC) + timedelta(minutes=1))
            return found and not waiting(plant, *ANALYSES).exists()

    eventually(is_silent)
    with owner.tenant():
        assert waiting(plant, REFRESH).exists()
        send(rows[25])
        assert plant.push_caches.get().last_reading_at == now - timedelta(minutes=115)
        assert waiting(plant, *ANALYSES).exists()


def test_a_file_or_a_history_that_was_pushed_is_not_live(owner, outsider, client):
    filed, now = at_noon_now(outsider)
    outsider.upload(filed, readings(now - timedelta(hours=4), hours=2))
    pushed = owner.plant()
    push(client, pushed, table({"A.ac_power [kW]": producing(5)}))
    assert (a_minute_later(outsider, filed)(), a_minute_later(owner, pushed)()) == (None, None)


def test_a_first_push_that_only_repeats_a_file_starts_the_clock(owner, client):
    plant, now = at_noon_now(owner)
    owner.upload(plant, text := readings(now - timedelta(hours=1), hours=1))
    owner.wait(plant)
    push(client, plant, text)
    owner.wait(plant)
    with owner.tenant():
        assert waiting(plant, CLOCK).exists()


def test_a_logger_that_delivers_once_a_day_is_not_silent_in_between(owner):
    plant, now = at_noon_now(owner)
    owner.upload(plant, readings(now - timedelta(hours=4), hours=2))
    ticked = a_minute_later(owner, plant)
    with owner.tenant():
        Plant.objects.update(fed_live_at=now - timedelta(hours=2))
        AnalysisStatus.objects.update(
            arrivals=[now.timestamp() - 86400 * days for days in (2, 1, 0)]
        )
    assert ticked() is None
    with owner.tenant():
        AnalysisStatus.objects.update(
            arrivals=[now.timestamp() - 300 * steps for steps in (2, 1, 0)]
        )
    eventually(ticked)
