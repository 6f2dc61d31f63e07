"""The columns in which a spreadsheet describes a tracker."""

from typing import Any, Literal

from sunwarden.assets.plant_settings import TrackerSettings


def with_tracker(cells: dict[str, Any], *, is_plant: bool = False) -> dict[str, Any]:
    """Gather a row's cells on a tracker under `tracker`. Any figure of one says that it has one."""
    cells = dict(cells)
    figures = {name: cells.pop(name) for name in TrackerSettings.model_fields if name in cells}
    if figures or "tracker" in cells:
        cells["tracker"] = figures if cells.get("tracker", True) else None if is_plant else False
    return cells


def tracker_cells(figures: dict[str, Any] | Literal[False] | None) -> dict[str, Any]:
    """Spread a tracker over its columns."""
    if figures is False:
        return {"tracker": False}
    return {} if figures is None else {"tracker": True, **TrackerSettings(**figures).model_dump()}
