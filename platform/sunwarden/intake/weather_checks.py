"""Warns when a weather service's file is for another place or plane than the plant's."""

from collections.abc import Iterator
from math import acos, cos, degrees, isnan, radians, sin

from sunwarden.assets.layout import Layout
from sunwarden.sources.weather_files import WeatherFile
from sunwarden_kernels.devices import Devices

# Degrees: of latitude or longitude, and between two planes. The latter is worth 1 to 3 % a month.
_FAR, _OTHER_PLANE = 1, 5


def weather_warnings(weather: WeatherFile, layout: Layout) -> Iterator[str]:
    plant = layout.plant
    if max(abs(weather.latitude - plant.latitude), abs(weather.longitude - plant.longitude)) > _FAR:
        place = f"{weather.latitude:g}, {weather.longitude:g}"
        yield f"{weather.service}'s weather is for {place}, which is far from the plant."
    if not weather.plane:
        return
    planes = _planes(devices := layout.on(plant.today()))
    others = [plane for plane in planes if _angle_between(plane, weather.plane) > _OTHER_PLANE]
    own = "trackers" if devices.is_tracked.any() else " and ".join(map(_words, others[:3]))
    if own:
        yield (
            f"{weather.service}'s irradiance is for a plane with {_words(weather.plane)}, but the "
            f"plant has {own}. The performance ratio will be wrong. Undo this import, and download "
            "the series with a slope of 0, which Sunwarden converts to any plane."
        )


def _planes(devices: Devices) -> list[tuple[float, float]]:
    """The tilts and azimuths of the smallest parts that produce."""
    rows = devices.produces & (devices.sum_of_children(devices.produces * 1.0) == 0)
    planes = zip(devices.tilt[rows].tolist(), devices.azimuth[rows].tolist(), strict=True)
    return list({_words(plane): plane for plane in planes if not isnan(plane[0])}.values())


def _angle_between(plane: tuple[float, float], other: tuple[float, float]) -> float:
    a, b = radians(plane[0]), radians(other[0])
    turn = 0 if isnan(plane[1]) else radians(plane[1] - other[1])
    return degrees(acos(min(cos(a) * cos(b) + sin(a) * sin(b) * cos(turn), 1)))


def _words(plane: tuple[float, float]) -> str:
    return f"tilt {plane[0]:g}°" + ("" if isnan(plane[1]) else f", azimuth {plane[1]:g}°")
