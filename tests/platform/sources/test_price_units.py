"""The units in which prices come."""

import pytest

from sunwarden.errors import InputError
from sunwarden.sources.columns.channel_names import parse_channel
from sunwarden.sources.columns.units import split_unit, standard_unit


@pytest.mark.parametrize(
    ("unit", "factor", "currencies"),
    [
        ("EUR/MWh", 0.001, ("EUR",)),
        ("eur / mwh", 0.001, ("EUR",)),
        ("€/MWh", 0.001, ("EUR",)),
        ("ZAR per kWh", 1, ("ZAR",)),
        ("ct/kWh", 0.01, ()),
        ("Cent/kWh", 0.01, ()),
        ("p/kWh", 0.01, ("GBP",)),
        ("/kWh", 1, ()),
        ("11.2 SEK/MWh", 0.0112, ("SEK",)),
    ],
)
def test_a_unit_gives_a_factor_and_a_currency(unit, factor, currencies):
    pattern = parse_channel(str(parse_channel(f"plant.price [{unit}]")))
    assert (pattern.factor, pattern.channel("").currencies) == (pytest.approx(factor), currencies)


@pytest.mark.parametrize("unit", ["EUR", "kWh", "kWh/kWh", "kg/MWh", "EUR/MW", "apples/kWh"])
def test_other_units_are_refused(unit):
    with pytest.raises(InputError, match="not a unit of price"):
        parse_channel(f"plant.price [{unit}]")


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("Day-ahead Price [EUR/MWh]", "Day-ahead Price", "EUR/MWh"),
        ("Preis in ct/kWh", "Preis", "ct/kWh"),
        ("price_eur_mwh", "price", "EUR/MWh"),
        ("Yield INV/kWh", "Yield INV", "kWh"),
    ],
)
def test_a_header_names_its_unit(header, name, unit):
    bare, written = split_unit(header)
    assert (bare, standard_unit(written)) == (name, unit)
