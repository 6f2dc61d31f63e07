"""The choices that tune a plant's analysis."""

from datetime import time
from typing import Any

import strawberry

from sunwarden.assets import plant_settings
from sunwarden_api.graphql.core.fields import described, from_attributes, input_values, optional
from sunwarden_kernels.detection.conditions import Detector, Sensitivity
from sunwarden_kernels.performance.filters import Preset


@strawberry.type(description="A single-axis tracker.")
class Tracker:
    max_angle: float = described("In degrees from the horizontal.")
    backtracks: bool = described("Whether it turns back to avoid shade.")
    ground_cover: float = described("The rows' width over their pitch.")
    axis_azimuth: float = described("In degrees clockwise from north.")


@strawberry.input(description="A single-axis tracker. What is left out is as usual.")
class TrackerInput:
    max_angle: float | None = optional("In degrees from the horizontal.")
    backtracks: bool | None = optional("Whether it turns back to avoid shade.")
    ground_cover: float | None = optional("The rows' width over their pitch.")
    axis_azimuth: float | None = optional("In degrees clockwise from north.")


@strawberry.type(description="Where the quarters of a month's days end, in place of the sun's.")
class QuarterEnds:
    month: int = described("From 1 to 12.")
    ends: list[time] = described("The plant's clock times at which the first three end.")


@strawberry.input(description="Where the quarters of a month's days end, in place of the sun's.")
class QuarterEndsInput(QuarterEnds):
    pass


@strawberry.type(description="The choices that tune a plant's analysis, with their defaults.")
class PlantSettings:
    detector: Detector = described("Which rules raise its alarms.")
    sensitivity: Sensitivity = described("How small a loss raises one.")
    silence_minutes: int = described("Of daylight without readings, before `NO_DATA`.")
    neighbour_km: float = described("How far a plant may be to count as a neighbour.")
    alert_value: float = described("The quantile above which the indicators' verdicts change.")
    quarters: list[QuarterEnds] = described("For the months that have their own.")
    indicator_hours: list[time] = described("The clock times between which a day's mean is taken.")
    low_ratio: float = described("The share of its peers under which a device is LOW.")
    noct: float = described("The modules' nominal operating temperature, in °C.")
    tracker: Tracker | None = described("Null for fixed modules.")
    plane_factors: list[float] | None = described("By month: the plane's over horizontal light.")
    degradation_filters: Preset = described("Which hours degradation rests on.")
    warranty_rate: float = described("What the warranty allows, in % a year, negative.")
    cleaning_cost: float | None = described("Of one cleaning, in the plant's currency.")


def settings_of(stored: plant_settings.PlantSettings) -> PlantSettings:
    return from_attributes(
        PlantSettings,
        stored,
        quarters=[QuarterEnds(month=m, ends=list(e)) for m, e in sorted(stored.quarters.items())],
        tracker=stored.tracker and from_attributes(Tracker, stored.tracker),
    )


@strawberry.input(description="What is left out stays as it is; null goes back to the default.")
class PlantSettingsInput:
    detector: Detector | None = optional("Which rules raise its alarms.")
    sensitivity: Sensitivity | None = optional("How small a loss raises one.")
    silence_minutes: int | None = optional("Of daylight without readings, before `NO_DATA`.")
    neighbour_km: float | None = optional("Up to 100; 0 for no neighbours.")
    alert_value: float | None = optional("A quantile, such as 0.85.")
    quarters: list[QuarterEndsInput] | None = optional("In place of all that there are.")
    indicator_hours: list[time] | None = optional("Two clock times.")
    low_ratio: float | None = optional("A share, such as 0.95.")
    noct: float | None = optional("In °C.")
    tracker: TrackerInput | None = optional("Null for fixed modules.")
    plane_factors: list[float] | None = optional("Twelve, from January on.")
    degradation_filters: Preset | None = optional("Which hours degradation rests on.")
    warranty_rate: float | None = optional("In % a year, such as -0.5.")
    cleaning_cost: float | None = optional("Of one cleaning, in the plant's currency.")

    def changes(self) -> dict[str, Any]:
        values = input_values(self)
        if values.get("quarters") is not None:
            values["quarters"] = {each.month: each.ends for each in values["quarters"]}
        if self.tracker:
            values["tracker"] = {
                n: v for n, v in input_values(self.tracker).items() if v is not None
            }
        return values
