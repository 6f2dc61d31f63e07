"""Keeps importable the released names that are defined under another name, or elsewhere."""

import sys
from operator import attrgetter

# By module: each released name, and what the module's own code calls it.
RELEASED_NAMES = {
    "measurements": {"Carried": "ChannelState"},
    "performance.days": {"LEAST_LIGHT": "MIN_IRRADIANCE"},
    "performance.filters": {"LEAST_LIGHT": "MIN_IRRADIATION", "MOST_LIGHT": "MAX_IRRADIATION"},
    "performance.plane": {"Tracker": "pv_model.Tracker"},
}


def keep_released_names(module: str) -> None:
    """Give a module its released names. Call it with `__name__`, on the module's last line.

    The type checker does not see these names, so the project's own code cannot come to use them.
    """
    for released, current in RELEASED_NAMES[module.removeprefix("sunwarden_kernels.")].items():
        setattr(sys.modules[module], released, attrgetter(current)(sys.modules[module]))
