"""Mutations of saved file mappings."""

import strawberry

from sunwarden.assets import models
from sunwarden.assets.plant_edits import save_mapping
from sunwarden.sources.mapping import Mapping
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.mappings.types import FileMappingInput, SavedMapping


@strawberry.input
class SaveMappingInput:
    """A mapping to save. Give `plant` to create one, or `id` to replace one."""

    mapping: FileMappingInput
    """All settings of the mapping."""
    plant: strawberry.ID | None = None
    """The plant's id, for a new mapping."""
    id: strawberry.ID | None = None
    """The id of the mapping to replace."""


@strawberry.type
class SaveMappingPayload(Payload):
    """The result of `saveMapping`."""

    saved_mapping: SavedMapping | None = None
    """The saved mapping after the change."""


@strawberry.type
class MappingMutations:
    @mutation(Permission.CONFIGURE)
    def save_mapping(self, input: SaveMappingInput) -> SaveMappingPayload:
        """Saves a mapping for a plant's future files."""
        if input.id is not None:
            source = row_of(input.id, models.Source, "id")
        else:
            source = models.Source(plant=row_of(input.plant or "", models.Plant, "plant"))
        row = save_mapping(source, input.mapping.checked(Mapping))
        return SaveMappingPayload(saved_mapping=SavedMapping(row=row))

    @mutation(Permission.CONFIGURE)
    def delete_mapping(self, input: DeleteInput) -> DeletePayload:
        """Deletes a mapping. Readings that were imported with it stay."""
        row_of(input.id, models.Source, "id").delete()
        return DeletePayload(deleted_id=input.id)
