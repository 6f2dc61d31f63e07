"""Reads the units of prices, such as `EUR/MWh`, `€/MWh` and `ct/kWh`."""

import re
from typing import NamedTuple

from sunwarden.tables.cells import PRICE_UNIT, plain

_CROWNS = ("CZK", "DKK", "ISK", "NOK", "SEK")
_DOLLARS = ("ARS", "AUD", "CAD", "CLP", "COP", "HKD", "MXN", "NZD", "SGD", "TWD", "USD")
# By sign or name: what share of a currency's unit it is, and the currencies that it may stand for.
_MONEY: dict[str, tuple[float, tuple[str, ...]]] = {
    "": (1, ()),
    **dict.fromkeys(("€", "euro", "euros"), (1, ("EUR",))),
    **dict.fromkeys(("c", "ct", "cts", "cent", "cents", "¢"), (0.01, ())),
    **dict.fromkeys(("€ct", "c€", "eurct", "eurocent"), (0.01, ("EUR",))),
    **dict.fromkeys(("p", "pence"), (0.01, ("GBP",))),
    **dict.fromkeys(("öre", "øre", "ore"), (0.01, _CROWNS)),
    "£": (1, ("GBP",)),
    "$": (1, _DOLLARS),
    "us$": (1, ("USD",)),
    "r$": (1, ("BRL",)),
    "¥": (1, ("CNY", "JPY")),
    "₹": (1, ("INR",)),
    "kr": (1, _CROWNS),
    "kč": (1, ("CZK",)),
    "zł": (1, ("PLN",)),
    "rp": (0.01, ("CHF",)),
}
_FORM = re.compile(PRICE_UNIT, re.IGNORECASE)


class PriceUnit(NamedTuple):
    """A unit's usual spelling, and the factor that makes it a whole currency unit for a kWh.

    `currencies` are the codes that it may stand for. It is empty if the unit does not tell.
    """

    spelling: str
    factor: float
    currencies: tuple[str, ...]


def price_unit(written: str) -> PriceUnit | None:
    """Read a price's unit. None if it is none."""
    if not (form := _FORM.fullmatch(plain(written).replace(" ", ""))):
        return None
    money, is_mwh = form["money"].lower(), form["per"].lower() == "mwh"
    if money in _MONEY:
        share, currencies = _MONEY[money]
    elif re.fullmatch("[a-z]{3}", money):
        share, currencies = 1, (money := money.upper(),)
    else:
        return None
    return PriceUnit(f"{money}/{'M' if is_mwh else 'k'}Wh", share / 1000**is_mwh, currencies)


def currencies_of(unit: str | None) -> tuple[str, ...]:
    """Give the currencies that a unit may be in, also after a factor as in `11.2 SEK/MWh`."""
    price = price_unit(unit.lstrip("-.* 0123456789")) if unit else None
    return price.currencies if price else ()


def are_other_currencies(one: str | None, other: str | None) -> bool:
    """Tell whether two units name currencies, and cannot mean the same one."""
    first, second = currencies_of(one), currencies_of(other)
    return bool(first and second) and set(first).isdisjoint(second)
