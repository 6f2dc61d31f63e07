"""Uploading, correcting and removing curves."""

from datetime import datetime

import strawberry
from strawberry import UNSET

from sunwarden.assets.models import Equipment
from sunwarden.curves import models, uploads
from sunwarden.curves.files.reader import CurveOptions
from sunwarden.curves.metadata import CurveMetadata
from sunwarden.tenants.access import Permission
from sunwarden.utils.validation import validated
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import input_values
from sunwarden_api.graphql.core.files import FileInput
from sunwarden_api.graphql.core.model_types import wrap_all
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_moment
from sunwarden_api.graphql.curves.types import Curve


@strawberry.input
class _Conditions:
    measured_at: datetime | None = None
    """When the curve was traced, with a UTC offset."""
    irradiance: float | None = UNSET
    """The irradiance in the modules' plane, in W/m²."""
    temperature: float | None = UNSET
    """The cell temperature, in °C."""
    module: str | None = UNSET
    """The name of a module type, from the organization or the CEC library."""
    modules: int | None = UNSET
    """The number of modules in series."""
    strings: int | None = UNSET
    """The number of strings in parallel."""

    def stated(self) -> CurveMetadata:
        if self.measured_at:
            check_moment(self.measured_at, "measuredAt")
        given = {n: v for n, v in input_values(self).items() if n in CurveMetadata.model_fields}
        return validated(CurveMetadata, given, "The curve")


@strawberry.input
class CurveFileOptions:
    """How to read a tracer's file, where that cannot be detected."""

    voltage: str | None = None
    """The header or number of the column of voltages."""
    current: str | None = None
    """The header or number of the column of currents."""
    decimal: str | None = None
    """The decimal mark: `.` or `,`."""
    separator: str | None = None
    """The character between fields."""
    encoding: str | None = None
    """The text encoding, such as `cp1252`."""
    sheet: str | None = None
    """The sheet to read, in a workbook."""
    member: str | None = None
    """The file to read, in a zip archive."""


@strawberry.input
class UploadCurvesInput(_Conditions):
    """A tracer's file to upload. Conditions given here override those in the file."""

    equipment: strawberry.ID
    """The id of the traced string, or of the equipment above the strings that the file's labels
    name.
    """
    file: FileInput
    """The tracer's file, with one curve or many."""
    options: CurveFileOptions | None = None
    """How to read the file. Most files need none."""


@strawberry.input
class UpdateCurveInput(_Conditions):
    """Corrections to a curve's conditions. Omitted fields keep their values.

    Null empties any but `measuredAt`, whatever the file or the sensors say.
    """

    id: strawberry.ID
    """The curve's id."""
    use_sensors: bool = False
    """True to take an empty irradiance or temperature from the plant's sensors at `measuredAt`."""


@strawberry.type
class UploadCurvesPayload(Payload):
    """The result of `uploadCurves`."""

    curves: list[Curve] | None = None
    """The stored curves, in the file's order. Their diagnoses are still pending."""
    warnings: list[str] = strawberry.field(default_factory=list)
    """The curves of the file that were left out, and why."""


@strawberry.type
class UpdateCurvePayload(Payload):
    """The result of `updateCurve`."""

    curve: Curve | None = None
    """The curve after the change."""


@strawberry.type
class CurveMutations:
    @mutation(Permission.OPERATE)
    def upload_curves(self, info: Info, input: UploadCurvesInput) -> UploadCurvesPayload:
        """Stores a file's curves for a worker to diagnose. A curve is stored only once."""
        actor = info.context.actor
        equipment = row_of(input.equipment, Equipment, "equipment")
        options = validated(CurveOptions, vars(input.options or CurveFileOptions()), "`options`")
        with input.file.on_disk() as path:
            upload = uploads.Upload(
                path, input.file.name, actor.name, input.measured_at, input.stated(), options
            )
            curves, warnings = uploads.store_curves(equipment, upload)
        return UploadCurvesPayload(curves=wrap_all(curves), warnings=warnings)

    @mutation(Permission.OPERATE)
    def update_curve(self, input: UpdateCurveInput) -> UpdateCurvePayload:
        """Corrects a curve's conditions, and queues a new diagnosis."""
        curve = row_of(input.id, models.Curve, "id")
        uploads.correct_curve(curve, input.stated(), input.measured_at, input.use_sensors)
        return UpdateCurvePayload(curve=Curve(row=curve))

    @mutation(Permission.OPERATE)
    def delete_curve(self, input: DeleteInput) -> DeletePayload:
        """Deletes a curve. An alarm that was based only on that curve is withdrawn."""
        uploads.delete_curve(row_of(input.id, models.Curve, "id"))
        return DeletePayload(deleted_id=input.id)
