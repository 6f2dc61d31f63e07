"""Mutations of equipment and module types."""

import re
from datetime import date
from typing import Any

import strawberry

from sunwarden.assets import equipment_edits as edits
from sunwarden.assets import models, module_types
from sunwarden.assets.datasheets import Datasheet
from sunwarden.assets.equipment_list import read_equipment_rows
from sunwarden.errors import InputError, SunwardenError
from sunwarden.tables.options import TableOptions
from sunwarden.tenants.access import Permission
from sunwarden.utils.names import printable
from sunwarden.utils.validation import validated
from sunwarden_api.graphql.core.fields import described, input_values, optional
from sunwarden_api.graphql.core.files import FileInput
from sunwarden_api.graphql.core.model_types import wrap_all
from sunwarden_api.graphql.core.mutations import (
    SAVING,
    DeleteInput,
    DeletePayload,
    Payload,
    mutation,
)
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_day
from sunwarden_api.graphql.equipment.types import Equipment, ModuleType
from sunwarden_kernels.glossary import EquipmentKind

_PLANT_FILE_KEYS = {
    "parent_name": "parent",
    "string_count": "strings",
    "module_count": "modules",
    "installed_on": "installed",
    "retired_on": "retired",
}
_SIZES_FROM = "The day from which the sizes hold. Without it they correct today's."


@strawberry.input(description="A module's datasheet, at STC.")
class SaveModuleTypeInput:
    name: str = described("One that exists is changed.")
    isc: float = described("In A.")
    voc: float = described("In V.")
    imp: float = described("In A.")
    vmp: float = described("In V.")
    cells: int = described("How many it has.")
    isc_coefficient: float = described("In %/K, such as 0.05.")
    voc_coefficient: float = described("In %/K, such as -0.3.")
    bypass_diodes: int | None = described("3 for most modules, unless given.", None)
    power: float | None = described("In W. It only checks the other figures.", None)


@strawberry.type(description="The answer to `saveModuleType`.")
class SaveModuleTypePayload(Payload):
    module_type: ModuleType | None = described("As it is now.", None)


@strawberry.type
class ModuleTypeMutations:
    @mutation("Adds or changes a datasheet, if its figures are plausible.", Permission.ADMINISTER)
    def save_module_type(self, input: SaveModuleTypeInput) -> SaveModuleTypePayload:
        datasheet = validated(Datasheet, vars(input), "The module type")
        row = module_types.save_module_type(datasheet)
        return SaveModuleTypePayload(module_type=ModuleType(row=row))

    @mutation("Removes a datasheet that no equipment names.", Permission.ADMINISTER)
    def delete_module_type(self, input: DeleteInput) -> DeletePayload:
        module_types.delete_module_type(row_of(input.id, models.ModuleType, "id"))
        return DeletePayload(deleted_id=input.id)


@strawberry.input
class _EquipmentFields:
    kind: EquipmentKind | None = optional("Needed for new equipment.")
    parent_name: str | None = optional("Else by its name, as `A` holds `A/B`; else the plant.")
    dc_kw: float | None = optional("In kWp; else its children's sum.")
    ac_kw: float | None = optional("In kW; else its children's sum.")
    string_count: int | None = optional("Else its children's sum.")
    module_count: int | None = optional("In series, for a string.")
    module: str | None = optional("A module type's name, or one of the CEC library.")
    tilt: float | None = optional("Degrees from the horizontal; else its parent's.")
    azimuth: float | None = optional("Degrees clockwise from north; else its parent's.")
    installed_on: date | None = optional("Its first day in service.")
    retired_on: date | None = optional("Its first day out of service.")

    def edit(self, name: str | None) -> dict[str, Any]:
        fields = _EquipmentFields.__annotations__
        return {
            _PLANT_FILE_KEYS.get(n, n): v for n, v in input_values(self).items() if n in fields
        } | {"name": name}


@strawberry.input(description=SAVING)
class SaveEquipmentInput(_EquipmentFields):
    id: strawberry.ID | None = described("The one to change.", None)
    plant: strawberry.ID | None = described("Needed without `id`.", None)
    name: str | None = described("Files and pushes must use a new name from then on.", None)
    sizes_from: date | None = described(_SIZES_FROM, None)


@strawberry.input(description="What is left out stays as it is, and null resets it.")
class EquipmentInput(_EquipmentFields):
    name: str = described("Equipment of this name is changed, or else created.")


@strawberry.input(description="Some of a plant's equipment. The rest stays as it is.")
class SaveEquipmentListInput:
    plant: strawberry.ID = described("The plant that it is of.")
    equipment: list[EquipmentInput] = described("Up to 10,000, in any order.")
    sizes_from: date | None = described(_SIZES_FROM, None)


@strawberry.input(description="A spreadsheet with a row for each piece of equipment.")
class ImportEquipmentInput:
    plant: strawberry.ID = described("The plant that it is of.")
    file: FileInput = described("With columns such as `name`, `kind`, `parent` and `dc_kw`.")
    sizes_from: date | None = described(_SIZES_FROM, None)


@strawberry.type(description="The answer to `saveEquipment`.")
class SaveEquipmentPayload(Payload):
    equipment: Equipment | None = described("As it is now.", None)


@strawberry.type(description="The answer to a change of much equipment.")
class EquipmentListPayload(Payload):
    equipment: list[Equipment] | None = described("As it is now, in the order given.", None)
    warnings: list[str] | None = described("What was not understood in a file.", None)


@strawberry.type
class EquipmentMutations:
    @mutation("Creates or changes one piece of equipment.", Permission.CONFIGURE)
    def save_equipment(self, input: SaveEquipmentInput) -> SaveEquipmentPayload:
        if input.id is None:
            plant, name = row_of(input.plant or "", models.Plant, "plant"), input.name
            edits.require_free_name(plant, name or "")
        else:
            item = row_of(input.id, models.Equipment, "id")
            if input.plant and row_of(input.plant, models.Plant, "plant") != item.plant:
                raise InputError("Equipment cannot move to another plant.", field="plant")
            edits.rename_equipment(item, item.name if input.name is None else input.name)
            plant, name = item.plant, item.name
        [saved] = _save_equipment(plant, [input.edit(name)], input.sizes_from, is_one=True)
        return SaveEquipmentPayload(equipment=saved)

    @mutation("Creates or changes much equipment, by name.", Permission.CONFIGURE)
    def save_equipment_list(self, input: SaveEquipmentListInput) -> EquipmentListPayload:
        plant = row_of(input.plant, models.Plant, "plant")
        listed = [each.edit(each.name) for each in input.equipment]
        return EquipmentListPayload(
            equipment=_save_equipment(plant, listed, input.sizes_from), warnings=[]
        )

    @mutation("The same from a spreadsheet. A blank cell changes nothing.", Permission.CONFIGURE)
    def import_equipment(self, input: ImportEquipmentInput) -> EquipmentListPayload:
        plant = row_of(input.plant, models.Plant, "plant")
        with input.file.on_disk() as path:
            rows, warnings = read_equipment_rows(path, TableOptions(), printable(input.file.name))
        try:
            saved = _save_equipment(plant, list(rows.values()), input.sizes_from)
        except InputError as error:
            if not (error.field or "").startswith("equipment"):
                raise
            row = re.match(r"equipment\.(\d+)", error.field or "")
            where = f"{list(rows)[int(row[1])]}: " if row else ""
            raise InputError(f"{where}{error}", field="file") from error
        return EquipmentListPayload(equipment=saved, warnings=warnings)

    @mutation(
        "Removes it with all below it, and their readings, for good. `retiredOn` keeps its past.",
        Permission.CONFIGURE,
    )
    def delete_equipment(self, input: DeleteInput) -> DeletePayload:
        edits.delete_equipment(row_of(input.id, models.Equipment, "id"))
        return DeletePayload(deleted_id=input.id)


def _save_equipment(
    plant: models.Plant, listed: list[dict[str, Any]], sizes_from: date | None, is_one: bool = False
) -> list[Equipment]:
    if sizes_from:
        check_day(sizes_from, "sizesFrom")
    try:
        return wrap_all(edits.edit_equipment(plant, listed, sizes_from))
    except SunwardenError as error:
        *path, name = (error.field or "name").split(".")
        name = next(
            (input_name for input_name, key in _PLANT_FILE_KEYS.items() if key == name), name
        )
        error.field = name if is_one else ".".join([*path, name]) if path else "equipment"
        raise
