"""Chooses the sums of phases and tariffs that add something to what a file has without them."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from sunwarden.sources.columns.channel_names import PLANT, ChannelPattern
from sunwarden.sources.columns.recognition import OUTPUTS, UNIT_NOT_STATED, Recognised
from sunwarden.sources.columns.sums import Sums
from sunwarden.sources.report import some_of
from sunwarden_kernels.glossary import POWER_LIMITS, Quantity


class Found(NamedTuple):
    """By name, the columns of production and weather, and those of meters, batteries and so on."""

    production: dict[str, Recognised]
    rest: dict[str, Recognised]

    @property
    def usable(self) -> dict[str, ChannelPattern]:
        found = (self.production | self.rest).items()
        return {name: each.pattern for name, each in found if each.doubt in (None, UNIT_NOT_STATED)}


def with_sums(alone: Found, sums: Sums, recognise: Callable[[Sums], Found]) -> Found:
    """Add to what was found `alone` the parts of each sum that has no total beside it."""
    read = alone.usable
    sums = {total: parts for total, parts in sums.items() if not any(p.name in read for p in parts)}
    if not sums:
        return alone
    tried = recognise(sums)
    usable, outputs = tried.usable, _outputs(alone)
    # Equipment whose own column would give way to a sum keeps the column.
    barred = {pattern.path for name, pattern in read.items() if name not in usable}
    channels = {(pattern.path, pattern.quantity) for pattern in read.values()}

    def is_needed(name: str) -> bool:
        if not (pattern := usable.get(name)) or pattern.quantity.unit not in ("kW", "kWh"):
            return False
        if pattern.quantity in POWER_LIMITS or (pattern.path, pattern.quantity) in channels:
            return False
        if name in tried.rest:
            return pattern.path not in barred
        # A counter, or a meter above the inverters, would take over the energy that they give.
        if pattern.path in outputs:
            return pattern.quantity is Quantity.AC_POWER
        return not outputs or (PLANT,) not in {pattern.path, *outputs}

    needed = {total: parts for total, parts in sums.items() if is_needed(total.name)}
    if not needed:
        return alone
    final = tried if needed == sums else recognise(needed)
    production, rest = (_of_parts(found, needed) for found in final)
    if not outputs:
        return Found(production, rest)
    summed = {name: each for name, each in production.items() if each.pattern.is_summed}
    now = final.usable
    kept = {n: each for n, each in alone.rest.items() if n in read and now.get(n) != each.pattern}
    return Found(alone.production | summed, rest | kept)


def _outputs(found: Found) -> set[tuple[str, ...]]:
    """The equipment whose production is read."""
    usable = found.usable.items()
    return {p.path for name, p in usable if p.quantity in OUTPUTS and name not in found.rest}


def _of_parts(found: dict[str, Recognised], sums: Sums) -> dict[str, Recognised]:
    """Hand what was found of each sum to its parts."""
    found = dict(found)
    for total, parts in sums.items():
        if whole := found.pop(total.name, None):
            names = [part.name for part in parts]
            remark = f"{some_of(names)} are added up, as {total.name!r}. {whole.remark or ''}"
            pattern = replace(whole.pattern, is_summed=True)
            found |= dict.fromkeys(names, replace(whole, pattern=pattern, remark=remark.strip()))
    return found
