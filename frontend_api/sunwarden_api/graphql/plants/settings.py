"""The choices that tune a plant's analysis."""

from datetime import time
from typing import Any

import strawberry
from strawberry import UNSET

from sunwarden.assets import plant_settings
from sunwarden_api.graphql.core.fields import from_attributes, input_values
from sunwarden_kernels.detection.conditions import Detector, Sensitivity
from sunwarden_kernels.performance.filters import Preset


@strawberry.type
class Tracker:
    """A single-axis tracker."""

    max_angle: float
    """The largest rotation, in degrees from the horizontal."""
    backtracks: bool
    """Whether the tracker turns back to keep rows from shading each other."""
    ground_cover: float
    """The ground cover ratio: the rows' width divided by their pitch."""
    axis_azimuth: float
    """The direction of the axis, in degrees clockwise from north."""


@strawberry.input
class TrackerInput:
    """A single-axis tracker. Omitted fields take typical values."""

    max_angle: float | None = UNSET
    """The largest rotation, in degrees from the horizontal."""
    backtracks: bool | None = UNSET
    """Whether the tracker turns back to keep rows from shading each other."""
    ground_cover: float | None = UNSET
    """The ground cover ratio: the rows' width divided by their pitch."""
    axis_azimuth: float | None = UNSET
    """The direction of the axis, in degrees clockwise from north."""

    def stated(self) -> dict[str, Any]:
        return {name: value for name, value in input_values(self).items() if value is not None}


@strawberry.type
class QuarterEnds:
    """Fixed ends for the quarters of the day in one month, instead of those from the sun's
    position.
    """

    month: int
    """The month, from 1 to 12."""
    ends: list[time]
    """The plant's clock times at which the first three quarters end."""


@strawberry.input
class QuarterEndsInput(QuarterEnds):
    """Fixed ends for the quarters of the day in one month, instead of those from the sun's
    position.
    """


@strawberry.type
class PlantSettings:
    """The settings of a plant's analysis, with defaults filled in."""

    detector: Detector
    """The rules that raise the plant's alarms."""
    sensitivity: Sensitivity
    """How small a loss raises an alarm."""
    silence_minutes: int
    """The minutes of daylight without readings before a `NO_DATA` alarm."""
    neighbour_km: float
    """The greatest distance at which a plant counts as a neighbour, in km."""
    alert_value: float
    """The quantile above which the indicators' verdicts change."""
    quarters: list[QuarterEnds]
    """Fixed ends for the quarters of the day, for the months that have them."""
    indicator_hours: list[time]
    """The two clock times between which a day's performance indicator is averaged."""
    low_ratio: float
    """The share of its peers' output below which a device is rated LOW."""
    noct: float
    """The modules' nominal operating cell temperature, in °C."""
    typical_temperature: float | None
    """The modules' yearly mean temperature in °C, weighted by irradiance, if it is stated."""
    tracker: Tracker | None
    """The plant's tracker. Null for fixed modules."""
    plane_factors: list[float] | None
    """The ratio of in-plane to horizontal irradiation for each of the 12 months, from January on.
    """
    degradation_filters: Preset
    """The filters that choose the hours for the degradation analysis."""
    warranty_rate: float
    """The degradation that the warranty allows, in % per year, such as -0.5."""
    cleaning_cost: float | None
    """The cost of one cleaning, in the plant's currency."""
    unpaid_after_negative_hours: float | None
    """If set, the tariff is paid, except in runs of negative prices this long or longer."""
    curtailment_lowers_ratio: bool
    """Whether curtailed energy counts as lost in the performance ratio."""


def settings_of(stored: plant_settings.PlantSettings) -> PlantSettings:
    return from_attributes(
        PlantSettings,
        stored,
        quarters=[QuarterEnds(month=m, ends=list(e)) for m, e in sorted(stored.quarters.items())],
        tracker=stored.tracker and from_attributes(Tracker, stored.tracker),
    )


@strawberry.input
class PlantSettingsInput:
    """Changes to a plant's settings.

    Omitted fields keep their values, and null restores the default.
    """

    detector: Detector | None = UNSET
    """The rules that raise the plant's alarms."""
    sensitivity: Sensitivity | None = UNSET
    """How small a loss raises an alarm."""
    silence_minutes: int | None = UNSET
    """The minutes of daylight without readings before a `NO_DATA` alarm."""
    neighbour_km: float | None = UNSET
    """The greatest distance at which a plant counts as a neighbour, in km.

    At most 100; 0 means no neighbours.
    """
    alert_value: float | None = UNSET
    """The quantile above which the indicators' verdicts change, such as 0.85."""
    quarters: list[QuarterEndsInput] | None = UNSET
    """Fixed ends for the quarters of the day, by month. They replace all stored ones."""
    indicator_hours: list[time] | None = UNSET
    """The two clock times between which a day's performance indicator is averaged."""
    low_ratio: float | None = UNSET
    """The share of its peers' output below which a device is rated LOW. A typical value is 0.95."""
    noct: float | None = UNSET
    """The modules' nominal operating cell temperature, in °C."""
    typical_temperature: float | None = UNSET
    """The modules' yearly mean temperature in °C, weighted by irradiance, as a contract states it.

    Without it, that of the plant's first whole year of readings is used.
    """
    tracker: TrackerInput | None = UNSET
    """The plant's tracker. Null for fixed modules."""
    plane_factors: list[float] | None = UNSET
    """The ratio of in-plane to horizontal irradiation for each of the 12 months, from January on.
    """
    degradation_filters: Preset | None = UNSET
    """The filters that choose the hours for the degradation analysis."""
    warranty_rate: float | None = UNSET
    """The degradation that the warranty allows, in % per year, such as -0.5."""
    cleaning_cost: float | None = UNSET
    """The cost of one cleaning, in the plant's currency."""
    unpaid_after_negative_hours: float | None = UNSET
    """If set, the tariff is paid, except in runs of negative prices this long or longer.

    From 0, for any negative price, to 24. If it is null, the prices themselves are paid.
    """
    curtailment_lowers_ratio: bool | None = UNSET
    """Whether curtailed energy counts as lost in the performance ratio. The default is false."""

    def changes(self) -> dict[str, Any]:
        values = input_values(self)
        if values.get("quarters") is not None:
            values["quarters"] = {each.month: each.ends for each in values["quarters"]}
        if self.tracker:
            values["tracker"] = self.tracker.stated()
        return values
