"""Turns a simulation into a plant's description and its frames of readings."""

from sunwarden.assets.specs import PlantSpec
from sunwarden.sources.frames import ChannelName, Frame
from sunwarden_kernels.series import DayReadings
from sunwarden_kernels.simulation.plant import Simulation


def simulated_spec(simulation: Simulation, **plant_fields: object) -> PlantSpec:
    site = simulation.site
    sizes = ("dc_kw", "ac_kw", "modules")
    equipment = [
        {"name": device.key, "kind": device.kind.value}
        | {name: size for name in sizes if (size := getattr(device, name)) > 0}
        for device in simulation.equipment[1:]
        if device.declared
    ]
    place = {"latitude": site.latitude, "longitude": site.longitude, "timezone": str(site.zone)}
    facing = {"tilt": site.tilt, "azimuth": site.azimuth}
    return PlantSpec.model_validate(place | facing | {"equipment": equipment} | plant_fields)


def frames_of(simulation: Simulation, readings: DayReadings) -> list[Frame]:
    keys = simulation.devices.keys
    return [
        Frame(
            [ChannelName(tuple(keys[row].split("/")), series.quantity) for row in series.devices],
            series.times.astype("int64"),
            series.values.astype("float64"),
        )
        for series in readings.series
    ]
