import cProfile
import gzip
import pstats
import random
import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from django.db import transaction

from sunwarden.analysis.production import production_of
from sunwarden.intake.batches import ChannelReadings, push_batch
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.files import producing, table
from support.owner import Client

POWER = "A.ac_power [kW]"
PUSH = """mutation($input: PushReadingsInput!) {
    pushReadings(input: $input) { errors { code field } readings { added replaced unchanged } } }"""


def push(client, plant, *lines, header=f"time,{POWER}"):
    return client.request(
        "POST", f"/plants/{public_id(plant)}/readings", content="\n".join([header, *lines])
    )


def steps(owner, plant):
    return {
        f"{r.time:%H:%M}": r.step_seconds // 60
        for r in owner.readings(plant, "A.ac_power", "2024-06-02T00:00Z")
    }


def test_a_push_is_read_with_the_saved_mapping_and_what_its_files_proved(owner, client):
    (owner.folder / "old.csv").write_text(
        "Log\n\nWhen;Unit;P\n13/05/2024 10:00;A;1,5\n13/05/2024 10:05;A;2,25\n"
    )
    plant = owner.load(
        '[[source]]\nfile = "*.csv"\ndevice = "Unit"\n'
        'header_row = 3\ncolumns = { P = "{device}.ac_power [W]" }'
    ).plant
    answers = [
        push(client, plant, "01/06/2024 10:00;A;1,234", header="When;Unit;P") for _ in range(2)
    ]
    assert [answer.json()["readings"]["added"] for answer in answers] == [1, 0]
    assert owner.values(plant, "A.ac_power")["06-01 10:00"] == 0.001234


@pytest.mark.parametrize("history_minutes", [None, 5, 15])
@pytest.mark.parametrize(("channel", "kwh"), [(POWER, 5), ("A.energy [kWh]", 60)])
@pytest.mark.long
def test_concurrent_pushes_to_one_channel_and_day_lose_nothing(
    owner, client, history_minutes, channel, kwh
):
    plant = owner.plant()
    if history_minutes:
        owner.upload(plant, table({channel: lambda t: 0}, "2024-05-31", minutes=history_minutes))
    header, *lines = table(
        {channel: lambda t: 2 + t.hour % 2}, "2024-06-01 10:00", 1 / 12, 5
    ).split("\n")[:-1]
    random.Random(1).shuffle(lines)
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda line: push(client, plant, line, header=header), lines))
    assert {answer.status_code for answer in answers} == {200}
    found = owner.readings(plant, channel.split()[0], "2024-06-01T00:00Z")
    assert [(r.value, r.step_seconds) for r in found] == [(2, 300)] * 12 + [(3, 300)] * 12
    owner.wait(plant)
    with owner.tenant():
        assert production_of(plant).energy_kwh == pytest.approx(kwh)


def test_pushes_that_interleave_fill_each_others_gaps(owner, client):
    plant = owner.plant()
    lines = table({POWER: lambda t: t.minute}, "2024-06-02", minutes=5).splitlines()[1:]
    for offset in (2, 0, 3, 1):
        push(client, plant, *lines[offset::4]).raise_for_status()
    assert list(steps(owner, plant).values()) == [5] * 288


def test_a_logger_that_slows_down_is_followed(owner, client):
    plant = owner.plant()
    owner.upload(plant, table({POWER: lambda t: 0}, minutes=5))
    for line in table({POWER: lambda t: 1}, "2024-06-02", 0.15).splitlines()[1:]:
        push(client, plant, line).raise_for_status()
    assert set(steps(owner, plant).values()) == {15}


def test_jitter_goes_to_the_slot_and_a_stray_reading_keeps_its_minute(owner, client):
    plant = owner.plant()
    owner.upload(plant, table({POWER: lambda t: 0}, minutes=5))
    for clock in ("10:00:07", "10:04:41", "10:07:00", "10:10:30", "10:15:00"):
        push(client, plant, f"2024-06-02 {clock},1").raise_for_status()
    assert steps(owner, plant) == {"10:00": 5, "10:05": 2, "10:07": 2, "10:10": 3, "10:15": 5}


def test_pushed_readings_raise_an_alarm(owner, client):
    plant = owner.plant()
    columns = {POWER: producing(9, ("06-01 11:00", "07", 0)), "B.ac_power [kW]": producing(9)}
    header, *lines = table(columns, minutes=5).splitlines()
    push(client, plant, *lines[:134], header=header)
    assert owner.alarms(plant) == []
    client.request(
        "POST",
        f"/plants/{public_id(plant)}/readings",
        content=gzip.compress(f"{header}\n{lines[134]}\n".encode()),
    )
    assert [f"{alarm.detected_at:%H:%M}" for alarm in owner.alarms(plant)] == ["11:10"]


def test_who_may_push(owner, outsider, stack):
    plant = owner.plant()
    clients = [
        Client(stack.port, None),
        owner.client(stack.port, Role.VIEWER),
        outsider.client(stack.port),
    ]
    assert [push(client, plant, "2024-06-01 10:00,1").status_code for client in clients] == [
        401,
        403,
        404,
    ]
    assert owner.count(plant) == 0


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("", "empty"),
        (f"time,{POWER}\n01/06/2024 10:00,1\n", "date_order"),
        (f"time,{POWER}\n1970-01-01 00:05,1\n", "clock"),
        ("time,A.ac_power\n2024-06-01 10:00,1\n", "unit"),
    ],
)
def test_a_bad_push_is_refused_with_its_cause(owner, client, body, cause):
    answer = client.request("POST", f"/plants/{public_id(owner.plant())}/readings", content=body)
    assert answer.status_code == 400
    assert cause in answer.json()["errors"][0]["message"]


def test_a_body_over_the_limit_is_refused_before_it_is_sent(owner, stack, client):
    request = (
        f"POST /plants/{public_id(owner.plant())}/readings HTTP/1.1\r\nHost: localhost\r\n"
        f"Authorization: {client.headers['Authorization']}\r\nContent-Length: {65 * 2**20}\r\n\r\n"
    )
    with socket.create_connection(("127.0.0.1", stack.port), timeout=60) as connection:
        connection.sendall(request.encode())
        answer = connection.makefile().read()
    assert answer.startswith("HTTP/1.1 413")
    assert "64 MB" in answer


def test_a_batch_through_graphql(owner, client):
    plant = owner.plant()
    times = ["2024-06-01T11:05:00+01:00", "2024-06-01T10:00:00Z", "2024-06-01T10:10:00Z"]
    channels = [
        {"channel": "A.ac_power [W]", "times": times, "values": [2000, 1000, None]},
        {
            "channel": "A.energy_total [kWh]",
            "times": times,
            "values": [123456789.5, 123456789.25, 65535],
        },
    ]
    answers = [
        client.query(PUSH, input={"plant": public_id(plant), "channels": channels})
        for _ in range(2)
    ]
    assert [answer["pushReadings"]["readings"] for answer in answers] == [
        {"added": 5, "replaced": 0, "unchanged": 0},
        {"added": 0, "replaced": 0, "unchanged": 5},
    ]
    assert owner.values(plant, "A.ac_power") == {"06-01 10:00": 1, "06-01 10:05": 2}
    totals = owner.readings(plant, "A.energy_total")
    assert [(r.value, bool(r.flag)) for r in totals] == [
        (123456789.25, False),
        (123456789.5, False),
        (65535, True),
    ]


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"channel": "A.ac_power"}, "channel"),
        ({"values": []}, "values"),
        ({"times": ["2024-06-01T10:00:00"]}, "times"),
        ({"times": ["1970-01-01T00:00:00Z"]}, "times"),
    ],
)
def test_a_bad_batch_names_the_field_and_stores_nothing(owner, client, wrong, field):
    plant, good = (
        owner.plant(),
        {"channel": POWER, "times": ["2024-06-01T10:00:00Z"], "values": [1]},
    )
    answer = client.query(PUSH, input={"plant": public_id(plant), "channels": [good, good | wrong]})
    assert answer["pushReadings"]["errors"] == [{"code": "invalid", "field": f"channels.1.{field}"}]
    assert owner.count(plant) == 0


@pytest.mark.parametrize(
    ("clock", "kw", "doubt"),
    [("12:00", 8000, "1,000 times too large"), ("12:00", 8, None), ("05:30", 0.01, None)],
)
def test_a_push_is_held_against_the_nameplate(owner, client, clock, kw, doubt):
    plant = owner.plant(equipment=[{"name": "A", "kind": "inverter", "dc_kw": 10}])
    channels = [{"channel": POWER, "times": [f"2024-06-01T{clock}Z"], "values": [kw]}]
    for answer in (
        push(client, plant, f"2024-06-01 {clock},{kw}").json(),
        client.change("pushReadings", "warnings", plant=public_id(plant), channels=channels),
    ):
        assert [doubt in warning for warning in answer["warnings"]] == [True] * bool(doubt)


def test_a_pushed_day_is_held_against_the_sun(owner, client):
    lines = table({POWER: producing(8)}).splitlines()[1:]
    [warning] = push(client, owner.plant(longitude=8.0), *lines).json()["warnings"]
    assert "after solar noon" in warning


@pytest.mark.parametrize(("seconds_apart", "few"), [(0, 200), (1, 40)])
def test_the_work_of_a_batch_grows_as_its_channels(owner, seconds_apart, few):
    plant, noon = owner.plant(), datetime(2024, 6, 1, 12, tzinfo=UTC)

    def calls(count):
        times = (noon + timedelta(seconds=n * seconds_apart) for n in range(count))
        batch = [ChannelReadings(f"I{n}.ac_power [kW]", [t], [5]) for n, t in enumerate(times)]
        with owner.tenant(), cProfile.Profile() as profile:
            push_batch(plant, batch)
            transaction.set_rollback(True)
        return pstats.Stats(profile).total_calls

    calls(1)
    assert calls(5 * few) < 5.5 * calls(few)
