"""Tells the kind of equipment that nobody has declared from what is measured of it."""

import re

from sunwarden.assets.models import Equipment
from sunwarden.sources.columns import vocabulary
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.glossary import Quantity

# What has only named channels is taken for a sensor too, so that no output is expected of it.
_WEATHER = {*vocabulary.OF_WEATHER, Quantity.OTHER}
_DC = set(vocabulary.OF_INPUT)
_DC_KINDS = {
    Kind.STRING: re.compile(r"(?i)str(?:ing)?[\W\d_]*"),
    Kind.COMBINER: re.compile(rf"(?i)(?:{vocabulary.COMBINER})[\W\d_]*"),
    Kind.MPPT: re.compile(r"(?i)mppt?[\W\d_]*"),
}


def is_input_name(name: str) -> bool:
    """Tell whether what holds strings is named as an inverter's input, not as a combiner."""
    return bool(re.fullmatch(r"(?i)(?:mppt?|pv)[\W\d_]*", name))


def inferred_kind(
    item: Equipment, parent: Equipment | None, quantities: set[Quantity], *, has_parts: bool
) -> Kind:
    """Return the kind that suits all of its channels. More channels may change it again."""
    kind = Kind(item.kind)
    if item.declared or item.is_modelled or parent is None:
        return kind
    is_on_top = parent.kind == Kind.PLANT
    if kind is Kind.WEATHER_STATION:
        kind = Kind.INVERTER if is_on_top else Kind.COMBINER if has_parts else Kind.STRING
    # A temperature alone may be that of a string's own modules.
    is_sensor = is_on_top or (
        parent.kind == Kind.INVERTER and quantities != {Quantity.MODULE_TEMPERATURE}
    )
    if quantities and quantities <= _WEATHER and is_sensor and not has_parts:
        return Kind.WEATHER_STATION if kind in (Kind.INVERTER, Kind.STRING) else kind
    if is_on_top and kind is Kind.INVERTER and quantities and quantities <= _DC and not has_parts:
        return next((dc for dc, name in _DC_KINDS.items() if name.fullmatch(item.name)), kind)
    return kind
