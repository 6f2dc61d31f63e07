"""Draws a small plant from a seed: one of the look-alikes, either healthy or with faults."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sunwarden_kernels.glossary import DAY, HOUR, Quantity
from sunwarden_kernels.pv_model import Tracker
from sunwarden_kernels.simulation.look_alikes.draw import SNOWY, SUNNY, TEMPERATE, Draw, Trial
from sunwarden_kernels.simulation.look_alikes.scenario import (
    AMORPHOUS_SILICON,
    CADMIUM_TELLURIDE,
    LookAlike,
    Obstacle,
)
from sunwarden_kernels.simulation.scenario import PlantedFault, Trouble

# The steps in seconds that resolve the hours of a day, and those that resolve an hour.
WITHIN_DAY, WITHIN_HOUR = (300, 900, HOUR), (300, 900)
# Plants that must see a winter, and often a second one, last at least so many days.
A_YEAR = 380
# What is planted where a device has no like peer. A loss of 1 is an outage.
LARGE_LOSSES = (0.2, 0.5)
WEATHER_STATION = (Quantity.GHI, Quantity.AIR_TEMPERATURE)


def look_alike(seed: int) -> LookAlike:
    """Draw a plant. Seeds in a row go through all look-alikes, healthy in every other round."""
    label = list(LOOK_ALIKES)[seed % len(LOOK_ALIKES)]
    plant, faults = LOOK_ALIKES[label](Draw(seed))
    return replace(plant, label=label, faults=(*plant.faults, *faults * has_faults(seed)))


def has_faults(seed: int) -> bool:
    """Tell whether a seed's equipment has faults. A healthy plant's loggers may still fail."""
    return seed // len(LOOK_ALIKES) % 2 == 1


def _low_light_efficiency(draw: Draw) -> Trial:
    draw.begin(TEMPERATE, min_days=A_YEAR)
    inverters = [draw.inverter(draw.count(1, 2)) for _ in range(draw.count(2, 4))]
    inverters[0] = replace(inverters[0], self_consumption=draw.uniform(0.016, 0.02))
    return draw.with_faults(draw.plant(inverters, input_quantity=draw.one_of([None, draw.inputs])))


def _thin_film(draw: Draw) -> Trial:
    draw.begin(min_days=A_YEAR)
    film = draw.one_of([AMORPHOUS_SILICON, CADMIUM_TELLURIDE, CADMIUM_TELLURIDE])
    inverters = [draw.inverter(technology=film) for _ in range(draw.count(1, 2))]
    inverters += [draw.inverter() for _ in range(draw.count(1, 5))]
    return draw.with_faults(draw.plant(inverters))


def _back_rows(draw: Draw, front_share: float) -> Trial:
    draw.begin(TEMPERATE, min_days=A_YEAR)
    count = draw.count(2, 4)
    # The rows clear each other only above an elevation near that of midwinter's noon.
    tilt, clears = np.radians([draw.tilt, draw.winter_noon + draw.uniform(-3, 6)])
    ground_cover = float(1 / (np.cos(tilt) + np.sin(tilt) / np.tan(clears)))
    inverters = []
    for _ in range(count):
        front = int(np.clip(round(4 * front_share + draw.uniform(-0.7, 0.7)), 0, 4))
        rows = [draw.array()] * front + [draw.array(ground_cover=ground_cover)] * (4 - front)
        inverters.append(replace(draw.inverter(), arrays=tuple(rows)))
    return draw.with_faults(draw.plant(inverters, input_quantity=draw.inputs))


def _winter_shade(draw: Draw) -> Trial:
    draw.begin(TEMPERATE, min_days=A_YEAR)
    azimuth, height = draw.climate.equator + draw.uniform(-35, 35), draw.winter_noon
    tree = Obstacle(azimuth, draw.uniform(12, 25), height + draw.uniform(4, 12), 0.8)
    hill = Obstacle(azimuth, draw.uniform(50, 80), height + draw.uniform(-2, 4))
    obstacle, count = draw.one_of([tree, hill]), draw.count(3, 6)
    inverters = [
        draw.inverter(2, obstacle=replace(obstacle, height=obstacle.height - 1.5 * place))
        for place in range(draw.count(1, count - 1))
    ]
    inverters += [draw.inverter(2) for _ in range(count - len(inverters))]
    return draw.with_faults(draw.plant(inverters, input_quantity=draw.one_of([None, draw.inputs])))


def _unlike_sizes(draw: Draw) -> Trial:
    draw.begin(min_days=240)
    inverters = [
        draw.inverter(
            dc_kw=draw.uniform(3, 40),
            tilt=draw.uniform(5, 40),
            azimuth=(draw.climate.equator + draw.uniform(-60, 60)) % 360,
        )
        for _ in range(draw.count(2, 4))
    ]
    return draw.with_faults(draw.plant(inverters, is_declared=False), (*LARGE_LOSSES, 1))


def _larger_roof_joins(draw: Draw) -> Trial:
    draw.begin()
    inverters = [draw.inverter() for _ in range(draw.count(1, 3))]
    larger = draw.inverter(dc_kw=draw.string_kw * draw.uniform(1.5, 4))
    joins_on = draw.count(20, draw.days // 3)
    plant = draw.plant([*inverters, replace(larger, joins_on=joins_on)], is_declared=False)
    return draw.with_faults(plant, (*LARGE_LOSSES, 1), avoid=range(joins_on + 25))


def _one_or_two_strings(draw: Draw) -> Trial:
    draw.begin(steps=WITHIN_DAY)
    single, double = draw.array(), draw.array(dc_kw=2 * draw.string_kw, strings=2)
    inverters = []
    for _ in range(draw.count(1, 4)):
        more = [draw.one_of([single, double]) for _ in range(draw.count(1, 3))]
        inverters.append(replace(draw.inverter(), arrays=(single, double, *more)))
    return draw.with_faults(draw.plant(inverters, input_quantity=draw.inputs, is_declared=False))


def _another_tilt(draw: Draw) -> Trial:
    draw.begin()
    odd = draw.inverter(tilt=draw.tilt + draw.one_of([-10, -5, 5, 15]))
    plant = draw.plant([odd, *(draw.inverter() for _ in range(12))])
    return draw.with_faults(plant, LARGE_LOSSES, on=["INV1"])


def _three_roofs(draw: Draw, is_declared: bool) -> Trial:
    draw.begin()
    azimuths = [90, 270, draw.climate.equator][: draw.one_of([2, 3, 3])]
    inverters = [draw.inverter(dc_kw=draw.uniform(3, 12), azimuth=facing) for facing in azimuths]
    return draw.with_faults(draw.plant(inverters, is_declared=is_declared), LARGE_LOSSES)


def _moved_strings(draw: Draw) -> Trial:
    draw.begin(steps=WITHIN_DAY)
    inverters = [replace(draw.inverter(4), spare_inputs=3) for _ in range(draw.count(1, 3))]
    moved_at, moved = draw.uniform(25, draw.days - 25), draw.count(1, 2)
    arrays = (*[draw.array()] * (4 - moved), *[draw.array(moved_at=moved_at)] * moved)
    inverters[0] = replace(inverters[0], arrays=arrays)
    plant = draw.plant(
        inverters, input_quantity=draw.inputs, is_declared=draw.one_of([True, False])
    )
    return draw.with_faults(plant, (0.2, 1, 1), on=["INV1/S1", "INV1/S2"])


def _snow(draw: Draw) -> Trial:
    draw.begin(SNOWY, min_days=A_YEAR)
    tilts = [draw.one_of([10, 15]), draw.one_of([35, 45, 60]), *[25] * draw.count(0, 3)]
    inverters = [draw.inverter(2, tilt=tilt) for tilt in tilts]
    inputs = draw.one_of([None, draw.inputs])
    plant = draw.plant(inverters, input_quantity=inputs, snowfalls=draw.snowfalls())
    return draw.with_faults(plant, (*LARGE_LOSSES, 1))


def _zero_beside_gap(draw: Draw) -> Trial:
    draw.begin(steps=[HOUR])
    inverters = [draw.inverter() for _ in range(draw.count(2, 4))]
    zeros, silences, avoid = [], [], list[int]()
    for day in range(draw.count(15, 30), draw.days - 10, 90):
        sunrise, sunset = draw.sunrise_and_sunset(day)
        hour = draw.one_of([np.ceil(24 * sunrise + 0.3), np.floor(24 * sunset - 1.3)])
        device, start = f"INV{draw.count(1, len(inverters))}", day + float(hour) / 24
        zeros.append(PlantedFault(device, start, start + 1 / 24))
        end = day + draw.count(3, 7)
        silences.append(PlantedFault(device, start + 1 / 24, end, trouble=Trouble.SILENCE))
        avoid += range(day - 1, end + 2)
    plant = draw.plant(inverters, stray_zeros=tuple(zeros), faults=tuple(silences))
    return draw.with_faults(plant, avoid=avoid)


def _wrong_clock(draw: Draw, seconds: int) -> Trial:
    draw.begin(steps=WITHIN_DAY if seconds < DAY else (*WITHIN_DAY, DAY))
    start = draw.one_of([0, draw.count(20, draw.days // 2)])
    wrong = PlantedFault("INV1", start, draw.days, trouble=Trouble.CLOCK, is_minor=True)
    inverters = [draw.inverter() for _ in range(draw.count(3, 8))]
    plant = draw.plant(inverters, faults=(wrong,), clock_error=draw.one_of([-seconds, seconds]))
    return draw.with_faults(plant, on=["INV2", "INV3"])


def _sensor_gain(draw: Draw, gain: float) -> Trial:
    draw.begin(steps=WITHIN_DAY, min_days=200)
    start = round(draw.uniform(0.35, 0.7) * draw.days)
    bad = PlantedFault("plant", start, draw.days, 1 - gain, Trouble.SENSOR_GAIN)
    inverters = [draw.inverter() for _ in range(draw.one_of([1, 1, 2, 4]))]
    sensors = WEATHER_STATION[: draw.count(1, 2)]
    plant = draw.plant(inverters, sensors=sensors, faults=(bad,))
    return draw.with_faults(plant, (*LARGE_LOSSES, 1), avoid=range(start - 45, start + 25))


def _satellite(draw: Draw) -> Trial:
    draw.begin(steps=(900, HOUR), min_days=A_YEAR)
    snowfalls = draw.snowfalls() if draw.climate in SNOWY else ()
    plant = draw.plant(
        [draw.inverter()], sensors=WEATHER_STATION, has_satellite=True, snowfalls=snowfalls
    )
    return draw.with_faults(plant, (*LARGE_LOSSES, 1))


def _trackers(draw: Draw, is_declared: bool) -> Trial:
    draw.begin(SUNNY, steps=WITHIN_DAY, min_days=240)
    tracker = Tracker(draw.one_of([45, 55, 60]), True, draw.uniform(0.28, 0.45))
    inverters = [draw.inverter(dc_kw=100, strings=10) for _ in range(draw.one_of([1, 2, 4]))]
    sensors = WEATHER_STATION[: draw.count(1, 2)]
    plant = draw.plant(inverters, sensors=sensors, tracker=tracker, declares_tracker=is_declared)
    return draw.with_faults(plant, (*LARGE_LOSSES, 1))


def _battery(draw: Draw) -> Trial:
    draw.begin(steps=WITHIN_DAY)
    inverters = [draw.inverter() for _ in range(draw.count(2, 3))]
    inverters[0] = replace(inverters[0], battery_kwh=draw.string_kw * draw.uniform(1, 2.5))
    return draw.with_faults(draw.plant(inverters), on=["INV1", "INV2"])


def _dead_beside_weak(draw: Draw) -> Trial:
    draw.begin(steps=WITHIN_DAY, max_days=200)
    inverters = [draw.inverter(4) for _ in range(draw.count(2, 3))]
    start = draw.uniform(30, draw.days - 50)
    dead = [PlantedFault(f"INV2/S{n + 1}", start, draw.days) for n in range(draw.count(1, 2))]
    stop = start + draw.uniform(3, 30)
    dead.append(PlantedFault("INV1", stop, stop + draw.uniform(3, 12)))
    return draw.plant(inverters, input_quantity=draw.inputs), dead


def _dawn_stop(draw: Draw) -> Trial:
    draw.begin(steps=WITHIN_DAY, max_days=200)
    inverters = [draw.inverter(dc_kw=28, strings=5) for _ in range(draw.count(2, 4))]
    stops = []
    for day in range(draw.count(10, 30), draw.days - 5, 25):
        start = day + draw.sunrise_and_sunset(day)[0] + draw.uniform(0.3, 1.5) / 24
        stops.append(PlantedFault("INV1", start, start + 1 / 24, is_minor=True))
    return draw.plant(inverters), stops


def _uneven_string(draw: Draw, from_first_day: bool) -> Trial:
    draw.begin(steps=WITHIN_DAY, max_days=200)
    start = 0 if from_first_day else draw.uniform(30, draw.days - 50)
    faults = [PlantedFault("INV1/S1", start, draw.days, 0.35, Trouble.UNEVEN_LOSS)]
    weak = ("INV1/S4", "INV2/S2", "INV2/S6", "INV3/S3", "INV3/S7")
    faults += [PlantedFault(name, start, draw.days, 0.1) for name in weak]
    return draw.plant([draw.inverter(7) for _ in range(3)], input_quantity=draw.inputs), faults


def _six_stop(draw: Draw) -> Trial:
    draw.begin(steps=WITHIN_HOUR, max_days=200)
    inverters = [draw.inverter(dc_kw=draw.uniform(15, 30), strings=4) for _ in range(9)]
    start = draw.count(20, draw.days - 10) + draw.uniform(0.42, 0.55)
    end = start + draw.one_of([2 / 24, 1, 3])
    return draw.plant(inverters), [PlantedFault(f"INV{n + 1}", start, end) for n in range(6)]


LOOK_ALIKES: dict[str, Callable[[Draw], Trial]] = {
    "low-light efficiency": _low_light_efficiency,
    "thin film": _thin_film,
    "back rows, few in front": partial(_back_rows, front_share=0.25),
    "back rows, most in front": partial(_back_rows, front_share=0.7),
    "winter shade": _winter_shade,
    "unlike sizes, undeclared": _unlike_sizes,
    "a larger roof joins": _larger_roof_joins,
    "one or two strings": _one_or_two_strings,
    "another tilt": _another_tilt,
    "east and west, declared": partial(_three_roofs, is_declared=True),
    "east and west, undeclared": partial(_three_roofs, is_declared=False),
    "moved strings": _moved_strings,
    "snow, no thermometer": _snow,
    "a zero beside a gap": _zero_beside_gap,
    "dates a day off": partial(_wrong_clock, seconds=DAY),
    "clock an hour off": partial(_wrong_clock, seconds=HOUR),
    "sensor reads high": partial(_sensor_gain, gain=1.5),
    "sensor reads low": partial(_sensor_gain, gain=0.6),
    "satellite as a sensor": _satellite,
    "trackers, declared": partial(_trackers, is_declared=True),
    "trackers, undeclared": partial(_trackers, is_declared=False),
    "battery inverter": _battery,
    "dead beside a weak peer": _dead_beside_weak,
    "a stop at dawn": _dawn_stop,
    "uneven string, from the start": partial(_uneven_string, from_first_day=True),
    "uneven string, later": partial(_uneven_string, from_first_day=False),
    "six stop together": _six_stop,
}
