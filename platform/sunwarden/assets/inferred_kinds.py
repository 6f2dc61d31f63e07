"""Tells the kind of equipment that nobody has declared from what is measured of it."""

import re
from collections.abc import Sequence

from sunwarden.assets.models import Equipment
from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.site_equipment import PRODUCTION, SiteKind, site_kind
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.glossary import MeterRole, Quantity

# What has only named channels is taken for a sensor too, so that no output is expected of it.
_WEATHER = {*vocabulary.WEATHER, Quantity.OTHER}
_DC = set(vocabulary.OF_INPUT)
_DC_KINDS = {
    Kind.STRING: re.compile(r"(?i)str(?:ing)?[\W\d_]*"),
    Kind.COMBINER: re.compile(rf"(?i)(?:{vocabulary.COMBINER})[\W\d_]*"),
    Kind.MPPT: re.compile(r"(?i)mppt?[\W\d_]*"),
}


def is_input_name(name: str) -> bool:
    """Tell whether what holds strings is named as an inverter's input, not as a combiner."""
    return bool(re.fullmatch(r"(?i)(?:mppt?|pv)[\W\d_]*", name))


def own_name(name: str) -> str:
    return name.rpartition("/")[2]


def site_kind_of(item: Equipment) -> SiteKind:
    is_meter = item.kind == Kind.METER
    return SiteKind(Kind(item.kind), MeterRole(item.role or "production") if is_meter else None)


def inferred_site_kind(
    item: Equipment, parent: Equipment | None, quantities: set[Quantity]
) -> SiteKind | None:
    """Tell whether undeclared equipment is a meter, a battery or a tracker."""
    if item.declared or item.is_modelled or not parent:
        return None
    found = site_kind(own_name(item.name), quantities)
    return found if parent.kind in (Kind.PLANT, Kind.INVERTER) else None


def settle_meters(new: Sequence[Equipment], producers: Sequence[Equipment]) -> None:
    """Give a role to new meters that may be the production's. `producers` have its channels.

    Beside inverters, a meter of unknown use is the grid's, so that it neither adds to their
    production nor replaces it. Meters that are all the production there is are added up, as
    inverters are.
    """
    others = [item for item in producers if item not in new]
    meters = [
        i for i in others if not i.declared and site_kind(own_name(i.name), [Quantity.ENERGY])
    ]
    if len(others) > len(meters) and not any(item.kind == Kind.INVERTER for item in meters):
        for item in new:
            item.role = item.role or MeterRole.GRID
    elif meters or new[1:]:
        for item in (*meters, *new):
            item.kind, item.role = Kind.INVERTER, ""


def inferred_kind(
    item: Equipment, parent: Equipment | None, quantities: set[Quantity], *, has_parts: bool
) -> Kind:
    """Return the kind that suits all of its channels. More channels may change it again."""
    kind = Kind(item.kind)
    if item.declared or item.is_modelled or parent is None:
        return kind
    is_on_top = parent.kind == Kind.PLANT
    if kind is Kind.WEATHER_STATION or (kind is Kind.TRACKER and quantities & PRODUCTION):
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
