"""Chooses among the channels that names suggest. Where names do not settle it, the values do."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.channel_names import DEVICE, PLANT
from sunwarden.sources.columns.inputs import strings_under_their_inputs
from sunwarden.sources.columns.recognition import (
    COMPOSED_RANK,
    OUTPUTS,
    SAME_NAME,
    SOLE_INVERTER,
    UNIT_NOT_STATED,
    Claim,
    Recognised,
    equipment_name,
    names_an_inverter,
)
from sunwarden.sources.columns.series import Series
from sunwarden.sources.columns.terms import Term, terms_of
from sunwarden.sources.columns.units import split_unit
from sunwarden.tables.cells import words
from sunwarden_kernels.glossary import Quantity

_AT_NIGHT = "it does not stop at night, so it may be consumption or the grid"
_MAY_BE_THE_GRID = "this meter may be the grid's, and not the production's"
_NO_SUN = "neither its name nor its values show that it is production"
# Shares: by which a total may miss its parts' sum, and a production meter that of the inverters.
_ROUNDING, _METERING = 0.005, 0.1
# The least share of the time for which one array works while another does.
_TOGETHER = 0.9


def select(
    suggested: dict[str, Recognised],
    series: Callable[[str], Series],
    *,
    daily: bool,
    has_other_flows: bool,
) -> dict[str, Recognised]:
    """Return the columns or parameters that are read, and with a doubt those that might be.

    `has_other_flows` tells whether the file also has the grid, consumption or a battery.
    """
    selection = _Selection(suggested, cache(series), daily, has_other_flows)
    selection.settle()
    return {name: selection.found[name] for name in suggested if name in selection.found}


class _Selection:
    def __init__(
        self,
        suggested: dict[str, Recognised],
        series: Callable[[str], Series],
        daily: bool,
        has_other_flows: bool,
    ) -> None:
        self.found = dict(suggested)
        self._series, self._daily, self._has_other_flows = series, daily, has_other_flows

    def settle(self) -> None:
        unnamed = {name: self.found.pop(name) for name in self._of(Claim.PARTLY_KNOWN, Claim.NONE)}
        self._check_devices()
        self._check_meters()
        if all(self._is_ruled_out(name) for name in self._outputs()):
            self._choose_by_values(unnamed)
        else:
            self._add_named_alike(unnamed)
        self._check_bare_names()
        for name in self._outputs():
            self._settle_energy(name)
        self._find_the_total()
        self._give_to_the_sole_inverter()
        self._one_for_each_channel()
        self.found |= strings_under_their_inputs(self.found, self._series)

    def _outputs(self) -> list[str]:
        return [name for name, found in self.found.items() if found.pattern.quantity in OUTPUTS]

    def _of(self, *claims: Claim) -> list[str]:
        return [name for name, found in self.found.items() if found.claim in claims]

    def _is_ruled_out(self, name: str) -> bool:
        found = self.found[name]
        is_load = found.claim is Claim.BARE and self._series(name).runs_at_night
        return is_load or found.doubt not in (None, UNIT_NOT_STATED, SAME_NAME)

    def _doubt(self, name: str, doubt: str) -> None:
        self.found[name] = replace(self.found[name], doubt=doubt)

    def _change(self, name: str, path: tuple[str, ...] = (), to: Quantity | None = None) -> None:
        old = self.found[name].pattern
        pattern = replace(old, path=path or old.path, quantity=to or old.quantity)
        self.found[name] = replace(self.found[name], pattern=pattern)

    def _values(self, name: str) -> NDArray[np.float64]:
        """In the quantity's own unit, with zero for no reading."""
        values = np.clip(np.nan_to_num(self._series(name).values), -1e15, 1e15)
        return values * self.found[name].pattern.factor

    def _amount(self, name: str) -> float:
        pattern = self.found[name].pattern
        if pattern.quantity.is_counter:
            return self._series(name).rise * pattern.factor
        return float(self._values(name).sum())

    def _check_devices(self) -> None:
        """Beside inverters that say so, a device of no known kind is likely their meter."""
        beside_inverters = bool(self._of_devices(Claim.CERTAIN))
        for name in self._of(Claim.DEVICE):
            if beside_inverters or not self._series(name).follows_the_sun:
                self._doubt(name, _NO_SUN)

    def _of_devices(self, *claims: Claim) -> list[str]:
        names = set(self._of(*claims))
        return [n for n in self._outputs() if n in names and self.found[n].pattern.path != (PLANT,)]

    def _check_meters(self) -> None:
        """A meter gives the plant's output, unless something else does or shows that it is not."""
        inverters, meters = self._of_devices(Claim.CERTAIN), self._of(Claim.METER)
        is_needless = any(
            self.found[name].pattern.path == (PLANT,) and not self._is_ruled_out(name)
            for name in self._outputs()
            if name not in meters
        )
        for name in meters:
            own, pattern = self._amount(name), self.found[name].pattern
            made, twins = (
                [
                    self._amount(n)
                    for n in others
                    if self.found[n].pattern.quantity is pattern.quantity
                ]
                for others in (inverters, meters)
            )
            if self._series(name).runs_at_night:
                self._doubt(name, _AT_NIGHT)
            elif is_needless or self._has_other_flows:
                self._doubt(name, _MAY_BE_THE_GRID)
            elif sum(made) > 0:
                if abs(own - sum(made)) > _METERING * sum(made):
                    self._doubt(name, _MAY_BE_THE_GRID)
            elif max(twins) > 0 and np.ptp(twins) > _METERING * max(twins):
                self._doubt(name, "the meters differ, so each may have only a part of the plant")

    def _check_bare_names(self) -> None:
        """A lone `Power` is read whatever its values: a wrong clock or sign is told of later."""
        outputs = self._outputs() if self._of(Claim.BARE) else []
        if len(outputs) > 1 and not all(map(self._is_ruled_out, outputs)):
            for name in self._of(Claim.BARE):
                if self._series(name).runs_at_night:
                    self._doubt(name, _AT_NIGHT)

    def _choose_by_values(self, unnamed: dict[str, Recognised]) -> None:
        """With no column that is plainly production, take those that follow the sun."""
        partly = [name for name, found in unnamed.items() if found.claim is Claim.PARTLY_KNOWN]
        chosen = [name for name in partly if not self._series(name).runs_at_night] or [
            name for name in unnamed if self._series(name).follows_the_sun
        ]
        chosen = [name for name in chosen if unnamed[name].pattern.unit] or chosen
        for name in chosen:
            self.found[name] = unnamed[name]
            self._settle_energy(name)
        if not chosen:
            return
        # Power and energy under two unknown names may be of one device.
        quantity = min((self.found[name].pattern.quantity for name in chosen), key=OUTPUTS.index)
        alike = [name for name in chosen if self.found[name].pattern.quantity == quantity]
        largest = max(alike, key=lambda name: self._values(name).sum())
        # Beside a load, what follows the sun is the production and the shares into which it splits.
        in_a_balance = self._has_other_flows or any(
            found.pattern.unit and self._series(name).runs_at_night
            for name, found in unnamed.items()
        )
        by_row = self.found[largest].pattern.path == (DEVICE,)
        are_arrays = not by_row and (largest in partly or not in_a_balance)
        kept = [n for n in alike if n == largest or (are_arrays and self._is_peer(n, largest))]
        for name in set(chosen) - set(kept):
            self._doubt(name, f"it may be a part of {largest!r}, or the same again")
        if len(kept) == 1 and not by_row:
            self._change(largest, (PLANT,))

    def _add_named_alike(self, unnamed: dict[str, Recognised]) -> None:
        """Beside `INV2 Pac`, `Barn Pac` is an inverter's too, if it follows the sun."""
        for known in self._of_devices(Claim.CERTAIN):
            like = self.found[known]
            ending = known.removeprefix(like.pattern.path[0])
            for name in unnamed if ending != known and words(split_unit(ending)[0]) else ():
                if name.endswith(ending) and self._series(name).follows_the_sun:
                    self.found[name] = like
                    self._change(name, (equipment_name(name.removesuffix(ending)),))

    def _is_peer(self, name: str, largest: str) -> bool:
        """Arrays work at the same times, whereas feed-in begins only once the load is served."""
        own, other = self._values(name), self._values(largest)
        if len(own) != len(other) or self.found[name].claim is Claim.PARTLY_KNOWN:
            return True
        lit = other > other.max() / 50
        return bool((own[lit] > 0).mean() >= _TOGETHER)

    def _settle_energy(self, name: str) -> None:
        """`Yield` and `Total production` may each be a counter, or the energy of an interval."""
        named, terms = self.found[name].pattern.quantity, terms_of(name)
        if self._daily and named is Quantity.ENERGY_TODAY:
            self._change(name, to=Quantity.ENERGY)
        elif named is Quantity.AC_POWER or Term.LIFETIME in terms:
            return
        elif shown := self._series(name).energy_quantity:
            if shown.is_counter != named.is_counter:
                self._change(name, to=shown)
        elif self._daily and self._has_other_flows and len(self._outputs()) == 1:
            # In a balance of days, the total is that of the day's production.
            self._change(name, to=Quantity.ENERGY)

    def _find_the_total(self) -> None:
        """A column with the plant's own name stands among its inverters', and is their sum."""
        devices = defaultdict(list)
        for name in self._outputs():
            pattern = self.found[name].pattern
            if not self.found[name].doubt and len(pattern.path) == 1 and pattern.path != (PLANT,):
                devices[pattern.quantity].append(name)
        for names in devices.values():
            if total := self._total_among(names):
                owner = self.found[total].pattern.path
                for name in self._with_owner(owner):
                    self._change(name, (PLANT,))

    def _total_among(self, names: list[str]) -> str | None:
        labels = {name: self.found[name].pattern.path[0] for name in names}
        possible = [name for name in names if not names_an_inverter(labels[name])]
        if len(names) == 2:
            # Of two that are equal, the inverter has a model or a number in its name.
            possible = [name for name in possible if not any(map(str.isdigit, labels[name]))]
        if not possible or len(names) < 2 or len(possible) == len(names) == 2:
            return None
        values = {name: self._values(name) for name in names}
        if len(set(map(len, values.values()))) > 1:
            return None
        largest = max(possible, key=lambda name: values[name].sum())
        missed = np.abs(sum(values.values()) - 2 * values[largest]).sum()
        return largest if missed < _ROUNDING * values[largest].sum() else None

    def _with_owner(self, path: tuple[str, ...]) -> Iterable[str]:
        return [
            name
            for name, found in self.found.items()
            if found.pattern.path == path and found.pattern.quantity in vocabulary.OF_EQUIPMENT
        ]

    def _give_to_the_sole_inverter(self) -> None:
        if any(found.pattern.path[0] == SOLE_INVERTER for found in self.found.values()):
            for name in self._with_owner((PLANT,)):
                self._change(name, (SOLE_INVERTER,))

    def _one_for_each_channel(self) -> None:
        def order(name: str) -> tuple[bool, int]:
            return self.found[name].doubt is not None, self.found[name].rank

        best: dict[tuple[tuple[str, ...], Quantity], str] = {}
        for name in sorted(self.found, key=order):
            found = self.found[name]
            first = best.setdefault((found.pattern.path, found.pattern.quantity), name)
            if first == name:
                continue
            if found.rank >= COMPOSED_RANK and found.rank > self.found[first].rank:
                # Portals give one output under several names, which is not worth a warning.
                del self.found[name]
            elif found.doubt in (None, UNIT_NOT_STATED):
                self._doubt(name, f"{first!r} is taken for this channel")
