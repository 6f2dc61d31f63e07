"""Estimated sizes, from a dropped file to their confirmation."""

import pandas as pd
import pytest

from sunwarden.analysis.jobs import ESTIMATES
from sunwarden.assets.models import Capacity
from sunwarden.utils.ids import public_id
from sunwarden_api.cli.result import result_of
from sunwarden_api.cli.summary import print_summary
from support.browser import words_of
from support.jobs import waiting
from support.owner import eventually
from support.pvlib_plants import SEVILLE, ac_power, dc_power, weather

PLACE = dict(zip(("latitude", "longitude"), SEVILLE, strict=True))
SHOWN = "id name dcKw tilt azimuth stringCount estimate { dcKw tilt azimuth stringCount summary }"


@pytest.fixture
def plant(owner):
    """Two unlike roofs. The second input of A has two strings, and its third came into use late."""
    sky = weather(SEVILLE, days=180, every=6)
    one_string = dc_power(sky, 9, 30, 180, 0)
    columns = {
        "A.ac_power [kW]": ac_power(sky, 20, 30, 180),
        "A/1.dc_current [A]": one_string,
        "A/2.dc_current [A]": 2 * one_string,
        "A/3.dc_current [A]": one_string * (sky.index.month > 1),
        "B.ac_power [kW]": ac_power(sky, 6, 40, 260),
    }
    (owner.folder / "a.csv").write_text(pd.DataFrame(columns).round(3).to_csv(index_label="time"))
    plant = owner.load("[[source]]\nfile = 'a.csv'", **PLACE).plant
    settle(owner, plant)
    return plant


def settle(owner, plant):
    def is_done():
        with owner.tenant():
            assert not waiting(plant, ESTIMATES).exclude(error="").values("error")
            return not waiting(plant, ESTIMATES).exists()

    owner.wait(plant)
    eventually(is_done)


def equipment(client, plant):
    nodes = client.read(public_id(plant), "Plant", f"equipment {{ nodes {{ {SHOWN} }} }}")
    return {node["name"]: node for node in nodes["equipment"]["nodes"]}


def test_estimates_change_nothing_until_they_are_confirmed(owner, client, plant, capsys):
    before = equipment(client, plant)
    a, b = before["A"]["estimate"], before["B"]["estimate"]
    assert [a["dcKw"], b["dcKw"]] == pytest.approx([20, 6], rel=0.15)
    angles = [a["tilt"], a["azimuth"], b["tilt"], b["azimuth"]]
    assert angles == pytest.approx([30, 180, 40, 260], abs=10)
    assert {(node["dcKw"], node["tilt"]) for node in before.values()} == {(None, None)}
    with owner.tenant():
        print_summary(result_of(plant) | {"events": {}})
        assert not Capacity.objects.exists()
    assert f"'B': {b['summary']}." in capsys.readouterr().out

    def confirm(**given):
        payload = client.change("confirmEstimates", "equipment { name }", **given)
        return [item["name"] for item in payload["equipment"]]

    client.change("saveEquipment", id=before["B"]["id"], dcKw=6.5)
    assert confirm(plant=public_id(plant), equipment=[before["B"]["id"]]) == ["B"]
    now = equipment(client, plant)
    assert (now["B"]["dcKw"], now["B"]["tilt"], now["B"]["estimate"]) == (6.5, b["tilt"], None)
    assert now["A"]["dcKw"] is None
    other = public_id(owner.plant(name="Other"))
    refusal = client.refusal("confirmEstimates", plant=other, equipment=[before["A"]["id"]])
    assert refusal == ("invalid", "equipment")

    settle(owner, plant)
    assert confirm(plant=public_id(plant)) == ["A", "A/1", "A/2", "A/3"]
    assert confirm(plant=public_id(plant)) == []
    # The plant file leaves the figures alone, and the input's idle month is no outage.
    owner.load("[[source]]\nfile = 'a.csv'", **PLACE)
    faults = [a for a in owner.alarms(plant) if a.severity != "info" and a.kind != "no_data"]
    assert [alarm.summary for alarm in faults] == []
    now = equipment(client, plant)
    assert [now[f"A/{number}"]["stringCount"] for number in "123"] == [1, 2, 1]
    assert now["A"]["dcKw"] == pytest.approx(20, rel=0.15)
    assert [node["estimate"] for node in now.values()] == [None] * 5


def test_the_console_confirms_one_device_or_all(owner, client, signed_in, plant):
    before, page = equipment(client, plant), f"/plants/{public_id(plant)}/equipment"
    assert before["B"]["estimate"]["summary"] in words_of(signed_in.get(page))
    signed_in.submit(f"/equipment/{before['B']['id']}/confirm")
    now = equipment(client, plant)
    assert (now["A"]["dcKw"], now["B"]["dcKw"]) == (None, before["B"]["estimate"]["dcKw"])
    signed_in.submit(f"{page}/confirm")
    assert equipment(client, plant)["A"]["dcKw"] == before["A"]["estimate"]["dcKw"]
    assert "Confirm" not in words_of(signed_in.get(page)).replace("Confirmed", "")


def test_a_push_does_not_start_an_estimate(owner, client, plant):
    for minute in ("00", "15"):
        text = f"time,A.ac_power [kW]\n2023-06-25 10:{minute},5\n"
        client.request("POST", f"/plants/{public_id(plant)}/readings", content=text)
        owner.wait(plant)
    with owner.tenant():
        [job] = waiting(plant, ESTIMATES)
    assert (job.due_at - job.created_at).total_seconds() == pytest.approx(86400, abs=300)
