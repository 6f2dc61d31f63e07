"""Makes named channels of the columns that are none of the known quantities."""

import re
from collections.abc import Collection, Iterable

from sunwarden.sources.columns.channel_names import DEVICE, PLANT, ChannelPattern
from sunwarden.sources.columns.site_columns import Header
from sunwarden.sources.columns.site_equipment import PRODUCTION, site_kind
from sunwarden.sources.columns.units import split_unit, standard_unit
from sunwarden.sources.columns.unread import take_apart
from sunwarden.tables.cells import plain
from sunwarden.utils.names import MAX_NAME_LENGTH, printable
from sunwarden_kernels.glossary import Quantity

# Round brackets also hold words such as `Avg` and `east`, so there a unit must look like one.
_OTHER_UNIT = re.compile(
    r"(?i)(?:\[\s*(?!\d+\s*\])(?P<square>[^\[\]]{1,16})\]|\(\s*(?P<round>"
    r"[^\s()\[\]]{0,8}[/°%²³µμΩ€$£¥][^\s()\[\]]{0,8}|rpm|min-1|db[amw]?|lu?x|pp[mb]|bar|psi|inhg"
    r"|[kmg]?(?:va|var)h|[mk]?g|t|tons?|lbs?|[ckn]?m[23]?|in|l|ms|sec|hrs?|hours?|days?|rh|pu|p\.u\."
    r"|[km]?ohms?|[nu][fa]|times|pcs|eur|usd|gbp|chf|aud|cny|rmb|inr|brl)\s*\))\s*$"
)


def name_and_unit(header: str) -> tuple[str, str | None]:
    """Split a header such as `Fan Speed(rpm)`, whose unit may be any."""
    name, unit = split_unit(header)
    if not unit and (found := _OTHER_UNIT.search(name)):
        name, unit = name[: found.start()], (found["square"] or found["round"]).strip()
    return _tidy(name), unit


def named_channels(
    headers: Iterable[Header], taken: Collection[ChannelPattern], *, by_device: bool
) -> dict[str, ChannelPattern]:
    """Give each column a named channel of its device, beside the file's channels in `taken`."""
    producers = {
        pattern.path[0]
        for pattern in taken
        if pattern.quantity in PRODUCTION and not site_kind(pattern.path[0], [pattern.quantity])
    }
    spelt = {producer.casefold(): producer for producer in producers}
    usual = DEVICE if by_device else next(iter(producers)) if len(producers) == 1 else PLANT
    used, found = {(p.path, p.name.casefold()) for p in taken}, {}
    for header in headers:
        name, unit = name_and_unit(header.name)
        stated = take_apart(*header, producers).inverter or ""
        if owner := spelt.get(stated.casefold()):
            name = _tidy(re.sub(rf"(?i){re.escape(owner)}(?!\d)", " ", name, count=1)) or name
        path, name = (owner or usual,), name or _tidy(header.name) or "Value"
        distinct, number = name, 1
        while (path, distinct.casefold()) in used:
            distinct = f"{name} #{(number := number + 1)}"
        used.add((path, distinct.casefold()))
        unit = _tidy(header.unit or unit or "")
        found[header.name] = ChannelPattern(
            path, Quantity.OTHER, standard_unit(unit) or unit or None, distinct
        )
    return found


def _tidy(text: str) -> str:
    """A name holds no square brackets, and leaves room for a number."""
    bare = plain(printable(text)).replace("[", "(").replace("]", ")")
    return bare[: MAX_NAME_LENGTH - 8].strip(" _.,:|-")
