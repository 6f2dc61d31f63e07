"""Mutations that queue, retry and undo imports."""

import strawberry

from sunwarden.assets.models import Plant
from sunwarden.intake import models as intake_models
from sunwarden.intake import undo, uploads
from sunwarden.sources.mapping import Mapping
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.files import FileInput
from sunwarden_api.graphql.core.mutations import Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.intake.types import Import
from sunwarden_api.graphql.mappings.types import FileMappingInput


@strawberry.input(description="A file of readings, for a worker to import.")
class ImportFileInput:
    plant: strawberry.ID = described("The plant that it is of.")
    file: FileInput = described("An export, or a weather service's file.")
    mapping: FileMappingInput | None = described("Else the saved one that suits it best.", None)


@strawberry.input(description="Which import to take back.")
class UndoImportInput:
    id: strawberry.ID = described("The import's id.")
    force: bool = described(
        "For an import of release 0.1.0: even if later readings are lost.", False
    )


@strawberry.input(description="Which failed upload to import again.")
class RetryImportInput:
    id: strawberry.ID = described("The import's id.")


@strawberry.type(description="The answer to a mutation that makes or changes an import.")
class ImportPayload(Payload):
    record: Import | None = strawberry.field(
        name="import", default=None, description="As it is now."
    )


@strawberry.type
class ImportMutations:
    @mutation(
        "Queues again an upload that failed through no fault of its file.", Permission.OPERATE
    )
    def retry_import(self, input: RetryImportInput) -> ImportPayload:
        uploads.retry_upload(record := row_of(input.id, intake_models.Import, "id"))
        return ImportPayload(record=Import(row=record))

    @mutation(
        "Leaves the readings as if an import or a deletion had never come.", Permission.CONFIGURE
    )
    def undo_import(self, input: UndoImportInput) -> ImportPayload:
        record = row_of(input.id, intake_models.Import, "id")
        undo.undo_import(record, force=input.force)
        return ImportPayload(record=Import(row=record))

    @mutation(
        "Queues a file of up to 10 MB. POST larger ones to /plants/ID/imports.", Permission.PUSH
    )
    def import_file(self, input: ImportFileInput) -> ImportPayload:
        plant, file = row_of(input.plant, Plant, "plant"), input.file
        mapping = input.mapping.checked(Mapping) if input.mapping else None
        record = uploads.queue_upload(plant, file.name, [file.content()], mapping)
        return ImportPayload(record=Import(row=record))
