"""A plant file takes back only what a plant file set."""

from datetime import date

import pytest

from sunwarden.assets.budgets import set_budget
from sunwarden.assets.equipment_edits import edit_equipment
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant, Portfolio, Source
from sunwarden.assets.plant_edits import edit_plant, name_portfolio, save_mapping
from sunwarden.assets.tariffs import set_tariff
from sunwarden.errors import InputError
from sunwarden.sources.mapping import Mapping
from support.owner import PLACE

MAY, EVER = date(2024, 5, 1), date.min
COLUMNS = {"P": "A.ac_power [kW]"}
FULL = f"""portfolio = "South"\ntariff = 0.1\ncurrency = "EUR"\ngamma_pdc = -0.003
technology = "PERC"\nnotify = ["ops@example.com"]\ntilt = 20\ndc_kw = 25\nbudget_kwh = {[9] * 12}
[settings]\nnoct = 50
[[equipment]]\nname = "A"\nkind = "inverter"\ndc_kw = 10\nazimuth = 170
[[equipment]]\nname = "S"\nkind = "string"\nparent = "A"
[[change]]\ndate = 2024-05-01\ntariff = 0.2
[[change]]\ndate = 2024-05-01\nequipment = "A"\ndc_kw = 12
[[source]]\ncolumns = {{ P = "A.ac_power [kW]" }}
"""
ALL_OF_IT = {
    "site": ("South", "EUR", -0.003, "PERC"),
    "notify": ["ops@example.com"],
    "settings": {"noct": 50},
    "tariffs": {EVER: 0.1, MAY: 0.2},
    "budgets": [[9] * 12],
    "equipment": {
        "plant": (True, None, 20, None),
        "A": (True, "plant", None, 170),
        "S": (True, "A", None, None),
    },
    "sizes": {("plant", EVER): (25, None), ("A", EVER): (10, None), ("A", MAY): (12, None)},
    "mappings": [{"columns": COLUMNS}],
}


def state(owner):
    with owner.tenant():
        plant = Plant.objects.get()
        items = list(plant.equipment.all())
        return {
            "site": (plant.portfolio.name, plant.currency, plant.gamma_pdc, plant.technology),
            "notify": plant.notify,
            "settings": plant.chosen_settings,
            "tariffs": dict(plant.tariffs.values_list("valid_from", "price")),
            "budgets": [budget.kwh for budget in plant.budgets.all()],
            "equipment": {
                i.name: (i.declared, i.parent and i.parent.name, i.tilt, i.azimuth) for i in items
            },
            "sizes": {
                (item.name, size.valid_from): (size.dc_kw, size.ac_kw)
                for item in items
                for size in item.capacities.all()
            },
            "mappings": [source.mapping for source in plant.sources.order_by("position")],
        }


@pytest.fixture
def by_hand(owner):
    """The plant of `FULL`, made as the console makes it."""
    fields = {"tariff": 0.1, "currency": "EUR", "gamma_pdc": -0.003, "technology": "PERC"}
    fields |= {"notify": ["ops@example.com"], "tilt": 20, "dc_kw": 25, "settings": {"noct": 50}}
    inverter = {"name": "A", "kind": "inverter", "dc_kw": 10, "azimuth": 170}
    with owner.tenant():
        plant = edit_plant(Plant(portfolio=name_portfolio(Portfolio(), "South")), PLACE | fields)
        edit_equipment(plant, [inverter, {"name": "S", "kind": "string", "parent": "A"}])
        edit_equipment(plant, [{"name": "A", "dc_kw": 12}], MAY)
        set_tariff(plant, MAY, 0.2)
        set_budget(plant, None, [9] * 12)
        save_mapping(Source(plant=plant), Mapping(columns=COLUMNS))
    return plant


@pytest.mark.parametrize("text", ["", '[[equipment]]\nname = "S"\nkind = "string"'])
def test_a_bare_plant_file_leaves_a_plant_of_the_console_as_it_is(owner, by_hand, text):
    loaded = owner.load(text)
    assert state(owner) == ALL_OF_IT
    assert loaded.changes == []
    with owner.tenant():
        assert Portfolio.objects.count() == 1


def test_what_a_file_adds_to_such_a_plant_is_told_and_can_be_taken_back(owner, by_hand):
    text = """notify = ["+351912345678"]\n[settings]\nlow_ratio = 0.9
        [[equipment]]\nname = "A"\nkind = "inverter"\nac_kw = 9\n[[source]]\ndecimal = ","\n"""
    added = owner.load(text).changes
    assert state(owner) == ALL_OF_IT | {
        "notify": ["ops@example.com", "+351912345678"],
        "settings": {"noct": 50, "low_ratio": 0.9},
        "sizes": ALL_OF_IT["sizes"] | {("A", EVER): (10, 9), ("A", MAY): (12, 9)},
        "mappings": [{"decimal": ","}, {"columns": COLUMNS}],
    }
    assert "Set ac_kw of A to 9." in added
    assert owner.load(text).changes == []
    assert "Removed the setting low_ratio, which was 0.9." in owner.load("").changes
    assert state(owner) == ALL_OF_IT


def test_a_file_takes_back_all_that_it_set_and_says_so(owner):
    assert owner.load(FULL).changes == []
    assert state(owner) == ALL_OF_IT
    changes = owner.load("").changes
    assert state(owner) == {
        "site": ("Main", "", None, ""),
        "notify": [],
        "settings": {},
        "tariffs": {},
        "budgets": [],
        "equipment": {
            "plant": (True, None, None, None),
            "A": (False, "plant", None, None),
            "S": (False, "A", None, None),
        },
        "sizes": {},
        "mappings": [],
    }
    assert {
        "Changed the portfolio from South to Main.",
        "Removed the tariff, which was 0.1.",
        "Removed dc_kw of A from 2024-05-01, which was 12.",
        "Removed the `notify` address ops@example.com.",
    } <= set(changes)


def test_what_was_changed_by_hand_since_stays_unless_the_file_states_it(owner):
    plant = owner.load(FULL).plant
    with owner.tenant():
        edit_plant(plant, {"tariff": 0.3, "technology": "TOPCon", "settings": {"noct": 48}})
        edit_equipment(plant, [{"name": "A", "azimuth": 160}])
        save_mapping(plant.sources.get(), Mapping(decimal=","))
    changes = owner.load("[settings]\nnoct = 50").changes
    found = state(owner)
    assert (found["tariffs"], found["site"][3]) == ({MAY: 0.3}, "TOPCon")
    assert (found["equipment"]["A"], found["mappings"]) == (
        (True, "plant", None, 160),
        [{"decimal": ","}],
    )
    assert "Changed the setting noct from 48 to 50." in changes


def test_a_folder_is_watched_only_while_a_file_says_so(owner, by_hand):
    with owner.tenant():
        by_hand.sources.update(pattern="old/*.csv", folder=str(owner.folder), watched=True)
    owner.load('[[source]]\nfile = "new/*.csv"\nwatch = true')
    with owner.tenant():
        sources = dict(by_hand.sources.values_list("pattern", "watched"))
    assert sources == {"old/*.csv": False, "new/*.csv": True}


def test_a_retirement_before_the_stored_installation_is_refused(owner, by_hand):
    with owner.tenant():
        edit_equipment(by_hand, [{"name": "A", "installed": MAY}])
    with pytest.raises(InputError, match="'A' would be retired"):
        owner.load('[[equipment]]\nname = "A"\nkind = "inverter"\nretired = 2024-01-01')
    with owner.tenant():
        assert Layout(by_hand).on(MAY).in_service.all()


def test_what_a_file_only_repeated_or_corrected_is_not_its_to_take_back(owner, by_hand):
    text = """portfolio = "South"\ntariff = 0.1\ncurrency = "EUR"
        [[equipment]]\nname = "A"\nkind = "inverter"\ndc_kw = 11"""
    owner.load(text)
    corrected = state(owner)
    assert corrected["sizes"]["A", EVER] == (11, None)
    assert (owner.load("").changes, state(owner)) == ([], corrected)
