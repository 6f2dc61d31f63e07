"""Mutations of saved file mappings."""

import strawberry

from sunwarden.assets import models
from sunwarden.assets.plant_edits import save_mapping
from sunwarden.sources.mapping import Mapping
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.mappings.types import FileMappingInput, SavedMapping


@strawberry.input(description="Give the `plant` for a new mapping, or the `id` of one to replace.")
class SaveMappingInput:
    mapping: FileMappingInput = described("All its settings.")
    plant: strawberry.ID | None = described("For a new one.", None)
    id: strawberry.ID | None = described("The one to replace.", None)


@strawberry.type(description="The answer to `saveMapping`.")
class SaveMappingPayload(Payload):
    saved_mapping: SavedMapping | None = described("As it is now.", None)


@strawberry.type
class MappingMutations:
    @mutation("Keeps a mapping for the files to come.", Permission.CONFIGURE)
    def save_mapping(self, input: SaveMappingInput) -> SaveMappingPayload:
        if input.id is not None:
            source = row_of(input.id, models.Source, "id")
        else:
            source = models.Source(plant=row_of(input.plant or "", models.Plant, "plant"))
        row = save_mapping(source, input.mapping.checked(Mapping))
        return SaveMappingPayload(saved_mapping=SavedMapping(row=row))

    @mutation("Removes a mapping. The readings that it brought stay.", Permission.CONFIGURE)
    def delete_mapping(self, input: DeleteInput) -> DeletePayload:
        row_of(input.id, models.Source, "id").delete()
        return DeletePayload(deleted_id=input.id)
