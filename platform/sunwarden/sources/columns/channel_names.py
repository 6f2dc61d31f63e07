"""Channels as they are written: `EQUIPMENT.QUANTITY [UNIT]`."""

import re
from dataclasses import dataclass

from sunwarden.errors import InputError
from sunwarden.sources.columns.units import conversion, is_percent, standard_unit
from sunwarden.sources.frames import ChannelName
from sunwarden.tables.cells import normalize
from sunwarden.utils.names import cached_for_short_texts, clean_name
from sunwarden_kernels.glossary import Quantity

DEVICE = "{device}"
PLANT = "plant"

_FORM = re.compile(
    r"(?P<equipment>.+)\.(?P<quantity>[A-Za-z_ ]+)(?:[\[(（［](?P<unit>.*)[\])）］])?", re.DOTALL
)
QUANTITIES_BY_NAME = {normalize(quantity): quantity for quantity in Quantity}


@dataclass(frozen=True)
class ChannelPattern:
    """A channel whose path may hold `{device}`, and the unit that its values come in."""

    path: tuple[str, ...]
    quantity: Quantity
    unit: str | None

    @property
    def needs_device(self) -> bool:
        return any(DEVICE in part for part in self.path)

    @property
    def factor(self) -> float:
        """What brings its values to the quantity's own unit; 1 if their unit is not known."""
        return conversion(self.unit, self.quantity).factor if self.unit else 1

    def channel(self, device: str) -> ChannelName:
        path = tuple(part.replace(DEVICE, device) for part in self.path)
        in_percent = self.quantity is Quantity.POWER_LIMIT and is_percent(self.unit)
        return ChannelName(path, self.quantity, in_percent=in_percent)

    def __str__(self) -> str:
        return f"{'/'.join(self.path)}.{self.quantity}" + (f" [{self.unit}]" if self.unit else "")


@cached_for_short_texts
def has_channel_form(text: str) -> bool:
    """Tell whether the text looks like `EQUIPMENT.QUANTITY`, with a known quantity."""
    form = _FORM.fullmatch(text.strip())
    return form is not None and normalize(form["quantity"]) in QUANTITIES_BY_NAME


@cached_for_short_texts
def parse_channel(text: str) -> ChannelPattern:
    form = _FORM.fullmatch(text.strip())
    if not form:
        raise InputError(
            f"{text!r} is not a channel. Write EQUIPMENT.QUANTITY [UNIT], as in INV1.ac_power [kW]."
        )
    quantity = QUANTITIES_BY_NAME.get(normalize(form["quantity"]))
    if quantity is None:
        raise InputError(
            f"{form['quantity'].strip()!r} is not a quantity. Use one of {', '.join(Quantity)}."
        )
    if re.search("[{}]", form["equipment"].replace(DEVICE, "")):
        raise InputError(f"In {text!r}, only {DEVICE} can stand in braces.")
    path = tuple(clean_name(part, "equipment") for part in form["equipment"].split("/"))
    unit = (form["unit"] or "").strip() or None
    if unit:
        conversion(unit, quantity)
        unit = standard_unit(unit) or unit
    return ChannelPattern(
        (PLANT,) if normalize(form["equipment"]) == PLANT else path, quantity, unit
    )
