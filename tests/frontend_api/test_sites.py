"""A site with a battery and meters, from its file to its pages. `support.building` has the sums."""

from base64 import b64decode
from datetime import date

import pytest

from sunwarden.assets.models import Plant
from sunwarden.utils.ids import public_id
from sunwarden_api.cli.balance_summary import balance_lines
from sunwarden_api.cli.result import result_of
from support.browser import words_of
from support.building import BATTERY, GRID, LOAD, SUN, charge, hybrid
from support.files import table
from support.reports import pdf_text, sheets_of

EQUIPMENT = [
    {"name": "INV1", "kind": "inverter", "dc_kw": 12},
    {"name": "BAT1", "kind": "battery", "parent": "INV1", "capacity_kwh": 20},
    {"name": "GRID", "kind": "meter", "role": "grid"},
    {"name": "LOAD", "kind": "meter", "role": "load"},
]
COLUMNS = {
    "INV1.ac_power [kW]": hybrid,
    "BAT1.battery_power [kW]": BATTERY,
    "BAT1.state_of_charge [%]": charge,
    "GRID.ac_power [kW]": GRID,
    "LOAD.ac_power [kW]": LOAD,
}
BALANCE = """pvKwh importKwh exportKwh loadKwh ownUseKwh chargeKwh dischargeKwh selfConsumption
    selfSufficiency completeness"""


def named(client, plant):
    found = client.read(public_id(plant), "Plant", "equipment(first: 9) { nodes { id name } }")
    return {item["name"]: item["id"] for item in found["equipment"]["nodes"]}


def test_a_site_in_the_api_the_console_the_report_and_analyze(owner, client, signed_in):
    plant = owner.plant(equipment=EQUIPMENT)
    record = owner.upload(plant, table(COLUMNS, days=4))
    assert record.report["warnings"] == []
    owner.rated(plant)
    id, ids = public_id(plant), named(client, plant)
    found = client.read(
        id,
        "Plant",
        f"""energyBalance {{ {BALANCE} }} days: energyBalance(by: DAY) {{ exportKwh }}
        performance {{ energyKwh }} powerFlows(day: "2024-06-02") {{ pv battery load grid }}
        dailyResults(firstDay: "2024-06-01", lastDay: "2024-06-01") {{ energyKwh }}
        monthlyReport(month: "2024-06-01", format: XLSX) {{ base64 }}""",
    )
    assert list(found["energyBalance"][0].values()) == pytest.approx(
        [320, 64, 176, 192, 144, 80, 64, 0.45, 2 / 3, 1]
    )
    assert found["days"] == [{"exportKwh": 44}] * 4
    assert found["performance"] == [{"energyKwh": 320}]
    # The plant, GRID, INV1, BAT1 and LOAD.
    assert found["dailyResults"]["energyKwh"] == [[80], [None], [80], [None], [None]]
    assert [kw[40] for kw in found["powerFlows"].values()] == [10, -5, 2, 3]

    fields = "chargeKwh dischargeKwh cycles roundTripEfficiency usableCapacityKwh stateOfHealth"
    [battery] = client.read(ids["BAT1"], "Equipment", f"of: batteryFigures {{ {fields} }}")["of"]
    # Up to each day's last reading it took 20 kWh, gave 15.5, and kept 0.5 more than it had.
    efficiency = ((0.5 + (0.5**2 + 4 * 20 * 15.5) ** 0.5) / 40) ** 2
    assert list(battery.values()) == pytest.approx([80, 64, 3.2, efficiency, 20, 1], rel=1e-5)

    sheets = sheets_of(b64decode(found["monthlyReport"]["base64"]))
    assert list(sheets["Energy balance"][0].values())[1:7] == [320, 192, 144, 64, 176, 0.45]
    assert list(sheets["Batteries"][0].values())[1:5] == ["BAT1", 80, 64, 3.2]
    pdf = signed_in.get(f"/reports?of={id}&month=2024-06&format=PDF").content
    assert "320 192 144 64 176 45.0 % 66.7 %" in pdf_text(pdf)

    shown = words_of(signed_in.get(f"/plants/{id}?day=2024-06-02"))
    assert "Self-consumption 45 % 144 kWh used on site Self-sufficiency 67 %" in shown
    assert "Sun 80.0 kWh Load 48.0 kWh Import 16.0 kWh Export 44.0 kWh Charged 20.0 kWh" in shown
    pages = {name: words_of(signed_in.get(f"/equipment/{id}")) for name, id in ids.items()}
    assert "Discharged 64.0 kWh 80.0 kWh charged · 3.2 cycles" in pages["BAT1"]
    assert "Import 64.0 kWh Export 176 kWh" in pages["GRID"]
    assert "Consumption 192 kWh" in pages["LOAD"]
    assert [name for name, page in pages.items() if "16 indicators" in page] == ["INV1"]

    with owner.tenant():
        result = result_of(plant)
    assert result["energy_balance"]["months"][0]["own_use_kwh"] == 144
    assert list(balance_lines(result))[:2] == [
        "Energy balance: load 192.0 kWh, own use 144.0 kWh, import 64.0 kWh, export 176.0 kWh",
        "On site: self-consumption 45.0 %, self-sufficiency 66.7 %",
    ]


def test_an_import_warns_of_turned_signs_and_of_nothing_else(owner):
    turned = {
        "BAT1.battery_power [kW]": lambda t: -BATTERY(t),
        "GRID.ac_power [kW]": lambda t: -1000 * GRID(t),
    }
    record = owner.upload(owner.plant(equipment=EQUIPMENT), table(COLUMNS | turned))
    assert sorted(warning.partition(". ")[0] for warning in record.report["warnings"]) == [
        "'BAT1.battery_power' is positive while the battery fills",
        "'GRID.ac_power' shows export for most of the night",
    ]


def test_balances_follow_roles_later_files_undos_and_retention(owner, client):
    plant = owner.plant(equipment=[{"name": "M", "kind": "meter"}])
    columns = {"A.ac_power [kW]": SUN, "M.ac_power [kW]": lambda t: SUN(t) - LOAD(t)}
    owner.upload(plant, table(columns, days=2))
    id, meter = public_id(plant), named(client, plant)["M"]

    def figures():
        owner.rated(plant)
        found = client.read(id, "Plant", "performance { energyKwh } energyBalance { exportKwh }")
        return found["performance"][0]["energyKwh"], [
            b["exportKwh"] for b in found["energyBalance"]
        ]

    # Without a role the meter is the plant's output, as it always was.
    assert figures() == (64, [])
    client.change("saveEquipment", id=meter, role="GRID")
    assert figures() == (160, [128])
    later = owner.upload(plant, table({"M.ac_power [kW]": GRID}, start="2024-06-05"))
    assert figures() == (160, [172])
    client.change("undoImport", id=public_id(later))
    assert figures() == (160, [128])
    with owner.tenant():
        Plant.objects.filter(id=plant.id).update(kept_from=date(2024, 6, 2))
    client.change("saveEquipment", id=meter, role="PRODUCTION")
    assert figures() == (80 + 32, [64])
