"""Warns when a grid meter's or a battery's power seems to have the opposite sign."""

from collections import Counter

import numpy as np

from sunwarden.readings.blocks import Blocks
from sunwarden.readings.channels import Channels
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.glossary import HOUR, MeterRole, Quantity
from sunwarden_kernels.sun import Site, sun_elevation

# The signs must be wrong for this many seconds longer than they are right. [judgement]
WRONG_SECONDS = 4 * HOUR
# A battery holds the grid within this many kW of zero. [judgement]
BALANCED_KW = 0.1
_ADVICE = "If it counts the other way round, turn its sign in the mapping, as in `[-1 kW]`."
_SIGNS = {
    Quantity.AC_POWER: "shows export for most of the night. Export is positive.",
    Quantity.BATTERY_POWER: "is positive while the battery fills. Discharge is positive.",
}


class Signs:
    """Watches the blocks that an import writes. Sites draw at night, and discharge empties."""

    def __init__(self, channels: Channels, site: Site) -> None:
        self._channels, self._site = channels, site
        self._wrong_seconds = Counter[tuple[str, Quantity]]()

    def observe(self, blocks: Blocks, values: Floats) -> None:
        """Look at the blocks' unflagged `values`."""
        grid, channels = (
            blocks.grid,
            map(self._channels.by_id.__getitem__, blocks.channels.tolist()),
        )
        of = {(c.equipment_id, c.quantity): row for c, row in zip(channels, values, strict=True)}
        for item in self._channels.equipment if grid.step <= HOUR else ():
            kw, charge = (
                of.get((item.id, q)) for q in (Quantity.BATTERY_POWER, Quantity.STATE_OF_CHARGE)
            )
            if kw is not None and charge is not None:
                quantity, signs = Quantity.BATTERY_POWER, kw[:-1] * np.diff(charge)
            elif item.role == MeterRole.GRID and (item.id, Quantity.AC_POWER) in of:
                dark = sun_elevation(self._site, grid.times) < 0
                kw = of[item.id, Quantity.AC_POWER][dark]
                quantity, signs = Quantity.AC_POWER, kw * (np.abs(kw) > BALANCED_KW)
            else:
                continue
            self._wrong_seconds[item.name, quantity] += int(np.nansum(np.sign(signs))) * grid.step

    def warnings(self) -> list[str]:
        return [
            f"'{name}.{quantity}' {_SIGNS[quantity]} {_ADVICE}"
            for (name, quantity), seconds in self._wrong_seconds.items()
            if seconds >= WRONG_SECONDS
        ]
