import pytest

from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.curves import DATASHEET, REC, as_csv, traced
from support.files import producing, table
from support.owner import eventually, nodes

STRINGS = [
    {"name": f"INV1/S{n}", "kind": "string", "modules": 14, "dc_kw": 3.85} for n in (1, 2, 3, 4)
]
UPLOAD = """mutation($input: UploadCurvesInput!) {
    uploadCurves(input: $input) { errors { code field message } curves { id } } }"""
CURVE = """query($id: ID!) { node(id: $id) { ... on Curve {
    isPending measuredAt equipment { name resistanceHistory { addedResistance } }
    points { voltages } expectedPoints { voltages } pointsAtStc { currents }
    explains { kind trail { author text } evidence { curves { totalCount } } }
    besideSiblings { power voltage addedResistance siblings { label } }
    diagnosis { module modules notes addedResistance meetsWarranty findings { shape } } } } }"""


class Field:
    def __init__(self, owner, client):
        self.owner, self.client = owner, client
        self.plant = owner.plant(module=REC, installed="2020-01-01", equipment=STRINGS)
        owner.wait(self.plant)

    def id(self, name):
        with self.owner.tenant():
            return public_id(self.plant.equipment.get(name=name))

    def send(self, name, text, client=None, **given):
        given = {"equipment": self.id(name), "file": {"text": text}} | given
        return (client or self.client).query(UPLOAD, input=given)["uploadCurves"]

    def trace(self, name="INV1/S1", day="06-20", irradiance=800, **truth):
        head = f"Date,2024-{day} 12:00\nIrradiance,{irradiance}\nTemperature,45\n"
        text = as_csv(traced(modules=14, irradiance=irradiance, **truth), head)
        return self.curve(self.send(name, text)["curves"][0]["id"])

    def curve(self, id):
        def diagnosed():
            found = self.client.query(CURVE, id=id)["node"]
            return not found["isPending"] and found | {"id": id}

        return eventually(diagnosed)

    def alarms(self):
        query = "{ alarms { edges { node { id kind severity endedAt summary advice } } } }"
        return nodes(self.client.query(query)["alarms"])

    def mutate(self, name, /, **given):
        kind = "Delete" if name.startswith("delete") else name[0].upper() + name[1:]
        query = (
            f"mutation($input: {kind}Input!) {{ {name}(input: $input) {{ errors {{ field }} }} }}"
        )
        return self.client.query(query, input=given)[name]["errors"]


@pytest.fixture
def field(owner, client):
    return Field(owner, client)


def test_a_faulty_curve_raises_an_alarm_and_a_sound_one_ends_it(field):
    first = field.trace(added_resistance=0.5)
    assert first["diagnosis"]["addedResistance"] == pytest.approx(0.5, rel=0.05)
    assert first["diagnosis"]["meetsWarranty"] is False
    assert max(first["pointsAtStc"]["currents"]) == pytest.approx(9.29, rel=0.02)
    assert first["expectedPoints"]["voltages"][-1] == pytest.approx(
        first["points"]["voltages"][-1], rel=0.01
    )
    [alarm] = field.alarms()
    assert (alarm["kind"], alarm["severity"], alarm["endedAt"]) == ("CURVE", "WARNING", None)
    assert "INV1/S1 showed high series resistance on 20 June 2024" in alarm["summary"]
    assert "connectors" in alarm["advice"]

    field.trace(day="06-21", irradiance=200)
    assert field.alarms()[0]["endedAt"] is None
    history = field.trace(day="06-22")["equipment"]["resistanceHistory"]
    assert [entry["addedResistance"] for entry in history] == pytest.approx([0.5, 0], abs=0.03)
    assert [(a["id"], a["endedAt"]) for a in field.alarms()] == [
        (alarm["id"], "2024-06-22T12:00:00+00:00")
    ]


def test_the_alarm_outlasts_new_readings_and_goes_with_its_curve(field):
    curve = field.trace(shorted=3)
    field.owner.upload(field.plant, table({"INV1.ac_power [kW]": producing(12)}))
    field.owner.wait(field.plant)
    assert [alarm["kind"] for alarm in field.alarms()] == ["CURVE"]
    assert not field.mutate("deleteCurve", id=curve["id"])
    assert field.alarms() == []


def test_a_corrected_count_withdraws_the_alarm(field):
    curve = field.trace(shorted=3)
    assert not field.mutate("updateCurve", id=curve["id"], modules=13)
    assert field.curve(curve["id"])["diagnosis"]["findings"] == []
    assert field.alarms() == []


def test_corrections_outlast_another_upload(field):
    text, first = as_csv(traced(modules=14), "Temperature,20\n"), "2024-06-01T12:00:00+00:00"
    [sent] = field.send("INV1/S1", text, modules=15, measuredAt=first, module=REC)["curves"]
    corrections = {"modules": 14, "temperature": 45, "measuredAt": "2024-06-02T12:00:00+00:00"}
    assert not field.mutate("updateCurve", **sent, **corrections)
    for given in ({"modules": 15, "measuredAt": first, "irradiance": 1000}, {}):
        assert field.send("INV1/S1", text, **given)["curves"] == [sent]
        curve = field.curve(sent["id"])
        assert curve["measuredAt"] == corrections["measuredAt"]
        assert curve["diagnosis"]["findings"] == [{"shape": "LOW_CURRENT"}]


def test_the_equipments_count_wins_over_the_files(field):
    text = as_csv(traced(modules=13), "Modules in series,13\nIrradiance,800\nTemperature,45\n")
    found = field.curve(field.send("INV1/S1", text)["curves"][0]["id"])["diagnosis"]
    assert (found["modules"], found["findings"]) == (14, [{"shape": "LOW_VOLTAGE"}])
    assert "modules is 13, and the equipment's 14" in found["notes"][0]


def test_steps_seen_in_sun_end_only_in_sun(field):
    field.trace(shade=((9, 0.5),))
    field.trace(day="06-21", irradiance=30)
    assert [alarm["endedAt"] for alarm in field.alarms()] == [None]
    field.trace(day="06-22", irradiance=600)
    assert [alarm["endedAt"] for alarm in field.alarms()] == ["2024-06-22T12:00:00+00:00"]


def test_steps_in_dim_light_are_only_mentioned(field):
    field.trace(irradiance=150, shade=((9, 0.5),))
    assert [alarm["severity"] for alarm in field.alarms()] == ["INFO"]


def test_a_curve_explains_the_alarm_that_is_open(field):
    currents = {f"INV1/S{n}.dc_current [A]": producing(8) for n in (2, 3, 4)}
    currents["INV1/S1.dc_current [A]"] = producing(8, ("06-15", "12-31", 0.8))
    field.owner.upload(field.plant, table(currents, days=20))
    field.owner.wait(field.plant)
    alarm = field.trace(soiling=0.2)["explains"]
    assert [alarm["kind"] for alarm in field.alarms()] == ["UNDERPERFORMANCE"]
    assert alarm["evidence"]["curves"]["totalCount"] == 1
    assert "20 % under the expected" in alarm["trail"][-1]["text"]


def test_labels_send_curves_to_their_strings_and_siblings_compare(field):
    head = "String,S{}\nIrradiance,800\nTemperature,45\n"
    text = "".join(
        as_csv(traced(n, modules=14, shorted=3 * (n == 1)), head.format(n)) for n in (1, 2, 3)
    )
    sent = field.send("INV1", text)["curves"]
    assert field.send("plant", text)["curves"] == sent
    beside = field.curve(sent[0]["id"])["besideSiblings"]
    assert [sibling["label"] for sibling in beside["siblings"]] == ["S2", "S3"]
    assert (beside["power"], beside["voltage"]) == pytest.approx((13 / 14, 13 / 14), rel=0.005)


def test_a_datasheet_is_used_and_a_change_to_it_is_followed(field):
    field.owner.plant(module="Own", module_type=[DATASHEET | {"name": "Own"}], equipment=STRINGS)
    field.owner.wait(field.plant)
    curve = field.trace()
    assert curve["diagnosis"]["module"] == "Own"
    larger = {"name": "own", "isc": 11, "voc": 38, "imp": 10.4, "vmp": 31.3, "cells": 60}
    assert not field.mutate("saveModuleType", **larger, iscCoefficient=0.05, vocCoefficient=-0.3)
    eventually(lambda: "LOW_CURRENT" in str(field.curve(curve["id"])["diagnosis"]["findings"]))


def test_refusals_store_nothing(field, outsider, stack):
    text = as_csv(traced(modules=14))
    for sent, expected in (
        (field.send("INV1", text), ("invalid", "equipment")),
        (field.send("INV1/S1", "String,S2\n" + text), ("invalid", "equipment")),
        (field.send("INV1/S1", "String,inv1/s2\n" + text), ("invalid", "equipment")),
        (field.send("INV1/S1", "Date,03/04/2024\n" + text), ("invalid", "measuredAt")),
        (field.send("INV1/S1", text, irradiance=-5), ("invalid", "irradiance")),
        (field.send("INV1/S1", text, module="No such"), ("invalid", "module")),
        (field.send("INV1/S1", text, outsider.client(stack.port)), ("not_found", "equipment")),
        (
            field.send("INV1/S1", text, field.owner.client(stack.port, Role.VIEWER)),
            ("forbidden", None),
        ),
    ):
        assert [(error["code"], error["field"]) for error in sent["errors"]] == [expected]
    with field.owner.tenant():
        assert not field.plant.curves.exists()
