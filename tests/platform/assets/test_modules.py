import pytest

from sunwarden.assets.datasheets import Datasheet
from sunwarden.assets.library import library_module
from sunwarden.errors import InputError
from sunwarden.utils.validation import validated
from support.curves import DATASHEET


@pytest.mark.parametrize("name", ["Sharp NU-U235F2", "sharp_nu_u235f2", "NU-U235F2"])
def test_a_library_module_is_found_in_any_spelling(name):
    assert library_module(name).rated == (8.6, 37, 7.84, 30)


@pytest.mark.parametrize(
    ("name", "message"),
    [("Sharp NU-U235F7", "Did you mean .*U235F2"), ("Sharp", "modules like"), ("?", "datasheet")],
)
def test_an_unknown_module(name, message):
    with pytest.raises(InputError, match=message):
        library_module(name)


@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        ({"imp": 9.3}, "Imp / Isc"),
        ({"vmp": 12}, "Vmp / Voc"),
        ({"cells": 6}, "each cell"),
        ({"voc_coefficient": -0.0031}, "coefficient of Voc"),
        ({"power": 375}, "the power"),
    ],
)
def test_an_implausible_datasheet_names_its_field(wrong, named):
    with pytest.raises(InputError, match=named):
        validated(Datasheet, DATASHEET | wrong, "The datasheet")
