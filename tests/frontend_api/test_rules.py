"""Status codes, named channels and the users' own rules, from the plant file to the console."""

import io
from datetime import datetime, timedelta
from zipfile import ZipFile

import pytest
from django.db import connection

from sunwarden.alarms.models import AlarmEvent
from sunwarden.data_lifecycle.exports import write_archive
from sunwarden.errors import InputError
from sunwarden.intake.pushes import push_file
from sunwarden.utils.ids import public_id
from support.browser import words_of
from support.files import producing, table
from support.live import Noon

INVERTERS = "".join(f'[[equipment]]\nname="{n}"\nkind="inverter"\ndc_kw=10\n' for n in "ABC")
SOURCE = '[[source]]\nfile="data.csv"\n'
LOW = """[[rule]]
name = "Low insulation"
channel = "insulation_resistance"
below = 500
minutes = 60
daylight_only = true
kind = "inverter"
severity = "critical"
"""


def during(usual, *spans):
    """A column for `table`. A span is its start, its end and its value."""
    return lambda t: next((v for a, b, v in spans if a <= f"{t:%m-%d %H:%M}" < b), usual)


def told(owner, plant):
    return sorted(alarm.summary for alarm in owner.alarms(plant))


def ids_of(client, plant):
    found = client.read(public_id(plant), "Plant", "equipment { nodes { id name } }")
    return {item["name"]: item["id"] for item in found["equipment"]["nodes"]}


def test_a_rule_for_inverters_watches_a_file_that_names_no_device(owner):
    columns = {
        "plant.ac_power [kW]": producing(8),
        "plant.insulation_resistance [kOhm]": during(3000, ("06-02 10:00", "06-02 14:00", 120)),
    }
    (owner.folder / "data.csv").write_text(table(columns, days=3))
    output = '[[rule]]\nname="High"\nchannel="ac_power"\nabove=1\nkind="inverter"\n'
    loaded = owner.load(LOW + output + SOURCE)
    [summary] = told(owner, loaded.plant)
    assert summary.startswith("The insulation resistance of the plant was below 500 kΩ")
    assert "to watch yet. It does not cover those of 'plant'." in " ".join(loaded.remarks)


def test_a_fault_explains_an_outage_and_a_commanded_stop_excuses_one(owner, client, signed_in):
    first, second = ("06-02 10:00", "06-02 14:00"), ("06-03 10:00", "06-03 14:00")
    columns = {
        "A.ac_power [kW]": producing(8),
        "B.ac_power [kW]": producing(8, (*first, 0)),
        "C.ac_power [kW]": producing(8, (*second, 0)),
        "A.status": during(512, ("06-01 12:00", "06-01 12:15", 65535), (*first, 2**32 - 1)),
        "B.status": during(512, (*first, 768)),
        "C.status": during(512, (*second, 769)),
    }
    (owner.folder / "data.csv").write_text(table(columns, days=4))
    plant = owner.load(INVERTERS + SOURCE).plant
    id = public_id(plant)
    assert [text[0] + text[-15:] for text in told(owner, plant)] == [
        "Bpeers produced.",
        "Cpeers produced.",
    ]
    stored = owner.readings(plant, "A.status")
    assert {(each.value, each.flag) for each in stored} == {
        (code, None) for code in (512, 65535, 4294967295)
    }
    assert "5 codes were seen that no table explains" in words_of(
        signed_in.get(f"/plants/{id}/rules")
    )

    owner.load('status_tables = ["huawei"]\n' + INVERTERS + SOURCE)
    [alarm] = owner.alarms(plant)
    assert alarm.summary.endswith(
        "It reported a fault on 2 June 2024 at 10:00 (“Stopped by a fault”, status 768)."
    )
    assert client.read(public_id(alarm), "Alarm", "evidence { status { code meaning } }") == {
        "evidence": {"status": {"code": "768", "meaning": "FAULT"}}
    }
    owner.rated(plant)
    ids, figures = ids_of(client, plant), "performance { timeAvailability }"
    of_b, of_c = (client.read(ids[name], "Equipment", figures)["performance"][0] for name in "BC")
    assert of_b["timeAvailability"] < 0.95
    assert of_c["timeAvailability"] == 1
    series = 'series(firstDay: "2024-06-02", lastDay: "2024-06-02", resolution: HOUR) { values }'
    hourly = client.read(ids["A"], "Equipment", f"channel(quantity: STATUS) {{ {series} }}")
    assert hourly["channel"]["series"]["values"][9:15] == [512, *[4294967295] * 4, 512]

    signed_in.fill_in(f"/plants/{id}/rules/status-code?code=769", meaning="DERATING", says="<b>")
    assert told(owner, plant)[1].endswith("derating on 3 June 2024 at 10:00 (“<b>”, status 769).")
    # The file takes back its own choice, and leaves the console's.
    owner.load(INVERTERS + SOURCE)
    assert ["reported" in text for text in told(owner, plant)] == [False, True]
    refusal = client.refusal("setStatusCode", plant=id, code="7.5", meaning="FAULT")
    assert refusal == ("invalid", "code")


def test_a_status_in_words_needs_no_table(owner):
    out = ("06-02 10:00", "06-02 14:00")
    columns = {f"{name}.ac_power [kW]": producing(8) for name in "AB"}
    columns |= {"C.ac_power [kW]": producing(8, (*out, 0)), "C.status": during(777, (*out, 888))}
    text = table(columns, days=3).replace(",777\n", ",On-grid\n").replace(",888\n", ",FAULT\n")
    record = owner.upload(plant := owner.plant(), text.replace("On-grid", "Mode 2", 9))
    [warning] = [each for each in record.report["warnings"] if "statuses" in each]
    assert warning.endswith("neither explain nor excuse anything: 'Mode 2'.")
    [summary] = told(owner, plant)
    assert summary.endswith("It reported a fault on 2 June 2024 at 10:00 (“Fault”).")


def test_a_stop_that_is_logged_once_holds_until_the_device_works_again(owner, client):
    # Nothing says that the stop has ended, and the second outage is a fault.
    stop, fault = ("06-02 10:00", "06-05 11:00", 0), ("06-06 10:00", "06-06 14:00", 0)
    columns = {f"{name}.ac_power [kW]": producing(8) for name in "AB"}
    columns["C.ac_power [kW]"] = producing(8, stop, fault)
    columns["C.status"] = during(
        None, ("06-01 06:00", "06-01 06:15", 512), ("06-02 10:00", "06-02 10:15", 769)
    )
    (owner.folder / "data.csv").write_text(table(columns, days=4))
    plant = owner.load('status_tables = ["huawei"]\n' + INVERTERS + SOURCE).plant
    assert told(owner, plant) == []
    # These days are analysed from a checkpoint.
    owner.upload(plant, table(columns, "2024-06-05", days=3))
    [alarm] = owner.alarms(plant)
    assert f"{alarm.started_at:%m-%d %H:%M}" == fault[0]
    owner.rated(plant)
    figures = 'performance(lastDay: "2024-06-05") { timeAvailability }'
    found = client.read(ids_of(client, plant)["C"], "Equipment", figures)
    assert found["performance"][0]["timeAvailability"] == 1


def test_codes_that_share_a_slot_or_come_unevenly_are_not_averaged(owner):
    start, plant = datetime(2024, 6, 1, 8), owner.plant()
    for name, waits in (("A", [20] * 90), ("B", [70, 400, 190, 1300, 610, 95] * 12)):
        rows = [
            f"{start + timedelta(seconds=sum(waits[:n]))},{(1, 7)[n % 2]}\n"
            for n in range(len(waits))
        ]
        owner.upload(plant, f"time,{name}.status\n{''.join(rows)}")
        assert set(owner.values(plant, f"{name}.status").values()) == {1, 7}


def test_named_channels_are_kept_merged_exported_and_undone(owner, client):
    plant = owner.plant()
    id, fan = public_id(plant), "other:Fan 1.5 (left)"
    columns = {"P": producing(8), "F": during(1200.5), "H": during(123456789), "D": during(1)}
    mapped = {
        "P": "A.ac_power [kW]",
        "F": f"A.{fan} [%]",
        "H": "A.other:Hours",
        "D": "Shed.other:Door",
    }
    record = owner.upload(plant, table(columns, days=2), columns=mapped)
    late = {"times": ["2024-06-09T12:00Z"], "values": [7]}
    client.change("pushReadings", plant=id, channels=[{"channel": f"B.{fan.upper()} [%]", **late}])
    assert told(owner, plant) == []
    assert client.read(id, "Plant", "lastDay")["lastDay"] == "2024-06-02"
    for wrong, said in ((f"A.{fan} [rpm]", "is kept in %"), ("A.ac_pwer [kW]", "not a quantity")):
        refused = client.mutate("pushReadings", plant=id, channels=[{"channel": wrong, **late}])
        assert said in refused["errors"][0]["message"]

    ids = ids_of(client, plant)
    client.change("mergeEquipment", id=ids["B"], into=ids["A"])
    assert client.read(ids["A"], "Equipment", "channels { quantity name unit }")["channels"] == [
        {"quantity": "AC_POWER", "name": None, "unit": "kW"},
        {"quantity": "OTHER", "name": "Fan 1.5 (left)", "unit": "%"},
        {"quantity": "OTHER", "name": "Hours", "unit": ""},
    ]
    sums = "SELECT quantity, count(*), max(value) FROM readings WHERE quantity LIKE 'other:%' "
    sums += "GROUP BY 1 ORDER BY 1"
    expected = [("other:Door", 192, 1), (fan, 193, 1200.5), ("other:Hours", 192, 123456789)]
    with owner.tenant(), connection.cursor() as cursor:
        assert cursor.execute(sums).fetchall() == expected
        write_archive(file := io.BytesIO(), lambda _: None)
    client.change("undoImport", id=public_id(record))
    with owner.tenant(), connection.cursor() as cursor:
        assert cursor.execute(sums).fetchall() == [(fan, 1, 7)]
    ZipFile(file).extractall(owner.folder)
    owner.load(f'[[source]]\nfile = "readings/{id}/*.parquet"')
    with owner.tenant(), connection.cursor() as cursor:
        assert cursor.execute(sums).fetchall() == expected


def test_named_channels_do_not_keep_a_plant_live(owner, client):
    noon = Noon()
    plant = owner.plant(**noon.place)
    channels = [{"channel": "A.other:Door", "times": [noon.time.isoformat()], "values": [1]}]
    client.change("pushReadings", plant=public_id(plant), channels=channels)
    with owner.tenant():
        plant.refresh_from_db()
    assert (owner.count(plant), plant.fed_live_at) == (1, None)


def insulation(days=4, start="2024-06-01"):
    """B is low from the second morning to the third noon, with a gap. All read 0 at night."""
    low = during(
        2000,
        ("06-02 13:00", "06-02 17:00", None),
        ("06-03 08:00", "06-03 08:15", 120),
        ("06-02 09:00", "06-03 12:00", 300),
    )
    columns = {f"{name}.ac_power [kW]": producing(8) for name in "ABC"}
    for name, value in (("A", during(2000)), ("B", low)):
        columns[f"{name}.insulation_resistance [kΩ]"] = lambda t, v=value: (
            v(t) if 4 <= t.hour < 21 else 0
        )
    columns["B.other:Fan [rpm]"] = during(900, ("06-02 09:00", "07", 4100))
    return table(columns, start, days)


BREACH = (
    "The insulation resistance of B was below 500 kΩ from 2 June 2024 at 09:00 to 3 June 2024 at "
    "12:00, down to 120 kΩ (rule “Low insulation”)."
)


def test_a_rule_follows_its_edits_and_its_equipment(owner, client, signed_in):
    plant = owner.load(INVERTERS + LOW).plant
    record, id = owner.upload(plant, insulation()), public_id(plant)
    [low] = owner.alarms(plant)
    assert (low.summary, low.severity, low.kind) == (BREACH, "critical", "rule")
    assert f"{low.detected_at:%d %H:%M}" == "02 09:45"
    shown = words_of(signed_in.get(f"/alarms/{public_id(low)}"))
    assert ("Frames may be live" in shown, "Safety risk 4 of 5" in shown) == (True, True)

    ids = ids_of(client, plant)
    form = {"name": "Fast fan", "channel": "other:Fan", "side": "above", "value": 4000}
    listed = words_of(signed_in.fill_in(f"/plants/{id}/rules/new", **form, scope=ids["B"]))
    assert "Fast fan Fan is above 4,000 rpm B Warning" in listed
    [fan] = [alarm for alarm in owner.alarms(plant) if alarm != low]
    assert fan.incident_id != low.incident_id
    assert fan.summary == (
        "The channel “Fan” of B has been above 4,000 rpm since 2 June 2024 at 09:00, up to "
        "4,100 rpm (rule “Fast fan”)."
    )
    with owner.tenant():
        assert not AlarmEvent.objects.filter(is_history=False).exists()

    rule = client.read(public_id(fan), "Alarm", "evidence { rule { id } }")["evidence"]["rule"][
        "id"
    ]
    signed_in.fill_in(f"/rules/{rule}", severity="INFO")
    client.change("saveEquipment", id=ids["B"], name="Bee", retiredOn="2024-06-04")
    [edited] = [alarm for alarm in owner.alarms(plant) if alarm == fan]
    assert edited.severity == "info"
    assert "of Bee was above 4,000 rpm from 2 June 2024 at 09:00 to 4 June" in edited.summary
    assert client.refusal("saveAlarmRule", id=rule, name="low insulation") == ("invalid", "name")
    assert client.refusal("saveAlarmRule", id=rule, channel="fan") == ("invalid", "channel")
    assert client.refusal("saveAlarmRule", id=rule, above=None)[0] == "invalid"

    spare = client.save("Equipment", plant=id, name="New", kind="INVERTER")["node"]["id"]
    client.change("mergeEquipment", id=ids["B"], into=spare)
    merged = {alarm: alarm.equipment.name for alarm in owner.alarms(plant)}
    assert merged == {low: "New", fan: "New"}

    signed_in.fill_in(f"/rules/{rule}/remove")
    assert owner.alarms(plant) == [low]
    client.change("undoImport", id=public_id(record))
    assert owner.alarms(plant) == []


def test_pushes_in_any_order_give_the_alarm_of_one_file(owner):
    plant, (head, *rows) = owner.load(INVERTERS + LOW).plant, insulation().splitlines(True)
    for first in (0, 135, 270, 180, 225, 45, 90, 315, 360):
        (path := owner.folder / "push.csv").write_text("".join([head, *rows[first : first + 45]]))
        with owner.tenant():
            push_file(plant, path)
        owner.wait(plant)
    assert told(owner, plant) == [BREACH]
    assert owner.load(INVERTERS).changes[0].startswith("Removed the rule Low insulation")
    assert told(owner, plant) == []


def test_a_live_breach_is_news_and_comes_back_after_a_repair_that_failed(owner, client):
    now = datetime.now().astimezone().replace(second=0, microsecond=0)
    id = public_id(plant := owner.plant())

    def push(minutes):
        times = [(now + timedelta(minutes=minutes)).isoformat()]
        channels = [{"channel": "A.frequency [Hz]", "times": times, "values": [48.1]}]
        client.change("pushReadings", plant=id, channels=channels, stepSeconds=60)
        return owner.alarms(plant)

    for name in ("Slow", "Also slow"):
        client.change("saveAlarmRule", plant=id, name=name, channel="frequency", below=49)
    closed, other = push(-5)
    client.change("closeAlarm", id=public_id(closed), cause="Relay")
    assert {alarm: alarm.occurrences for alarm in push(3)} == {closed: 2, other: 1}
    with owner.tenant():
        news = closed.events.filter(is_history=False).order_by("position")
        assert [event.change for event in news] == ["opened", "closed", "reopened"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (LOW + "above = 3", "either `above` or `below`"),
        (LOW.replace("_resistance", ""), "'insulation' is not a quantity"),
        (LOW + LOW, "Two rules are called"),
        (LOW.replace('kind = "inverter"', 'equipment = "Z"'), "names 'Z', which the plant lacks"),
        ('status_tables = ["acme"]', "'huawei'"),
        ('[status_codes]\nx = "fault"', "'x' is no status code"),
    ],
)
def test_a_wrong_plant_file_names_the_cause(owner, text, said):
    with pytest.raises(InputError, match=said):
        owner.load(text)
