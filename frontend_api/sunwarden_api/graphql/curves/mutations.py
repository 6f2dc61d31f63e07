"""Uploading, correcting and removing curves."""

from datetime import datetime

import strawberry

from sunwarden.assets.models import Equipment
from sunwarden.curves import models, uploads
from sunwarden.curves.files.reader import CurveOptions
from sunwarden.curves.metadata import CurveMetadata
from sunwarden.tenants.access import Permission
from sunwarden.utils.validation import validated
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.files import FileInput
from sunwarden_api.graphql.core.model_types import wrap_all
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_moment
from sunwarden_api.graphql.curves.types import Curve


@strawberry.input
class _Conditions:
    measured_at: datetime | None = described("When it was traced, with an offset.", None)
    irradiance: float | None = described("In the modules' plane, in W/m².", None)
    temperature: float | None = described("Of the cells, in °C.", None)
    module: str | None = described("A module type's name, or one of the CEC library.", None)
    modules: int | None = described("How many are in series.", None)
    strings: int | None = described("How many are in parallel.", None)

    def stated(self) -> CurveMetadata:
        if self.measured_at:
            check_moment(self.measured_at, "measuredAt")
        return validated(
            CurveMetadata, {n: getattr(self, n) for n in CurveMetadata.model_fields}, "The curve"
        )


@strawberry.input(description="For what a tracer's file leaves open about its own form.")
class CurveFileOptions:
    voltage: str | None = described("The column of voltages: its header or number.", None)
    current: str | None = described("The column of currents: its header or number.", None)
    decimal: str | None = described("`.` or `,`.", None)
    separator: str | None = described("The character between fields.", None)
    encoding: str | None = described("Such as `cp1252`.", None)
    sheet: str | None = described("The sheet of a workbook.", None)
    member: str | None = described("The file inside a zip archive.", None)


@strawberry.input(description="A tracer's file. What is given here wins over what the file says.")
class UploadCurvesInput(_Conditions):
    equipment: strawberry.ID = described(
        "The string; or what is above the strings that labels name."
    )
    file: FileInput = described("With one curve or many.")
    options: CurveFileOptions | None = described("Seldom needed.", None)


@strawberry.input(description="Corrections to a curve. What is left out stays as it was.")
class UpdateCurveInput(_Conditions):
    id: strawberry.ID = described("The curve's id.")


@strawberry.type(description="The answer to `uploadCurves`.")
class UploadCurvesPayload(Payload):
    curves: list[Curve] | None = described("In the file's order, and still pending.", None)


@strawberry.type(description="The answer to `updateCurve`.")
class UpdateCurvePayload(Payload):
    curve: Curve | None = described("As it is now.", None)


@strawberry.type
class CurveMutations:
    @mutation(
        "Stores a file's curves for a worker to diagnose. A curve is stored only once.",
        Permission.OPERATE,
    )
    def upload_curves(self, info: Info, input: UploadCurvesInput) -> UploadCurvesPayload:
        actor = info.context.actor
        equipment = row_of(input.equipment, Equipment, "equipment")
        options = validated(CurveOptions, vars(input.options or CurveFileOptions()), "`options`")
        with input.file.on_disk() as path:
            upload = uploads.Upload(
                path, input.file.name, actor.name, input.measured_at, input.stated(), options
            )
            return UploadCurvesPayload(curves=wrap_all(uploads.store_curves(equipment, upload)))

    @mutation("Corrects a curve's conditions, and has it diagnosed again.", Permission.OPERATE)
    def update_curve(self, input: UpdateCurveInput) -> UpdateCurvePayload:
        curve = row_of(input.id, models.Curve, "id")
        uploads.correct_curve(curve, input.stated(), input.measured_at)
        return UpdateCurvePayload(curve=Curve(row=curve))

    @mutation("Removes a curve. An alarm that rested on it alone is withdrawn.", Permission.OPERATE)
    def delete_curve(self, input: DeleteInput) -> DeletePayload:
        uploads.delete_curve(row_of(input.id, models.Curve, "id"))
        return DeletePayload(deleted_id=input.id)
