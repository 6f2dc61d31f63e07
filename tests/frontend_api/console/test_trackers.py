"""Trackers from the plant file and the list to the alarm's page."""

import base64

import numpy as np
import pandas as pd
import pytest
from pvlib import tracking

from sunwarden.performance.hints import export_limit_hint
from sunwarden.utils.ids import public_id
from support.browser import words_of
from support.pvlib_plants import SEVILLE, ac_power, weather
from support.reports import claim, front_of, sheets_of

SKY = weather(SEVILLE, "2024-05-01", 9, 1, 0)
PLACE = {"latitude": 37.4, "longitude": -6.0, "tilt": 25, "azimuth": 180}
TRACKED, FIXED = ac_power(SKY, 100), ac_power(SKY, 100, 25, 180)
RATIO = "performance { performanceRatio }"


def as_csv(columns):
    return pd.DataFrame(columns | {"plant.ghi [W/m2]": SKY["ghi"]}).rename_axis("time").to_csv()


def inverters(**trackers):
    return [
        {"name": n, "kind": "inverter", "dc_kw": 100, "tracker": t} for n, t in trackers.items()
    ]


def test_a_stuck_tracker_in_a_mixed_plant_is_named_priced_and_shown(owner, client, signed_in):
    mount = {"max_angle": 55, "ground_cover": 0.33}
    equipment = [*inverters(A=mount, B=mount, C=None), {"name": "A/T", "kind": "tracker"}]
    plant = owner.plant(**PLACE, equipment=equipment, tariff=0.1, currency="EUR")
    is_stuck = SKY.index >= "2024-05-06"
    ideal = tracking.singleaxis(SKY["apparent_zenith"], SKY["azimuth"], 0, 180, 55, gcr=0.33)
    stuck = TRACKED.mask(is_stuck, ac_power(SKY, 100, 30, 90))
    powers = {
        f"{n}.ac_power [kW]": kw for n, kw in zip("ABC", (stuck, TRACKED, FIXED), strict=True)
    }
    angle = np.where(is_stuck, -30, ideal["tracker_theta"].fillna(0))
    owner.upload(plant, as_csv(powers | {"A/T.tracker_angle [°]": angle}))
    owner.rated(plant)

    [stored] = owner.alarms(plant)
    fields = """kind summary advice lostKwh lostMoney equipment { id } evidence { trackerAngle }
        likelyModes { mode { name } }"""
    alarm, lost = client.read(public_id(stored), "Alarm", fields), (TRACKED - stuck).sum() / 4
    assert alarm["summary"].startswith("A/T is stuck at about 30° east since 6 May 2024")
    assert (alarm["kind"], alarm["evidence"]) == ("TRACKER", {"trackerAngle": -30})
    assert alarm["likelyModes"] == [{"mode": {"name": "Stuck tracker"}}]
    assert [alarm["lostKwh"], alarm["lostMoney"]] == pytest.approx([lost, lost / 10], rel=0.05)
    front = front_of(sheets_of(claim(client, public_id(stored))))
    assert front["Claimed energy (kWh)"] == pytest.approx(lost, rel=0.05)

    fields = f"""trackerHint root {{ lossWaterfall {{ losses {{ cause kwh }} }}
        children {{ nodes {{ name tracker {{ maxAngle }} {RATIO} }} }} }}"""
    found = client.read(public_id(plant), "Plant", fields)
    _, tracked, fixed = found["root"]["children"]["nodes"]
    assert (tracked["tracker"], fixed["tracker"]) == ({"maxAngle": 55}, None)
    assert found["trackerHint"] is None
    assert tracked["performance"][0] == pytest.approx(fixed["performance"][0], abs=0.04)
    losses = {loss["cause"]: loss["kwh"] for loss in found["root"]["lossWaterfall"]["losses"]}
    assert losses["TRACKERS"] == pytest.approx(lost, rel=0.05)

    assert "tracker's controller" in words_of(signed_in.get(f"/alarms/{public_id(stored)}"))
    assert "Stuck tracker" in words_of(signed_in.get("/repairs"))
    page = words_of(signed_in.get(f"/equipment/{alarm['equipment']['id']}"))
    assert ("Tracker angle" in page, "Day by day" in page) == (True, False)


@pytest.mark.parametrize(("limit", "in_turn"), [(210, False), (230, True)])
def test_a_stuck_tracker_is_priced_by_the_room_under_an_export_limit(owner, limit, in_turn):
    mount = {"max_angle": 55, "ground_cover": 0.33}
    plant = owner.plant(
        **PLACE, equipment=inverters(A=mount, B=mount, C=mount), export_limit_kw=limit
    )
    stuck = TRACKED.mask(SKY.index >= "2024-05-06", ac_power(SKY, 100, 30, 90))
    free = stuck + 2 * TRACKED
    kw = [each * (limit / free).clip(upper=1).fillna(1) for each in (stuck, TRACKED, TRACKED)]
    if in_turn:
        kw = [stuck, TRACKED, TRACKED - (free - limit).clip(lower=0)]
    owner.upload(plant, as_csv({f"{n}.ac_power [kW]": p for n, p in zip("ABC", kw, strict=True)}))
    [alarm] = owner.alarms(plant)
    assert alarm.summary.startswith("The tracker of A is stuck at about 30° east since 6 May")
    lost = ((3 * TRACKED).clip(upper=limit) - free.clip(upper=limit)).sum() / 4
    assert alarm.lost_kwh == pytest.approx(lost, rel=0.1)


def test_a_tracker_without_an_angle_has_the_claim_and_its_inverter_only_lists_it(owner, client):
    mount = {"max_angle": 55, "ground_cover": 0.33}
    equipment = [*inverters(A=mount, B=mount, C=mount), {"name": "A/T", "kind": "tracker"}]
    plant = owner.plant(**PLACE, equipment=equipment)
    stuck = TRACKED.mask(SKY.index >= "2024-05-06", ac_power(SKY, 100, 30, 90))
    kw = {f"{n}.ac_power [kW]": stuck if n == "A" else TRACKED for n in "ABC"}
    owner.upload(plant, as_csv(kw))
    [alarm] = owner.alarms(plant)
    front = front_of(sheets_of(claim(client, public_id(alarm))))
    assert (alarm.equipment.name, front["Equipment"]) == ("A", "A/T (tracker)")
    assert front["Claimed energy (kWh)"] == pytest.approx((TRACKED - stuck).sum() / 4, rel=0.05)
    [listed] = sheets_of(claim(client, public_id(alarm.equipment)))["Faults"]
    assert listed["Remarks"].endswith("Not claimed: the fault was its tracker's.")


def test_the_hint_goes_when_the_tracker_is_declared_in_any_way(owner, client, signed_in):
    stored = owner.plant(**PLACE, equipment=inverters(A=None, B=None))
    owner.upload(stored, as_csv({"A.ac_power [kW]": TRACKED, "B.ac_power [kW]": FIXED}))
    owner.rated(stored)
    plant, fields = public_id(stored), "id tracker { maxAngle backtracks }"

    def state():
        found = client.read(plant, "Plant", f"trackerHint equipment {{ nodes {{ {fields} }} }}")
        [first, *_] = (item for item in found["equipment"]["nodes"])
        return first["id"], first["tracker"], bool(found["trackerHint"])

    def listed(text):
        file = {"name": "list.csv", "base64": base64.b64encode(text.encode()).decode()}
        return client.mutate("importEquipment", plant=plant, file=file)["errors"]

    assert "The modules of 'A' seem to track the sun" in words_of(signed_in.get(f"/plants/{plant}"))
    with owner.tenant():
        assert export_limit_hint(stored, 150) is None
    id = state()[0]
    signed_in.fill_in(f"/equipment/{id}/tracker", is_tracked="on", max_angle=50)
    assert state() == (id, {"maxAngle": 50, "backtracks": True}, False)
    assert listed("name,tracker\nA,no\n") == []
    assert state() == (id, None, True)
    assert listed("name,tracker max angle,backtracks\nA,60,no\n") == []
    client.change("saveEquipment", id=id, dcKw=101)
    assert state() == (id, {"maxAngle": 60, "backtracks": False}, False)
    assert "write yes or no" in listed("name,tracker\nA,perhaps\n")[0]["message"]
    assert client.refusal("saveEquipment", id=id, tracker={"maxAngle": 120})


def test_an_inverter_opts_out_of_the_plants_tracker(owner, client, signed_in):
    tracker = {"tracker": {"max_angle": 55}}
    stored = owner.plant(**PLACE, settings=tracker, equipment=inverters(A=None, B=False))
    owner.upload(stored, as_csv({"A.ac_power [kW]": TRACKED, "B.ac_power [kW]": FIXED}))
    owner.rated(stored)

    def read(fields):
        found = client.read(public_id(stored), "Plant", f"equipment {{ nodes {{ {fields} }} }}")
        return found["equipment"]["nodes"][:2]

    first, second = read(f"id tracker {{ maxAngle }} {RATIO}")
    assert (first["tracker"], second["tracker"]) == ({"maxAngle": 55}, None)
    ratios = [each["performance"][0]["performanceRatio"] for each in (first, second)]
    assert ratios[1] == pytest.approx(ratios[0], abs=0.05)
    assert owner.alarms(stored) == []
    signed_in.fill_in(f"/equipment/{first['id']}/tracker", is_tracked="")
    client.change("saveEquipment", id=second["id"], tracker=None)
    assert read("tracker { maxAngle }") == [{"tracker": None}, {"tracker": {"maxAngle": 55}}]
