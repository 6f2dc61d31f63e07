"""The columns in which a spreadsheet describes a tracker."""

from typing import Any

from sunwarden.assets.plant_settings import TrackerSettings


def with_tracker(cells: dict[str, Any]) -> dict[str, Any]:
    """Gather a row's cells on a tracker under `tracker`. Any figure of one says that it has one."""
    cells = dict(cells)
    figures = {name: cells.pop(name) for name in TrackerSettings.model_fields if name in cells}
    if figures or "tracker" in cells:
        cells["tracker"] = figures if cells.get("tracker", True) else None
    return cells


def tracker_cells(figures: dict[str, Any] | None) -> dict[str, Any]:
    """Spread a tracker over its columns."""
    return {} if figures is None else {"tracker": True, **TrackerSettings(**figures).model_dump()}
