"""Keeps importable the released names that the modules define under another name."""

import sys

# By module: each released name, and the name under which the module defines or imports it.
RELEASED_NAMES = {
    "measurements": {"Carried": "ChannelState"},
    "performance.days": {"LEAST_LIGHT": "MIN_IRRADIANCE"},
    "performance.filters": {"LEAST_LIGHT": "MIN_IRRADIATION", "MOST_LIGHT": "MAX_IRRADIATION"},
}


def keep_released_names(module: str) -> None:
    """Give a module its released names. Call it with `__name__`, on the module's last line.

    The type checker does not see these names, so the project's own code cannot come to use them.
    """
    namespace = vars(sys.modules[module])
    for released, current in RELEASED_NAMES[module.removeprefix("sunwarden_kernels.")].items():
        namespace[released] = namespace[current]
