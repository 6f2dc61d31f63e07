"""Stored I-V curves."""

from collections import defaultdict
from datetime import datetime
from uuid import UUID

import strawberry

from sunwarden.assets import models as assets
from sunwarden.curves import models
from sunwarden.curves.comparisons import compare_with_siblings, listed_curves
from sunwarden.curves.files.traces import Trace
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described, field, from_attributes
from sunwarden_api.graphql.core.lazy_types import Alarm, Equipment
from sunwarden_api.graphql.core.model_types import column, foreign_key, local_time, wrap_all
from sunwarden_api.graphql.core.relay import Node
from sunwarden_api.graphql.core.scalars import Numbers, number, numbers
from sunwarden_api.graphql.curves.diagnosis import CurveDiagnosis, curve_diagnosis
from sunwarden_kernels.arrays import Floats


@strawberry.type(description="An I-V curve's points from short circuit on, as two lists.")
class CurvePoints:
    voltages: Numbers = described("In V.")
    currents: Numbers = described("In A.")


@strawberry.type(description="A curve over the median of its siblings', for one module at STC.")
class SiblingComparison:
    siblings: list["Curve"] = described("Each sibling's nearest curve within 7 days.")
    power: float | None = described("1 is like them.")
    current: float | None = described("Of Isc; 1 is like them.")
    voltage: float | None = described("Of Voc; 1 is like them.")
    fill_factor: float | None = described("1 is like them.")
    added_resistance: float | None = described("Above theirs, in Ω per module.")


@strawberry.type(description="The resistances that one curve showed.")
class ResistanceReading:
    curve: "Curve" = described("The curve.")
    measured_at: datetime = described("When it was traced.")
    series_resistance: float = described("Of the whole, in Ω.")
    added_resistance: float | None = described("Above a new module's, in Ω per module.")
    shunt_resistance: float | None = described("Of the whole, in Ω.")


@strawberry.type(description="An I-V curve of a string, a module, or strings in parallel.")
class Curve(Node):
    row: strawberry.Private[models.Curve]
    equipment: Equipment = foreign_key("What was traced.")
    measured_at: datetime = local_time(
        "As given, else as its file says, else when it was uploaded."
    )
    file_name: str = column("The name of its file.", "file")
    label: str | None = column("What its file calls it.", blank_as_null=True)
    author: str = column("Who uploaded it.")
    is_pending: bool = column("True until a worker has diagnosed it as it now stands.")
    explains: Alarm | None = foreign_key(
        "The alarm that was open when it was traced, and that its findings explain."
    )

    @field("In the modules' plane, in W/m².")
    def irradiance(self) -> float | None:
        return number(self.row.stated.get("irradiance"))

    @field("Of the cells, in °C.")
    def temperature(self) -> float | None:
        return number(self.row.stated.get("temperature"))

    @field("Null until a worker has first diagnosed it.")
    def diagnosis(self) -> CurveDiagnosis | None:
        return curve_diagnosis(self.row.result) if self.row.result else None

    @field("As traced, in order and without strays. Empty if only key points were given.")
    def points(self, info: Info) -> CurvePoints:
        return _points(info, self.load(_traces).tidied())

    @field("The curve of new modules in the same conditions.")
    def expected_points(self, info: Info) -> CurvePoints | None:
        expected = self.row.result and self.row.result.expected_curve()
        return _points(info, expected) if expected else None

    @field("Its points translated to STC.")
    def points_at_stc(self, info: Info) -> CurvePoints | None:
        moved = self.row.result and self.row.result.at_stc(*self.load(_traces).tidied())
        return _points(info, moved) if moved else None

    @field("Null in dim light, or if no sibling was traced within 7 days.", costly=True)
    def beside_siblings(self) -> SiblingComparison | None:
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
