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
    "Kanal 8": lambda time: 1000 + time.hour,
}


def test_meters_a_battery_and_a_named_channel_are_confirmed_once(owner, signed_in):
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
    assert form["quantity"] == ["ac_power", "grid:-ac_power", *of_battery, "", ""]
    assert form["column_unit"] == ["kW", "kW", "kW", "%", "kW", ""]
    form["quantity"][-2:], form["equipment"][-2] = ["load:ac_power", "other"], "plant"
    form["own_name"][-1], form["column_unit"][-1] = "Fan", "rpm"
    assert "plant measures something else" in send("2024-06-01", **form | {"do": "import"}).text
    form["equipment"][-2] = "Barn"
    confirm("2024-06-01", form)

    again = look("2024-07-01")
    # The named channel has gone to the only equipment that produces.
    form["equipment"][-1] = "plant"
    assert all(again[part] == form[part] for part in ("quantity", "equipment", "column_unit"))
    confirm("2024-07-01", again)
    expected = {"Barn": "load meter", "Battery": "battery", "Grid": "grid meter"}
    assert equipment_of(owner, plant) == expected
    assert owner.values(plant, "Grid.ac_power")["07-01 04:00"] == -1.25
    listed = signed_in.get(reverse("plant_equipment", args=[public_id(plant)])).text
    [link] = re.findall(r'href="([^"]*)">Whole plant', listed)
    assert signed_in.get(link).text.count('data-name="Fan"') == 1
