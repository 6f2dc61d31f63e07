"""Channels as they are written: `EQUIPMENT.QUANTITY [UNIT]`, or `EQUIPMENT.other:NAME [UNIT]`."""

import re
from dataclasses import dataclass

from sunwarden.errors import InputError
from sunwarden.sources.columns.price_units import currencies_of
from sunwarden.sources.columns.units import conversion, is_percent, standard_unit
from sunwarden.sources.frames import ChannelName
from sunwarden.tables.cells import normalize
from sunwarden.utils.names import cached_for_short_texts, clean_name
from sunwarden_kernels.glossary import NAMED, POWER_LIMITS, Quantity

DEVICE = "{device}"
PLANT = "plant"
# Ends the unit of each column that is added to others, as in `[W, summed]`.
SUMMED = "summed"
_SUMMED = re.compile(rf"(?i)(?:^|[, ]+){SUMMED}$")

_FORM = re.compile(
    r"(?P<equipment>.+)\.(?P<quantity>[A-Za-z_ ]+)(?:[\[(（［](?P<unit>.*)[\])）］])?", re.DOTALL
)
_NAMED_FORM = re.compile(
    rf"(?P<equipment>.+?)\.{NAMED}(?P<name>[^\[\]]*)(?:\[(?P<unit>[^\[\]]*)\])?",
    re.DOTALL | re.IGNORECASE,
)
QUANTITIES_BY_NAME = {normalize(each): each for each in Quantity if each is not Quantity.OTHER}


@dataclass(frozen=True)
class ChannelPattern:
    """A channel whose path may hold `{device}`, and the unit that its values come in."""

    path: tuple[str, ...]
    quantity: Quantity
    unit: str | None
    # That of a named channel.
    name: str = ""
    is_summed: bool = False

    @property
    def written_unit(self) -> str:
        return ", ".join(filter(None, [self.unit, SUMMED * self.is_summed]))

    @property
    def needs_device(self) -> bool:
        return any(DEVICE in part for part in self.path)

    @property
    def factor(self) -> float:
        """What brings its values to the quantity's own unit; 1 if their unit is not known."""
        return conversion(self.unit, self.quantity).factor if self.unit else 1

    def channel(self, device: str) -> ChannelName:
        if self.quantity is Quantity.PRICE:
            # A price is the whole plant's, whoever logs it.
            return ChannelName((PLANT,), self.quantity, currencies=currencies_of(self.unit))
        path = tuple(part.replace(DEVICE, device) for part in self.path)
        if self.name:
            return ChannelName(path, self.quantity, name=self.name, unit=self.unit or "")
        in_percent = self.quantity in POWER_LIMITS and is_percent(self.unit)
        return ChannelName(path, self.quantity, in_percent=in_percent)

    def __str__(self) -> str:
        return str(self.channel(DEVICE)) + f" [{self.written_unit}]" * bool(self.written_unit)


@cached_for_short_texts
def has_channel_form(text: str) -> bool:
    """Tell whether the text looks like `EQUIPMENT.QUANTITY`, with a known quantity."""
    form = _FORM.fullmatch(text.strip())
    return is_named(text) or bool(form and normalize(form["quantity"]) in QUANTITIES_BY_NAME)


def is_named(text: str) -> bool:
    """Tell whether the text is a named channel."""
    return _NAMED_FORM.fullmatch(text.strip()) is not None


def parse_quantity(text: str) -> Quantity:
    if quantity := QUANTITIES_BY_NAME.get(normalize(text)):
        return quantity
    raise InputError(
        f"{text.strip()!r} is not a quantity. Use one of {', '.join(QUANTITIES_BY_NAME.values())}. "
        f"A channel of your own is written as {NAMED}NAME."
    )


def is_price_channel(text: str) -> bool:
    form = _FORM.fullmatch(text.strip())
    return form is not None and normalize(form["quantity"]) == Quantity.PRICE


@cached_for_short_texts
def parse_channel(text: str) -> ChannelPattern:
    named = _NAMED_FORM.fullmatch(text.strip())
    if not (form := named or _FORM.fullmatch(text.strip())):
        raise InputError(
            f"{text!r} is not a channel. Write EQUIPMENT.QUANTITY [UNIT], as in INV1.ac_power [kW]."
        )
    quantity = Quantity.OTHER if named else parse_quantity(form["quantity"])
    name = clean_name(named["name"], "channel") if named else ""
    if re.search("[{}]", form["equipment"].replace(DEVICE, "")):
        raise InputError(f"In {text!r}, only {DEVICE} can stand in braces.")
    path = tuple(clean_name(part, "equipment") for part in form["equipment"].split("/"))
    unit, is_summed = _SUMMED.subn("", (form["unit"] or "").strip())
    if is_summed and quantity.unit not in ("kW", "kWh", "A"):
        raise InputError(f"In {text!r}: only power, energy and current can be {SUMMED}.")
    if unit:
        conversion(unit, quantity)
        unit = clean_name(unit, "unit") if named else standard_unit(unit) or unit
    path = (PLANT,) if normalize(form["equipment"]) == PLANT else path
    return ChannelPattern(path, quantity, unit or None, name, bool(is_summed))
