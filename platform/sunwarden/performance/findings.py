"""The stored form of what a device's history tells."""

from datetime import date

from pydantic import BaseModel

from sunwarden_kernels.performance.degradation import Estimate
from sunwarden_kernels.performance.plane import SourceKind


class Cleaning(BaseModel):
    day: date
    gain: float


class Findings(BaseModel):
    """A device's degradation, soiling and sensor drift."""

    source: str
    source_kind: SourceKind
    # Why there are no rates.
    refusal: str | None
    year_on_year: Estimate | None
    monthly_pr: Estimate | None
    annual_pr: Estimate | None
    sensor_drift: Estimate | None
    sensor_has_drifted: bool
    hours: int
    removed_hours: list[tuple[str, int]]
    first_month: date
    # The filtered, corrected ratio of each month, over the first year's mean.
    monthly_index: list[float | None]
    soiling_loss: float | None
    soiling_rate: float | None
    soiling_now: float | None
    cleanings: list[Cleaning]
    # What it gives, clean, on a usual day of its last month.
    clean_day_kwh: float | None

    @property
    def caution(self) -> str | None:
        """What to tell whoever reads the rates, if the sensor has drifted."""
        if not (self.sensor_drift and self.sensor_has_drifted):
            return None
        drift = self.sensor_drift.rate
        look = "worse" if drift > 0 else "better"
        return (
            f"The irradiance sensor has drifted by {drift:+.2f} % a year against a clear sky, "
            f"so degradation and the performance ratio look {look} than they are."
        )

    def breaches(self, warranty_rate: float) -> bool:
        """Tell whether degradation is significantly worse than the warranty.

        A sensor that has come to read higher must not be what decides it.
        """
        drift = self.sensor_drift.rate if self.sensor_drift and self.sensor_has_drifted else 0
        rate = self.year_on_year
        return rate is not None and rate.high + max(drift, 0) < warranty_rate
