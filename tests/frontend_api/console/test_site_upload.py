"""Dropping a file that has meters and a battery."""

import re

from django.urls import reverse

from sunwarden.utils.ids import public_id
from support.browser import FormValues, words_of
from support.files import table
from support.owner import eventually
from support.sites import battery, charge, equipment_of, grid, load, negated, pv

COLUMNS = {
    "PV (kW)": pv,
    "Netz (kW)": negated(grid),
    "Batterie (kW)": battery,
    "SoC (%)": charge,
    "Kanal 7 (kW)": load,
}


def test_meters_and_a_battery_are_confirmed_once(owner, signed_in):
    plant = owner.plant()

    def send(start, **fields):
        files = {"file": (f"{start}.csv", table(COLUMNS, start, minutes=60))}
        path = reverse("upload", args=[public_id(plant)])
        return signed_in.post(path, data=fields, files=files, headers=signed_in.csrf)

    def look(start):
        html = send(start, do="look").text
        lists = re.findall(r'<select name="quantity".*?</select>', html, re.DOTALL)
        chosen = [FormValues(each).values["quantity"][0] for each in lists]
        return FormValues(html).values | {"quantity": chosen}

    def confirm(start, form):
        progress = send(start, **form | {"do": "import"}).json()["next"]
        eventually(lambda: "See the results" in words_of(signed_in.get(progress)))

    form = look("2024-06-01")
    of_battery = ["battery:battery_power", "battery:state_of_charge"]
    assert form["quantity"] == ["ac_power", "grid:-ac_power", *of_battery, ""]
    assert form["column_unit"] == ["kW", "kW", "kW", "%", "kW"]
    form["quantity"][-1], form["equipment"][-1] = "load:ac_power", "plant"
    assert "plant measures something else" in send("2024-06-01", **form | {"do": "import"}).text
    form["equipment"][-1] = "Barn"
    confirm("2024-06-01", form)

    again = look("2024-07-01")
    assert (again["quantity"], again["equipment"]) == (form["quantity"], form["equipment"])
    confirm("2024-07-01", again)
    expected = {"Barn": "load meter", "Battery": "battery", "Grid": "grid meter"}
    assert equipment_of(owner, plant) == expected
    assert owner.values(plant, "Grid.ac_power")["07-01 04:00"] == -1.25
