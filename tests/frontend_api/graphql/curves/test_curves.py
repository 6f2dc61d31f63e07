import pytest

from sunwarden.assets.models import Plant
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.curves import DATASHEET, REC, as_csv, traced
from support.files import producing, table
from support.owner import eventually, nodes
from support.world import MODULE

STRINGS = [
    {"name": f"INV1/S{n}", "kind": "string", "modules": 14, "dc_kw": 3.85} for n in (1, 2, 3, 4)
]
UPLOAD = """mutation($input: UploadCurvesInput!) {
    uploadCurves(input: $input) { errors { code field message } curves { id } warnings } }"""
CURVE = """query($id: ID!) { node(id: $id) { ... on Curve {
    irradiance irradianceSource temperature
    isPending measuredAt equipment { name resistanceHistory { addedResistance } }
    points { voltages } expectedPoints { voltages } pointsAtStc { currents }
    explains { kind trail { author text } evidence { curves { totalCount } } }
    besideSiblings { power voltage addedResistance siblings { label } }
    diagnosis { module modules notes addedResistance meetsWarranty missingStrings
        findings { shape } } } } }"""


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


def test_a_combiner_with_an_open_string(field):
    box = {"name": "INV1/CB", "kind": "combiner", "strings": 3, "modules": 14}
    field.owner.plant(module=REC, installed="2020-01-01", equipment=[*STRINGS, box])
    voltage, current = traced(modules=14)
    text = as_csv((voltage, 2 * current), "Irradiance,800\nTemperature,45\n")
    found = field.curve(field.send("INV1/CB", text)["curves"][0]["id"])["diagnosis"]
    assert (found["missingStrings"], found["meetsWarranty"]) == (1, True)
    [alarm] = field.alarms()
    assert "2 of its 3 strings" in alarm["summary"]
    assert "fuse" in alarm["advice"]
    modes = "likelyModes { mode { code } }"
    likely = str(field.client.read(alarm["id"], "Alarm", modes))
    assert ("fuse_opens_early" in likely, "soiling" in likely) == (True, False)


def test_a_curve_of_too_few_points_is_told(field):
    short = as_csv(traced(modules=14, points=4), "String,S2\n")
    sent = field.send("INV1", as_csv(traced(modules=14), "String,S1\n") + short)
    assert len(sent["curves"]) == 1
    assert sent["warnings"] == [
        "Curve 2: S2 was left out. It has 4 of the 6 points that a curve needs."
    ]


def test_an_emptied_irradiance_stays_empty(field):
    text = as_csv(traced(modules=14), "Irradiance,1000\nTemperature,45\n")
    [sent] = field.send("INV1/S1", text)["curves"]
    assert field.curve(sent["id"])["diagnosis"]["findings"] == [{"shape": "LOW_CURRENT"}]
    assert not field.mutate("updateCurve", **sent, irradiance=None)
    field.send("INV1/S1", text)
    curve = field.curve(sent["id"])
    assert (weather(curve), curve["diagnosis"]["findings"]) == ((None, 45), [])
    assert field.alarms() == []


def test_an_emptied_count_is_the_equipments_again(field):
    [sent] = field.send("INV1/S1", as_csv(traced(modules=14)), modules=15)["curves"]
    assert not field.mutate("updateCurve", **sent, modules=None)
    assert field.curve(sent["id"])["diagnosis"]["modules"] == 14


def test_a_datasheet_that_only_a_curve_names_is_followed(field):
    field.plant = field.owner.plant(name="Bare", equipment=STRINGS)
    [sent] = field.send("INV1/S1", as_csv(traced(modules=14), "Module type,Own 275\n"))["curves"]
    assert field.curve(sent["id"])["diagnosis"]["module"] is None
    saved = field.client.change(
        "saveModuleType", "moduleType { id }", **MODULE | {"name": "OWN 275"}
    )
    assert field.curve(sent["id"])["diagnosis"]["module"] == "OWN 275"
    assert not field.mutate("deleteModuleType", **saved["moduleType"])
    assert field.curve(sent["id"])["diagnosis"]["module"] is None


def weather(curve):
    return curve["irradiance"], curve["temperature"]


def ramp(at_noon, per_hour):
    """Each quarter of an hour's mean, of a line from 10:00 to 14:00."""
    return lambda t: (
        at_noon + per_hour * (t.hour + (t.minute + 7.5) / 60 - 12) if 10 <= t.hour < 14 else None
    )


LIGHT, WARMTH = "WS.poa_irradiance [W/m2]", "WS.module_temperature [°C]"
AT_NOON = as_csv(traced(modules=14), "Date,2024-06-01 12:00\n")


class TestSensors:
    @pytest.fixture(autouse=True)
    def station(self, field):
        field.owner.plant(
            module=REC, equipment=[*STRINGS, {"name": "WS", "kind": "weather_station"}]
        )

    def log(self, field, columns, **more):
        field.owner.upload(field.plant, table(columns, **more))
        field.owner.wait(field.plant)

    def diagnosed(self, field, text=AT_NOON, name="INV1/S1"):
        return field.curve(field.send(name, text)["curves"][0]["id"])

    def test_they_give_what_the_file_lacks(self, field):
        self.log(field, {LIGHT: ramp(800, 40), WARMTH: ramp(45, 2)})
        curve = self.diagnosed(field)
        assert (weather(curve), curve["irradianceSource"]) == ((800, 45), "the sensor WS")
        assert curve["diagnosis"]["notes"] == [
            f"The {name} is from the sensor WS, logged every 15 min."
            for name in ("irradiance", "temperature")
        ]
        assert max(curve["pointsAtStc"]["currents"]) == pytest.approx(9.29, rel=0.02)
        curve = self.diagnosed(field, f"Irradiance,790\n{AT_NOON}", "INV1/S2")
        assert (weather(curve), curve["irradianceSource"]) == ((790, 45), None)

    def test_readings_that_come_later_or_change_are_followed(self, field):
        id = self.diagnosed(field)["id"]
        for light, alarms in ((1000, 1), (800, 0)):
            self.log(field, {LIGHT: ramp(light, 40)})
            eventually(lambda light=light: weather(field.curve(id)) == (light, None))
            assert len(field.alarms()) == alarms

    def test_what_they_gave_can_be_emptied_and_asked_for_again(self, field):
        self.log(field, {LIGHT: ramp(800, 40), WARMTH: ramp(45, 2)})
        id = self.diagnosed(field)["id"]
        for change, expected in (
            ({"irradiance": None}, (None, 45)),
            ({"measuredAt": "2024-06-01T12:30:00Z"}, (None, 46)),
            ({"useSensors": True}, (820, 46)),
        ):
            assert not field.mutate("updateCurve", id=id, **change)
            assert weather(field.curve(id)) == expected

    @pytest.mark.parametrize(
        ("light", "minutes", "time", "note"),
        [
            (ramp(800, 40), 15, "2024-06-01", "Give the time"),
            (ramp(800, 40), 15, "2024-06-01 15:00", "no good reading"),
            (ramp(800, 40), 60, "2024-06-01 12:00", "no good reading"),
            (lambda t: 600 + 5 * t.minute, 15, "2024-06-01 12:00", "varied too much"),
            (ramp(300, 40), 15, "2024-06-01 12:00", "too low for this current"),
        ],
        ids=["only a date", "a gap", "hourly", "clouds", "a shaded sensor"],
    )
    def test_what_is_unsure_is_not_used(self, field, light, minutes, time, note):
        self.log(field, {LIGHT: light}, minutes=minutes)
        curve = self.diagnosed(field, as_csv(traced(modules=14), f"Date,{time}\n"))
        assert (curve["irradiance"], curve["diagnosis"]["findings"]) == (None, [])
        assert note in curve["diagnosis"]["notes"][0]

    def test_a_sensor_under_an_alarm_is_not_used(self, field):
        self.log(field, {LIGHT: ramp(800, 40)})
        with field.owner.tenant():
            field.plant.episodes.create(
                equipment=field.plant.equipment.get(name="WS"),
                kind="sensor",
                pattern="drifting",
                started_at="2024-05-01T00:00Z",
                detected_at="2024-05-09T00:00Z",
                lost_kwh={},
                share=1.2,
                daily_data=False,
                details={"quantity": "poa_irradiance"},
            )
        assert self.diagnosed(field)["irradiance"] is None

    def test_what_they_gave_outlasts_the_readings(self, field):
        self.log(field, {LIGHT: ramp(800, 40)})
        id = self.diagnosed(field)["id"]
        with field.owner.tenant():
            Plant.objects.filter(id=field.plant.id).update(kept_from="2024-07-01")
        self.log(field, {LIGHT: ramp(1000, 40)})
        assert not field.mutate("updateCurve", id=id, temperature=45)
        assert weather(field.curve(id)) == (800, 45)

    def test_only_a_sensor_in_the_modules_plane_counts(self, field):
        east, west = ({"tilt": 20, "azimuth": azimuth} for azimuth in (90, 270))
        equipment = [
            STRINGS[0] | east,
            STRINGS[1] | west,
            {"name": "WS", "kind": "weather_station"} | east,
        ]
        field.plant = field.owner.plant(name="Two roofs", module=REC, equipment=equipment)
        self.log(field, {LIGHT: ramp(800, 40), "plant.poa_irradiance [W/m2]": ramp(900, 40)})
        assert self.diagnosed(field)["irradiance"] == 800
        other = self.diagnosed(field, name="INV1/S2")
        assert (other["irradiance"], "plane" in other["diagnosis"]["notes"][0]) == (None, True)
