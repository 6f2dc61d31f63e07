from datetime import date

import pytest

from sunwarden.assets.equipment_list import read_equipment_list
from sunwarden.errors import InputError
from sunwarden.tables.options import TableOptions


def installed(folder, *cells):
    rows = "".join(f"INV{number};inverter;{cell}\n" for number, cell in enumerate(cells))
    (path := folder / "equipment.csv").write_text(f"Name;Kind;Installed\n{rows}")
    return [piece.installed for piece in read_equipment_list(path, TableOptions())[0]]


def test_dates_are_read_as_a_spreadsheet_writes_them(tmp_path):
    assert installed(tmp_path, "01.02.2020", "2020-03-04") == [date(2020, 2, 1), date(2020, 3, 4)]
    assert installed(tmp_path, "01/02/2020", "01/13/2020") == [date(2020, 1, 2), date(2020, 1, 13)]
    assert installed(tmp_path, "45292") == [date(2024, 1, 1)]
    with pytest.raises(InputError, match=r"row 2.*2024-06-30"):
        installed(tmp_path, "01/02/2020")


def test_the_register_is_read_and_columns_that_only_look_like_keys_are_not(tmp_path):
    (path := tmp_path / "equipment.csv").write_text(
        "Name,Component,Type,Manufacturer,Model,Warranty until,Orientation,Rating\n"
        "INV1,7,inverter,SMA,STP 10,2031-05-01,South,good\n"
    )
    [piece], [warning] = read_equipment_list(path, TableOptions())
    assert (piece.maker, piece.model, piece.warranty_end) == ("SMA", "STP 10", date(2031, 5, 1))
    assert "ignored 'Component', 'Orientation', 'Rating'." in warning
