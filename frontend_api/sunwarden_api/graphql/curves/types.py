"""Stored I-V curves."""

from collections import defaultdict
from datetime import datetime
from typing import cast
from uuid import UUID

import strawberry

from sunwarden.assets import models as assets
from sunwarden.curves import models
from sunwarden.curves.comparisons import compare_with_siblings, listed_curves
from sunwarden.curves.files.traces import Trace
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import field, from_attributes
from sunwarden_api.graphql.core.lazy_types import Alarm, Equipment
from sunwarden_api.graphql.core.model_types import column, foreign_key, local_time, wrap_all
from sunwarden_api.graphql.core.relay import Node
from sunwarden_api.graphql.core.scalars import Numbers, number, numbers
from sunwarden_api.graphql.curves.diagnosis import CurveDiagnosis, curve_diagnosis
from sunwarden_kernels.arrays import Floats


@strawberry.type
class CurvePoints:
    """An I-V curve's points from short circuit on, as two lists."""

    voltages: Numbers
    """The voltage of each point, in V."""
    currents: Numbers
    """The current of each point, in A."""


@strawberry.type
class SiblingComparison:
    """A curve compared with the median of its sibling strings' curves, per module at STC."""

    siblings: list["Curve"]
    """Each sibling's curve that is nearest in time, within 7 days."""
    power: float | None
    """The power divided by the siblings' median. 1 equals the siblings."""
    current: float | None
    """Isc divided by the siblings' median. 1 equals the siblings."""
    voltage: float | None
    """Voc divided by the siblings' median. 1 equals the siblings."""
    fill_factor: float | None
    """The fill factor divided by the siblings' median. 1 equals the siblings."""
    added_resistance: float | None
    """The series resistance above the siblings', in Ω per module."""


@strawberry.type
class ResistanceReading:
    """The resistances that one curve showed."""

    curve: "Curve"
    """The curve that the resistances come from."""
    measured_at: datetime
    """When the curve was traced."""
    series_resistance: float
    """The series resistance of all that was traced, in Ω."""
    added_resistance: float | None
    """The series resistance above a new module's, in Ω per module."""
    shunt_resistance: float | None
    """The shunt resistance of all that was traced, in Ω."""


@strawberry.type
class Curve(Node):
    """An I-V curve of a string, a module, or strings in parallel."""

    row: strawberry.Private[models.Curve]
    equipment: Equipment = foreign_key()
    """The equipment that was traced."""
    measured_at: datetime = local_time()
    """When the curve was traced: as given, or else as its file says, or else the time of upload."""
    file_name: str = column("file")
    """The name of the uploaded file."""
    label: str | None = column(blank_as_null=True)
    """The curve's label in its file."""
    author: str = column()
    """Who uploaded the curve."""
    is_pending: bool = column()
    """True until a worker has diagnosed the curve with its present conditions."""
    explains: Alarm | None = foreign_key()
    """The alarm that was open when the curve was traced, and that its findings explain."""

    @field()
    def irradiance(self) -> float | None:
        """The irradiance in the modules' plane, in W/m²: as stated, or else from sensors."""
        return number(self.row.weather("irradiance")[0])

    @field()
    def irradiance_source(self) -> str | None:
        """The plant's sensors that gave the irradiance, in words. Null if none did."""
        return self.row.weather("irradiance")[1]

    @field()
    def temperature(self) -> float | None:
        """The cell temperature, in °C: as stated, or else from sensors."""
        return number(self.row.weather("temperature")[0])

    @field()
    def temperature_source(self) -> str | None:
        """The plant's sensors that gave the temperature, in words. Null if none did."""
        return self.row.weather("temperature")[1]

    @field()
    def module(self) -> str | None:
        """The module type that a user gave this curve, in place of its equipment's."""
        return cast(str | None, self.row.given.get("module"))

    @field()
    def modules(self) -> int | None:
        """The number of modules in series that a user gave this curve."""
        return cast(int | None, self.row.given.get("modules"))

    @field()
    def strings(self) -> int | None:
        """The number of strings in parallel that a user gave this curve."""
        return cast(int | None, self.row.given.get("strings"))

    @field()
    def diagnosis(self) -> CurveDiagnosis | None:
        """The curve's diagnosis. Null until a worker has made the first one."""
        return curve_diagnosis(self.row.result) if self.row.result else None

    @field()
    def points(self, info: Info) -> CurvePoints:
        """The traced points, sorted and without outliers. Empty if the file had only key points."""
        return _points(info, self.load(_traces).tidied())

    @field()
    def expected_points(self, info: Info) -> CurvePoints | None:
        """The curve of new modules in the same conditions."""
        expected = self.row.result and self.row.result.expected_curve()
        return _points(info, expected) if expected else None

    @field()
    def points_at_stc(self, info: Info) -> CurvePoints | None:
        """The curve's points, translated to STC."""
        moved = self.row.result and self.row.result.at_stc(*self.load(_traces).tidied())
        return _points(info, moved) if moved else None

    @field(costly=True)
    def beside_siblings(self) -> SiblingComparison | None:
        """A comparison with sibling strings.

        Null in dim light, or if no sibling was traced within 7 days.
        """
        if not (comparison := compare_with_siblings(self.row)):
            return None
        figures = {
            name: number(value) for name, value in vars(comparison).items() if name != "siblings"
        }
        return SiblingComparison(siblings=wrap_all(comparison.siblings), **figures)


def resistance_histories(devices: list[assets.Equipment]) -> dict[UUID, list[ResistanceReading]]:
    histories = defaultdict(list)
    for curve in wrap_all(listed_curves().filter(equipment__in=devices).reverse()):
        result = curve.row.result
        if result and result.series_resistance is not None and not result.is_dim:
            time = curve.row.measured_at.astimezone(curve.zone)
            reading = from_attributes(ResistanceReading, result, curve=curve, measured_at=time)
            histories[curve.row.equipment_id].append(reading)
    return histories


def _traces(curves: list[models.Curve]) -> dict[UUID, Trace]:
    """Lists leave the points in the database."""
    whole = models.Curve.objects.filter(id__in=[curve.id for curve in curves]).defer("diagnosis")
    return {curve.id: curve.trace() for curve in whole}


def _points(info: Info, points: tuple[Floats, Floats]) -> CurvePoints:
    info.context.budget.spend(2 * len(points[0]))
    return CurvePoints(voltages=numbers(points[0]), currents=numbers(points[1]))
