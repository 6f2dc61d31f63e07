"""Rows from a clock that runs ahead."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from sunwarden.analysis.models import DeviceDay
from sunwarden.analysis.status import status_of
from sunwarden.performance.models import PerformanceDay
from sunwarden.readings.writer import Writer
from sunwarden.sources.frames import ChannelName, Frame
from sunwarden.utils.ids import public_id
from sunwarden_kernels.glossary import Quantity

POWER = "A.ac_power [kW]"
SET_ASIDE = {"reason": "stamped in the future", "count": 1}


def ahead(**offset):
    return datetime.now(UTC).replace(second=0, microsecond=0) + timedelta(**offset)


def rows(*times):
    return f"time,{POWER}\n" + "".join(f"{time:%Y-%m-%d %H:%M},1\n" for time in times)


def push(client, plant, text, route="readings"):
    return client.request("POST", f"/plants/{public_id(plant)}/{route}", content=text).json()


def test_a_pushed_row_is_set_aside_and_the_rest_is_stored(owner, client):
    plant = owner.plant()
    report = push(client, plant, rows(ahead(), ahead(days=120)))
    assert report["set_aside"] == [SET_ASIDE | {"rows": [3]}]
    assert "logger's clock" in report["warnings"][0]
    assert owner.count(plant) == 1
    with owner.tenant():
        assert plant.open_day_rows.get().step_seconds == 300


def test_a_push_of_nothing_else_is_no_sign_of_life(owner, client):
    plant = owner.plant()
    assert push(client, plant, rows(ahead(days=120)))["rows_set_aside"] == 1
    with owner.tenant():
        plant.refresh_from_db()
        assert (plant.fed_live_at, plant.channels.count()) == (None, 0)


def test_a_batch_counts_what_it_sets_aside(owner, client):
    plant = owner.plant()
    times = [ahead(minutes=minutes).isoformat() for minutes in (0, 10, 120, 120 * 1440)]
    channels = [
        {"channel": POWER, "times": times, "values": [1] * 4},
        {"channel": "B.ac_power [kW]", "times": times[-1:], "values": [1]},
    ]
    answer = client.change(
        "pushReadings", "readingsSetAside warnings", plant=public_id(plant), channels=channels
    )
    assert (answer["readingsSetAside"], len(answer["warnings"])) == (3, 1)
    assert owner.count(plant) == 2


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_a_file_may_be_an_hour_ahead_by_the_plants_clock(owner, zone):
    plant = owner.plant(timezone=zone)
    times = [ahead(minutes=minutes).astimezone(plant.zone) for minutes in (-5, 25, 55, 85)]
    blank = f"{times[-1] + timedelta(minutes=30):%Y-%m-%d %H:%M},\n"
    report = owner.upload(plant, rows(*times) + blank).report
    assert report["set_aside"] == [SET_ASIDE | {"rows": [5]}]
    assert owner.count(plant) == 3


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
@pytest.mark.parametrize("clock", ["", " 23:59"])
def test_todays_total_is_stored_and_tomorrows_is_not(owner, zone, clock):
    plant = owner.plant(timezone=zone)
    days = [ahead(days=n, hours=1).astimezone(plant.zone).date() for n in range(-3, 2)]
    text = "time,A.energy [kWh]\n" + "".join(
        f"{day}{clock},{n % 2 + 5}\n" for n, day in enumerate(days)
    )
    assert owner.upload(plant, text).report["set_aside"] == [SET_ASIDE | {"rows": [6]}]
    assert owner.count(plant) == 4


def test_an_event_is_set_aside(owner, client):
    plant = owner.plant()
    lines = "".join(f"{ahead(days=days):%Y-%m-%d %H:%M},Fan fault\n" for days in (0, 120))
    report = push(client, plant, "time,message\n" + lines, "events")
    assert report["set_aside"] == [SET_ASIDE | {"rows": [3]}]
    with owner.tenant():
        assert plant.events.count() == 1


@pytest.mark.parametrize("hours", [3, 120 * 24])
def test_what_is_stored_ahead_is_not_analysed_or_rated(owner, hours):
    plant, last = owner.plant(dc_kw=5), ahead(days=-10).replace(minute=0)
    times = np.array([last.timestamp(), ahead(hours=hours).timestamp()], np.int64) // 300 * 300
    with owner.tenant():
        writer = Writer(plant)
        writer.write(Frame([ChannelName(("A",), Quantity.AC_POWER)], times, np.ones((1, 2))), 300)
        writer.finish()
    owner.rated(plant)
    with owner.tenant():
        assert status_of(plant).last_reading_at == last
        for results in (DeviceDay, PerformanceDay):
            assert not results.objects.filter(day__gt=last.date()).exists()
