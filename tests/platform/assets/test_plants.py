from datetime import date

import pytest

from sunwarden.analysis.jobs import ANALYSES
from sunwarden.assets.equipment_edits import edit_equipment
from sunwarden.assets.layout import Layout
from sunwarden.assets.plant_file import read_plant_file
from sunwarden.assets.tariffs import Tariffs
from sunwarden.errors import InputError
from support.files import table
from support.jobs import waiting

HEAD = 'name = "Évora"\nlatitude = 38.6\nlongitude = -7.9\ntimezone = "Europe/Lisbon"\n'


def tree(owner, plant):
    with owner.tenant():
        return {e.name: (e.kind, e.parent and e.parent.name) for e in plant.equipment.all()}


def test_equipment_that_was_not_declared_is_created(owner):
    plant = owner.plant()
    names = ["A/B.dc_current [A]", "C/D.dc_current [A]", "C/D/E.dc_current [A]"]
    owner.upload(plant, table(dict.fromkeys(names, lambda t: 1)))
    assert tree(owner, plant) == {
        "plant": ("plant", None),
        "A": ("inverter", "plant"),
        "A/B": ("string", "A"),
        "C": ("inverter", "plant"),
        "C/D": ("combiner", "C"),
        "C/D/E": ("string", "C/D"),
    }


def test_levels_may_be_missing_and_parents_come_in_any_order(owner):
    equipment = [
        {"name": "M1", "kind": "module", "parent": "S1"},
        {"name": "S1", "kind": "string", "parent": "INV"},
        {"name": "INV", "kind": "inverter"},
        {"name": "Mast", "kind": "weather_station"},
    ]
    found = tree(owner, owner.plant(equipment=equipment))
    assert [found[name][1] for name in ("M1", "S1", "INV", "Mast")] == [
        "S1",
        "INV",
        "plant",
        "plant",
    ]


def test_saving_again_updates_the_plant_and_is_stale_only_after_a_change(owner):
    plant = owner.plant(dc_kw=10)
    owner.wait(plant)
    with owner.tenant():
        assert owner.plant(dc_kw=10) == plant
        assert not waiting(plant, *ANALYSES).exists()
        assert owner.plant(dc_kw=12) == plant
        assert waiting(plant, *ANALYSES).exists()


def test_sizes_and_tariffs_hold_from_their_dates(owner):
    changes = [
        {"date": date(2024, 5, 1), "equipment": "A", "dc_kw": 12},
        {"date": date(2024, 7, 1), "tariff": 0.2},
    ]
    inverter = {
        "name": "A",
        "kind": "inverter",
        "dc_kw": 10,
        "ac_kw": 9,
        "retired": date(2025, 1, 1),
    }
    plant = owner.plant(tariff=0.1, equipment=[inverter], change=changes)
    with owner.tenant():
        layout, tariffs = Layout(plant), Tariffs.of(plant)
    before, after = layout.on(date(2024, 4, 30)), layout.on(date(2024, 5, 1))
    assert (before.dc_kw[0], after.dc_kw[0], after.ac_kw[1]) == (10, 12, 9)
    assert not layout.on(date(2025, 1, 1)).in_service[1]
    assert tariffs.value({date(2024, 6, 30): 10, date(2024, 7, 1): 10}) == pytest.approx(3)


@pytest.mark.parametrize(
    ("equipment", "message"),
    [
        ([("A", "inverter", None), ("a", "inverter", None)], "declared twice"),
        ([("plant", "inverter", None)], "stands for the plant"),
        ([("S", "string", "nobody")], "'nobody', is not declared"),
        ([("A", "combiner", "B"), ("B", "combiner", "A")], "its own ancestor"),
        ([("S", "string", None), ("A", "inverter", "S")], "cannot be part of the string"),
    ],
)
def test_an_impossible_tree_is_refused(owner, equipment, message):
    specs = [dict(zip(("name", "kind", "parent"), item, strict=True)) for item in equipment]
    with pytest.raises(InputError, match=message):
        owner.plant(equipment=specs)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_plant_file_as_editors_save_it(tmp_path, encoding):
    (path := tmp_path / "plant.toml").write_bytes(HEAD.replace("\n", "\r\n").encode(encoding))
    assert read_plant_file(path).plant.name == "Évora"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD.replace("38.6", "138.6"), "`latitude` is 138.6"),
        (HEAD.replace("Europe/Lisbon", "Lisbon"), "'Europe/Lisbon'"),
        (HEAD.replace("longitude", "#"), "`longitude` is missing"),
        (HEAD + "tarif = 1", "`tarif` is not a known setting"),
        (HEAD + "gamma_pdc = -0.4", "`gamma_pdc` is -0.4"),
        (
            HEAD + '[[equipment]]\nname = "A"\nkind = "inverter"\ndc_kw = -1',
            "equipment 'A', `dc_kw`",
        ),
        (HEAD + '[[source]]\nfile = "absent/*.csv"', "no file matches 'absent"),
        (HEAD + "name = ", "line 5"),
    ],
)
def test_a_bad_plant_file_names_the_cause(tmp_path, text, message):
    (path := tmp_path / "plant.toml").write_text(text + "\n")
    with pytest.raises(InputError, match=message):
        read_plant_file(path)


def test_an_edit_of_one_size_outlasts_a_later_change_of_another(owner):
    inverter = {"name": "A", "kind": "inverter", "dc_kw": 10, "ac_kw": 9}
    repowering = {"date": date(2024, 5, 1), "equipment": "A", "dc_kw": 12}
    plant = owner.plant(equipment=[inverter], change=[repowering])
    with owner.tenant():
        [item] = edit_equipment(plant, [{"name": "a", "ac_kw": 8}], date(2024, 1, 1))
        edit_equipment(plant, [{"name": "A", "dc_kw": 13}])
        rows = item.capacities.order_by("valid_from").values_list("valid_from", "dc_kw", "ac_kw")
        assert list(rows) == [
            (date.min, 10, 9),
            (date(2024, 1, 1), 10, 8),
            (date(2024, 5, 1), 13, 8),
        ]


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("export.csv", "Zeit;Leistung °C\n".encode("cp1252"), "sunwarden inspect"),
        ("export.csv", b"time,Pac\n2024-06-01 10:00,5\n", "sunwarden inspect"),
        ("export.xlsx", b"PK\x03\x04\xff\x00", "sunwarden inspect"),
        ("plant.txt", b'name = "Hillside"\nlatitude = \n', "line 2"),
    ],
)
def test_a_data_file_in_the_place_of_a_plant_file(tmp_path, name, content, expected):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=expected):
        read_plant_file(tmp_path / name)
