"""The choices that tune a plant's analysis. In a plant file they are the `[settings]` table."""

from datetime import time
from typing import Annotated

from pydantic import AfterValidator, Field

from sunwarden.assets.values import Number, Spec
from sunwarden_kernels.detection.conditions import Detector, Sensitivity
from sunwarden_kernels.performance.filters import Preset
from sunwarden_kernels.performance.plane import Model
from sunwarden_kernels.pv_model import Tracker


def _ascending(times: tuple[time, ...]) -> tuple[time, ...]:
    if any(moment.tzinfo for moment in times):
        raise ValueError("give the plant's clock times, without an offset")
    if list(times) != sorted(set(times)):
        raise ValueError("the times must ascend")
    return times


Factor = Annotated[float, Field(gt=0, le=10)]
Month = Annotated[int, Field(ge=1, le=12)]
QuarterEnds = Annotated[tuple[time, time, time], AfterValidator(_ascending)]
Hours = Annotated[tuple[time, time], AfterValidator(_ascending)]


class TrackerSettings(Spec):
    """The geometry of a single-axis tracker. Angles are in degrees."""

    max_angle: float = Field(default=Tracker.max_angle, gt=0, le=90)
    backtracks: bool = Tracker.backtracks
    ground_cover: float = Field(default=Tracker.ground_cover, gt=0, lt=1)
    axis_azimuth: float = Field(default=Tracker.axis_azimuth, ge=0, le=360)

    @property
    def geometry(self) -> Tracker:
        return Tracker(**self.model_dump())


class PlantSettings(Spec):
    detector: Detector = Detector.STANDARD
    sensitivity: Sensitivity = Sensitivity.NORMAL
    silence_minutes: int = Field(default=60, ge=10, le=100_000)
    neighbour_km: float = Field(default=20, ge=0, le=100)
    alert_value: float = Field(default=0.85, gt=0.5, lt=1)
    quarters: dict[Month, QuarterEnds] = {}
    indicator_hours: Hours = (time(6), time(20))
    low_ratio: float = Field(default=0.95, gt=0, lt=1)
    noct: float = Field(default=Model.noct, ge=25, le=80)
    typical_temperature: Annotated[Number, Field(ge=-20, le=80)] | None = None
    tracker: TrackerSettings | None = None
    plane_factors: Annotated[list[Factor], Field(min_length=12, max_length=12)] | None = None
    degradation_filters: Preset = Preset.STANDARD
    warranty_rate: float = Field(default=-0.5, ge=-20, le=0)
    unpaid_after_negative_hours: Annotated[Number, Field(ge=0, le=24)] | None = None
    curtailment_lowers_ratio: bool = False
    cleaning_cost: float | None = Field(default=None, gt=0)
