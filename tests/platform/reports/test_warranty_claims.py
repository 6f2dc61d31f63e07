"""Warranty claims, by hand calculation. Each inverter gives 5 kW from 08:00 to 16:00."""

import uuid
from types import SimpleNamespace

import pytest

from sunwarden.performance.models import Trend
from sunwarden.tenants.directory import ensure_organization
from sunwarden.utils.ids import public_id
from support.curves import as_csv, traced
from support.files import between, producing, table
from support.owner import Owner
from support.reports import claim, front_of, pdf_text, sheets_of

DOWN = {
    "A": [("06-13 10:00", "06-13 14:00")],
    "B": [("06-09 10:00", "06-09 14:00")],
    "C": [("06-05", "06-08"), ("06-12 10:00", "06-12 12:00")],
    "D": [("06-11 10:00", "06-11 14:00")],
    "E": [("06-11 10:00", "06-11 14:00")],
    "F": [("06-03", "06-06")],
}
POWER_CUT = ("06-10 10:00", "06-10 14:00")
LOG = """time,device,code,message
2024-06-05 07:55,C,3,Connected to grid
2024-06-05 08:01,C,=17,<b>IGBT</b> failure
2024-06-09 10:01,B,5,Grid overvoltage
2024-06-12 10:01,C,18,Fan fault
"""
OLD = {"maker": "Acme", "model": "X10", "serial": "OLD-1", "warranty_end": "2024-06-30"}
SECRET, COST = "our little secret", 4321


def inverter(name):
    def is_down(moment):
        return any(a <= f"{moment:%m-%d %H:%M}" < b for a, b in (*DOWN[name], POWER_CUT))

    return lambda moment: 0 if is_down(moment) else between(8, 16, 5)(moment)


@pytest.fixture(scope="module")
def site(stack, tmp_path_factory):
    owner = Owner(ensure_organization(f"Test {uuid.uuid4()}"), tmp_path_factory.mktemp("claims"))
    items = [{"name": n, "kind": "inverter", "dc_kw": 10} | (OLD if n == "C" else {}) for n in DOWN]
    items.append({"name": "C/S1", "kind": "string", "module": "REC275PE", "modules": 1})
    plant, client = (
        owner.plant(equipment=items, tariff=0.1, currency="EUR"),
        owner.client(stack.port),
    )
    with owner.tenant():
        ids = {item.name: public_id(item) for item in plant.equipment.all()}
    client.change("setTariff", plant=public_id(plant), price=0.2, validFrom="2024-06-07")
    client.change("importEvents", plant=public_id(plant), file={"text": LOG})
    client.change("replaceEquipment", id=ids["C"], date="2024-06-07", serial="NEW-2", note=SECRET)
    sky = {"irradiance": 800, "temperature": 45, "measuredAt": "2024-06-06T12:00Z"}
    client.change("uploadCurves", equipment=ids["C/S1"], file={"text": as_csv(traced())}, **sky)
    for name, day, category in (("C", 6, "out_of_electrical_specification"), ("F", 5, "suspended")):
        span = {"start": f"2024-06-0{day}T00:00Z", "end": f"2024-06-0{day + 1}T00:00Z"}
        with owner.tenant():
            item = plant.equipment.get(name=name)
            item.exclusions.create(plant=plant, category=category, reason=SECRET, **span)
    span = {"start": "2024-06-04T00:00Z", "end": "2024-06-05T00:00Z"}
    client.change("createMaintenanceWindow", equipment=ids["F"], reason=SECRET, **span)
    columns = {f"{name}.ac_power [kW]": inverter(name) for name in DOWN}
    owner.upload(
        plant, table(columns | {"plant.poa_irradiance [W/m2]": between(8, 16, 600)}, days=14)
    )
    alarms = {a.equipment.name: public_id(a) for a in owner.alarms(plant) if a.kind == "outage"}
    client.change("closeAlarm", id=alarms["A"], failureMode="ac_breaker_opens_early", cause=SECRET)
    client.change("commentOnAlarm", id=alarms["C"], text=SECRET)
    made = client.change("createWorkOrder", "workOrder { id }", alarms=[alarms["C"]], title=SECRET)
    parts = [{"name": "Power stack", "unitCost": COST, "oldSerial": "P-1", "newSerial": "P-2"}]
    report = {"note": SECRET, "cause": SECRET, "labourCost": COST, "summary": "Swapped it."}
    order = made["workOrder"]["id"]
    client.change(
        "completeWorkOrder", id=order, completedAt="2024-06-07T18:00Z", parts=parts, **report
    )
    owner.rated(plant)
    return SimpleNamespace(owner=owner, client=client, ids=ids, alarms=alarms, order=order)


def test_a_claim_is_for_the_unit_that_failed_and_holds_nothing_internal(site):
    sheets = sheets_of(claim(site.client, site.ids["C"]))
    front = front_of(sheets)
    # Three days of 40 kWh, less the grid's day. The tariff doubles on the last.
    assert (front["Serial number"], str(front["Last day"])) == ("OLD-1", "2024-06-07")
    assert (front["Claimed energy (kWh)"], front["Claimed money"]) == pytest.approx((80, 12), 0.01)
    assert [round(row["Claimed (kWh)"]) for row in sheets["Loss by day"]] == [40, 0, 40]
    assert [row["Code"] for row in sheets["Logged events"]] == ["3", "=17"]
    assert len(sheets["I-V points"]) == len(traced()[0])
    text = pdf_text(claim(site.client, site.ids["C"], "PDF"))
    for said in (
        "1 June 2024 to 7 June 2024",
        "the unit lost 80.0 kWh, worth 12.00 EUR",
        "Maker Acme Model X10 Serial number OLD-1",
        "The warranty ended on 30 June 2024. Every claimed fault began under warranty.",
        "and not those of NEW-2",
        "Not claimed: the time of “Grid outage”",
        "<b>IGBT</b> failure",
        "800 W/m², 45.0 °C",
        "Swapped it. Parts: 1 × Power stack, old serial P-1, new serial P-2.",
        "It needs two years",
    ):
        assert said in text
    for whole in (text, str(sheets)):
        assert [word for word in (SECRET, "4321.", "4,321") if word in whole] == []


def test_the_new_unit_has_its_own_claim_which_says_what_is_missing(site):
    sheets = sheets_of(claim(site.client, site.ids["C"], days='firstDay: "2024-06-08"'))
    front = front_of(sheets)
    assert (front["Serial number"], round(front["Claimed energy (kWh)"])) == ("NEW-2", 10)
    assert front["Caution"] == "Not recorded for this unit: its warranty."
    assert [row["Message"] for row in sheets["Logged events"]] == ["Fan fault"]
    upstream = sheets["Faults"][0]
    assert (upstream["Equipment"], upstream["Claimed (kWh)"]) == ("Whole plant", "")


def test_an_alarm_and_its_order_give_the_faults_own_days(site):
    for id in (site.alarms["C"], site.order):
        front = front_of(sheets_of(claim(site.client, id)))
        assert (str(front["First day"]), front["Serial number"]) == ("2024-06-05", "OLD-1")


@pytest.mark.parametrize(
    ("name", "lost", "claimed", "reason"),
    [
        ("A", 20, 0, "the cause was outside the device"),
        ("B", 20, 0, "a fault of the grid was logged"),
        ("D", 20, 0, "other equipment had stopped with it"),
        # The day of suspended work is still the device's.
        ("F", 120, 80, "Not claimed: planned work."),
    ],
)
def test_what_was_not_the_devices_doing_is_not_claimed(site, name, lost, claimed, reason):
    faults = sheets_of(claim(site.client, site.ids[name]))["Faults"]
    [own] = [row for row in faults if row["Equipment"] == name]
    assert (round(own["Lost (kWh)"]), round(own["Claimed (kWh)"])) == (lost, claimed)
    assert reason in own["Remarks"]


def test_a_period_cuts_the_loss_and_a_wrong_one_is_refused(site):
    days = 'firstDay: "2024-06-03", lastDay: "2024-06-03"'
    front = front_of(sheets_of(claim(site.client, site.ids["F"], days=days)))
    assert round(front["Claimed energy (kWh)"]) == 40
    assert "no fault of the unit" in pdf_text(claim(site.client, site.ids["C/S1"], "PDF", days))
    with pytest.raises(AssertionError, match="cannot be before the first"):
        claim(site.client, site.ids["F"], days='firstDay: "2024-06-04", lastDay: "2024-06-03"')


def test_degradation_stands_beside_the_warrantys_rate(site):
    with site.owner.tenant():
        trend = Trend.objects.get(equipment__name="E")
        trend.findings["year_on_year"] = {"rate": -1.25, "low": -1.5, "high": -1}
        trend.save()
    text = pdf_text(claim(site.client, site.ids["E"], "PDF", " "))
    assert "−1.25 −1.50 −1.00 −0.50 Significantly worse than the warranty." in text
    assert "a usual one is assumed" in text
    assert "its maker, model, serial number and warranty" in text


def test_an_only_inverter_claims_a_long_outage_and_not_a_possible_power_cut(owner, client):
    plant = owner.plant(equipment=[{"name": "A", "kind": "inverter", "dc_kw": 10}])
    power = producing(8, ("06-05 10:00", "06-05 14:00", 0), ("06-07", "06-10", 0))
    columns = {"A.ac_power [kW]": power, "plant.poa_irradiance [W/m2]": producing(950)}
    owner.upload(plant, table(columns, days=11))
    [alarm] = owner.alarms(plant)
    sheets = sheets_of(claim(client, public_id(alarm)))
    short, long = sheets["Faults"]
    assert (short["Claimed (kWh)"], "power cut" in short["Remarks"]) == (0, True)
    # Half a sine of 8 kW over 13 hours is 8 × 13 × 2 / π kWh.
    assert long["Claimed (kWh)"] == pytest.approx(3 * 66.2, rel=0.05)
    assert "no tariff" in str(sheets["Claim"])


def test_an_alarms_claim_has_the_part_days_that_daily_totals_put_outside_it(owner, client):
    shares = {15: 0.5, 16: 0, 17: 0, 18: 0, 19: 0.5}
    rows = [
        f"2024-06-{day:02},{kwh},{kwh},{kwh},{kwh * shares.get(day, 1)}"
        for day in range(1, 26)
        for kwh in [50 + day % 3]
    ]
    plant = owner.plant(equipment=[{"name": n, "kind": "inverter", "dc_kw": 10} for n in "ABCD"])
    owner.upload(plant, "\n".join(["day," + ",".join(f"{n}.energy [kWh]" for n in "ABCD"), *rows]))
    [alarm] = owner.alarms(plant)
    front = front_of(sheets_of(claim(client, public_id(alarm))))
    assert front["Claimed energy (kWh)"] == pytest.approx(25 + 51 + 52 + 50 + 25.5, rel=0.01)


def test_what_was_found_is_not_said_of_a_fault_that_came_back_afterwards(owner, client):
    plant = owner.plant(equipment=[{"name": n, "kind": "inverter", "dc_kw": 10} for n in "ABC"])
    failing = producing(8, ("06-04 10:00", "06-04 14:00", 0), ("06-06 10:00", "06-06 14:00", 0))
    columns = {f"{n}.ac_power [kW]": failing if n == "C" else producing(8) for n in "ABC"}
    owner.upload(plant, table(columns, days=5))
    id = public_id(owner.alarms(plant)[0])
    client.change("closeAlarm", id=id, failureMode="ac_breaker_opens_early", cause="Reset")
    owner.upload(plant, table(columns, "2024-06-06", days=2))
    assert [alarm.occurrences for alarm in owner.alarms(plant)] == [2]
    examined, unexamined = sheets_of(claim(client, id))["Faults"]
    assert (examined["Claimed (kWh)"], "Found on site" in examined["Remarks"]) == (0, True)
    assert (unexamined["Claimed (kWh)"] > 25, unexamined["Remarks"]) == (True, "")


def test_a_frozen_sensor_is_a_fault_that_loses_nothing(owner, client):
    items = [{"name": "A", "kind": "inverter", "dc_kw": 10}]
    plant = owner.plant(equipment=[*items, {"name": "MAST", "kind": "weather_station"}])
    light = producing(950)
    columns = {
        "A.ac_power [kW]": producing(8),
        "MAST.poa_irradiance [W/m2]": lambda t: 612.3 if t.day == 4 else light(t),
    }
    owner.upload(plant, table(columns, days=6))
    [alarm] = owner.alarms(plant)
    text = pdf_text(claim(client, public_id(alarm), "PDF"))
    assert "The unit had 1 fault in this period." in text
    assert "MAST Wrong readings" in text
