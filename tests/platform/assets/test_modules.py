import json

import pytest

from sunwarden.assets.datasheets import Datasheet
from sunwarden.assets.library import library_module
from sunwarden.errors import InputError
from sunwarden.utils.validation import validated
from support.commands import sunwarden
from support.curves import DATASHEET, as_csv, traced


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


EDITION = """\
Name,Technology,N_s,I_sc_ref,V_oc_ref,I_mp_ref,V_mp_ref,alpha_sc,beta_oc,a_ref,I_L_ref,I_o_ref,R_s,R_sh_ref,Adjust
Units,,,A,V,A,V,A/K,V/K,V,A,A,Ohm,Ohm,%
[0],,,,,,,,,,,,,,
Example Co. EX-550,Mono-c-Si,24,14,49.8,13.2,41.7,0.006,-0.13,1.8,14.01,1.3e-11,0.16,250,8
Example Co. EX-560,Mono-c-Si,24,14,49.8,13.2,41.7,0.006,-0.13,,,,,,
Sharp Corp. NU-U235F2,Mono-c-Si,60,9,38,8,31,0.004,-0.12,1.5,9,1e-10,0.3,90,9
"""


def test_a_newer_edition_adds_modules_and_changes_none(tmp_path):
    (edition := tmp_path / "CEC Modules.csv").write_text(EDITION)
    (curve := tmp_path / "curve.csv").write_text(as_csv(traced()))

    def looked_up(name, path=edition):
        env = {"SUNWARDEN_MODULE_LIBRARY": str(path), "SUNWARDEN_HOME": str(tmp_path / "home")}
        return sunwarden("curve", curve, "--module", name, "--json", env=env)

    assert json.loads(looked_up("EX-5").stdout)["curves"][0]["module"] == "Example Co EX 550"
    assert json.loads(looked_up("NU-U235F2").stdout)["curves"][0]["module"] == "Sharp NU U235F2"
    assert "SUNWARDEN_MODULE_LIBRARY must name" in looked_up("EX-550", curve).stderr
