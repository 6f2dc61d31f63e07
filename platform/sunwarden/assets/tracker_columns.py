"""The columns in which a list of equipment describes a tracker."""

from typing import Any

from sunwarden.assets.plant_settings import TrackerSettings
from sunwarden.errors import InputError

YES_OR_NO = ("tracker", "backtracks")
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "x"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "0", "fixed"), False)


def with_tracker(cells: dict[str, Any], where: str) -> dict[str, Any]:
    """Gather a row's cells on a tracker under `tracker`. Any figure of one says that it has one."""
    cells = dict(cells)
    for name in cells.keys() & YES_OR_NO:
        if (answer := _ANSWERS.get(cells[name].lower())) is None:
            raise InputError(
                f"{where}: write yes or no for `{name}`, not {cells[name]!r}.", field=name
            )
        cells[name] = answer
    figures = {name: cells.pop(name) for name in TrackerSettings.model_fields if name in cells}
    if figures or "tracker" in cells:
        cells["tracker"] = figures if cells.get("tracker", True) else None
    return cells
