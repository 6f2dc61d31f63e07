import json
import os
from collections import defaultdict
from importlib.resources import files

import pytest

from sunwarden_api.cli.summary import print_summary
from support.commands import sunwarden
from support.files import CASES, producing, real_file, table
from support.owner import Client, nodes

PLANT_A = files("sunwarden.demo") / "plant_a" / "plant.toml"
HEAD = 'name = "[bold]Roof"\nlatitude = 37.2\nlongitude = -8\ntimezone = "UTC"\n'


def analyze(owner, path):
    result = sunwarden("analyze", path, "--organization", owner.organization.name, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_plant_a_on_the_command_line_and_in_graphql(owner, stack):
    result = analyze(owner, PLANT_A)
    alarms = result["alarms"]
    found = [(a["equipment"], a["kind"], a["started_at"][:10], a["ended_at"][:10]) for a in alarms]
    assert [alarm for alarm in found if alarm[1] == "outage"] == [
        ("INV11", "outage", "2014-11-01", "2014-11-06"),
        ("INV10", "outage", "2014-12-24", "2015-01-13"),
        ("INV1", "outage", "2015-03-27", "2015-03-30"),
    ]
    [string] = [alarm for alarm in alarms if "one of its 4 strings" in alarm["summary"]]
    assert string["equipment"] == "INV1"
    assert "2015-01-10" < string["started_at"] < "2015-01-14"
    assert string["ended_at"].startswith("2015-03-06")
    assert not {a["equipment"] for a in alarms} & {"INV2", "INV3", "INV4", "INV6", "INV9", "plant"}
    assert len(alarms) <= 15
    assert result["readings"] == 232 * 11

    client = Client(stack.port, sunwarden("token", owner.organization.name).stdout.strip())
    fields = "id equipment { name } kind startedAt endedAt lostKwh lostMoney summary"
    served = nodes(client.query(f"{{ alarms {{ edges {{ node {{ {fields} }} }} }} }}")["alarms"])
    assert [list(alarm.values()) for alarm in reversed(served)] == [
        [a["id"], {"name": a["equipment"]}, a["kind"].upper()]
        + [a[name] for name in ("started_at", "ended_at", "lost_kwh", "lost_money", "summary")]
        for a in alarms
    ]
    assert analyze(owner, PLANT_A) == result


def test_analyze_says_what_it_changed_of_a_stored_plant(owner, tmp_path):
    owner.plant(name="[bold]Roof", tariff=0.1, tilt=20)
    (path := tmp_path / "plant.toml").write_text(f"{HEAD}tilt = 25\n")
    result = sunwarden("analyze", path, "--organization", owner.organization.name, "--json")
    changes = ["Removed the tariff, which was 0.1.", "Changed tilt of plant from 20 to 25."]
    assert json.loads(result.stdout)["changes"] == changes
    assert all(sentence in result.stderr for sentence in changes)


@pytest.mark.long
def test_the_danfoss_export_gives_inverters_1_3_and_9_as_failed(owner, tmp_path):
    currents = [f'"Corr. fotov. {n} [A]" = "{{device}}/PV{n}.dc_current [A]"' for n in (1, 2, 3)]
    (path := tmp_path / "plant.toml").write_text(
        'name = "Danfoss"\nlatitude = 43\nlongitude = 12\ntimezone = "Europe/Rome"\n'
        f'[[source]]\nfile = "{real_file("danfoss/details.txt")}"\ndevice = "Numero dispositivo"\n'
        '[source.columns]\n"Potenza [W]" = "{device}.ac_power [W]"\n' + "\n".join(currents)
    )
    outages = [a["equipment"] for a in analyze(owner, path)["alarms"] if a["kind"] == "outage"]
    assert sorted(outages) == ["1", "3", "9"]


@pytest.fixture
def roof(tmp_path):
    dead = producing(5, ("06-02 10:00", "06-02 13:00", 0))
    columns = {"A.ac_power [kW]": producing(5), "B.ac_power [kW]": dead}
    (tmp_path / "1.csv").write_text(table(columns, days=3))
    (tmp_path / "plant.toml").write_text(HEAD + '[[source]]\nfile = "*.csv"\n')
    return tmp_path / "plant.toml"


def test_the_summary_is_readable_and_names_stay_text(owner, roof):
    result = sunwarden("analyze", roof, "--organization", owner.organization.name)
    assert result.stdout.startswith("[bold]Roof\n576 readings from 2024-06-01 to 2024-06-03")
    assert "B gave nothing on 2 June 2024 from 10:00 to 13:00" in result.stdout
    assert "Set a `tariff`" in result.stdout
    assert "Analysing [bold]Roof" in result.stderr


def test_one_bad_file_stores_nothing_and_says_why(owner, roof, stack):
    (roof.parent / "2.csv").write_text("time,A.ac_power [furlongs]\n2024-06-04 10:00,1\n")
    result = sunwarden("analyze", roof, "--organization", owner.organization.name, "--json")
    assert (result.returncode, result.stdout) == (1, "")
    assert "2.csv" in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr
    assert owner.client(stack.port).query("{ plants { totalCount } }") == {
        "plants": {"totalCount": 0}
    }


def test_a_token_needs_an_organization_that_exists(stack):
    result = sunwarden("token", "Nobody")
    assert (result.returncode, result.stdout) == (1, "")
    assert "no organization named 'Nobody'" in result.stderr


def test_a_mistyped_home_is_refused_and_not_made(tmp_path):
    home = tmp_path / "typo"
    result = sunwarden("imports", "Hillside", env=os.environ | {"SUNWARDEN_HOME": str(home)})
    assert (result.returncode, "There is no database" in result.stderr) == (1, True)
    assert not home.exists()


def test_a_note_on_many_devices_is_printed_once(capsys):
    losses = dict.fromkeys(["lost_kwh", "lost_money", "lost_share"])

    def note(name):
        alarm = {"id": name, "equipment": name, "severity": "info", "kind": "sensor"}
        return alarm | {"summary": f"{name} is unused.", "alarm_count": 1} | losses

    unknown = dict.fromkeys(["first_day", "events", "energy_balance"])
    curtailment = defaultdict(float)
    unknown |= {"performance": defaultdict(lambda: None, curtailment=curtailment), "batteries": {}}
    alarms = [note(f"PV{number}") for number in (10, 2, 1)]
    known = {"plant": {"name": "A", "currency": None}, "readings": 1, "blind_spots": []}
    print_summary(unknown | known | {"degradation": {"refusal": "Too soon."}, "incidents": alarms})
    assert (
        "3 devices, sensor\n          Each of PV1, PV2, PV10 is unused." in capsys.readouterr().out
    )


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["hybrid-small-roof", "inputs-with-one-or-two-strings", "one-inverter-a-day-off"]
)
def test_a_healthy_plant_from_the_field_raises_no_warning(owner, name):
    result = analyze(owner, CASES / f"{name}.toml")
    assert result["performance"]["energy_kwh"] > 0
    assert [alarm["summary"] for alarm in result["alarms"] if alarm["severity"] != "info"] == []
