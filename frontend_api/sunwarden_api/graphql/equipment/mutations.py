"""Mutations of equipment and module types."""

import re
from datetime import date
from typing import Any

import strawberry
from strawberry import UNSET

from sunwarden.analysis import estimates
from sunwarden.assets import equipment_edits as edits
from sunwarden.assets import models, module_types
from sunwarden.assets.datasheets import Datasheet
from sunwarden.assets.equipment_list import read_equipment_rows
from sunwarden.errors import InputError, SunwardenError
from sunwarden.intake import equipment_merges
from sunwarden.tables.options import TableOptions
from sunwarden.tenants.access import Permission
from sunwarden.utils.names import printable
from sunwarden.utils.validation import validated
from sunwarden_api.graphql.core.fields import input_values
from sunwarden_api.graphql.core.files import FileInput
from sunwarden_api.graphql.core.model_types import wrap_all
from sunwarden_api.graphql.core.mutations import (
    DeleteInput,
    DeletePayload,
    Payload,
    mutation,
)
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_day
from sunwarden_api.graphql.equipment.types import Equipment, ModuleType
from sunwarden_api.graphql.plants.settings import TrackerInput
from sunwarden_kernels.glossary import EquipmentKind, MeterRole

# The input's names for those keys of a plant file that differ.
INPUT_NAMES = {
    "parent": "parent_name",
    "strings": "string_count",
    "modules": "module_count",
    "installed": "installed_on",
    "retired": "retired_on",
}
_PLANT_FILE_KEYS = {name: key for key, name in INPUT_NAMES.items()}


@strawberry.input
class SaveModuleTypeInput:
    """A module's datasheet, at STC."""

    name: str
    """The module type's name. An existing type of this name is changed."""
    isc: float
    """The short-circuit current, in A."""
    voc: float
    """The open-circuit voltage, in V."""
    imp: float
    """The current at the maximum power point, in A."""
    vmp: float
    """The voltage at the maximum power point, in V."""
    cells: int
    """The number of cells in a module."""
    isc_coefficient: float
    """The temperature coefficient of Isc, in %/K. A typical value is 0.05."""
    voc_coefficient: float
    """The temperature coefficient of Voc, in %/K. A typical value is -0.3."""
    bypass_diodes: int | None = None
    """The number of bypass diodes in a module. The default is 3 for most modules."""
    power: float | None = None
    """The rated power, in W. It is used only to check the other figures."""


@strawberry.type
class SaveModuleTypePayload(Payload):
    """The result of `saveModuleType`."""

    module_type: ModuleType | None = None
    """The module type after the change."""


@strawberry.type
class ModuleTypeMutations:
    @mutation(Permission.ADMINISTER)
    def save_module_type(self, input: SaveModuleTypeInput) -> SaveModuleTypePayload:
        """Adds or changes a datasheet, if its figures are plausible."""
        datasheet = validated(Datasheet, vars(input), "The module type")
        row = module_types.save_module_type(datasheet)
        return SaveModuleTypePayload(module_type=ModuleType(row=row))

    @mutation(Permission.ADMINISTER)
    def delete_module_type(self, input: DeleteInput) -> DeletePayload:
        """Deletes a datasheet that no equipment uses."""
        module_types.delete_module_type(row_of(input.id, models.ModuleType, "id"))
        return DeletePayload(deleted_id=input.id)


@strawberry.input
class _EquipmentFields:
    kind: EquipmentKind | None = UNSET
    """The kind of equipment. Required for new equipment."""
    parent_name: str | None = UNSET
    """The parent's name.

    By default the name decides (`A` is the parent of `A/B`), or else the plant is the parent.
    """
    aliases: list[str] | None = UNSET
    """All of the equipment's other names in files, pushes and logs."""
    maker: str | None = UNSET
    """The manufacturer."""
    model: str | None = UNSET
    """The manufacturer's name for the type."""
    warranty_end: date | None = UNSET
    """The last day of the warranty."""
    serial: str | None = UNSET
    """The serial number. Files may call the equipment by it."""
    role: MeterRole | None = UNSET
    """What a meter measures. The default is production."""
    capacity_kwh: float | None = UNSET
    """A battery's rated capacity, in kWh."""
    dc_kw: float | None = UNSET
    """The installed DC power, in kWp. The default is the sum of the children's."""
    ac_kw: float | None = UNSET
    """The rated AC power, in kW. The default is the sum of the children's."""
    string_count: int | None = UNSET
    """The number of strings. The default is the sum of the children's."""
    module_count: int | None = UNSET
    """The number of modules. For a string, these are in series."""
    module: str | None = UNSET
    """The name of a module type, from the organization or the CEC library."""
    tilt: float | None = UNSET
    """The tilt, in degrees from the horizontal. The default is the parent's."""
    azimuth: float | None = UNSET
    """The azimuth, in degrees clockwise from north. The default is the parent's."""
    tracker: TrackerInput | None = UNSET
    """The tracker of its modules, and of all below it. The default is the parent's."""
    is_fixed: bool | None = UNSET
    """True for fixed modules, whatever the parent's tracker. Setting `tracker` undoes it."""
    installed_on: date | None = UNSET
    """The equipment's first day in service."""
    retired_on: date | None = UNSET
    """The equipment's first day out of service."""

    def edit(self, name: str | None) -> dict[str, Any]:
        fields = _EquipmentFields.__annotations__
        values = input_values(self) | ({"tracker": self.tracker.stated()} if self.tracker else {})
        if values.pop("is_fixed", None):
            values["tracker"] = False
        return {_PLANT_FILE_KEYS.get(n, n): v for n, v in values.items() if n in fields} | {
            "name": name
        }


@strawberry.input
class SaveEquipmentInput(_EquipmentFields):
    """A piece of equipment to create or change.

    Omitted fields keep their values, and null resets a field.
    """

    id: strawberry.ID | None = None
    """The id of the equipment to change. Omit it to create equipment."""
    plant: strawberry.ID | None = None
    """The plant's id. Required for new equipment."""
    name: str | None = None
    """The equipment's name. After a rename, the old name is kept as an alias."""
    sizes_from: date | None = None
    """The day from which the given sizes hold. Omit it to correct the present sizes."""


@strawberry.input
class EquipmentInput(_EquipmentFields):
    """One piece of equipment in a list.

    Omitted fields keep their values, and null resets a field.
    """

    name: str
    """The equipment's name. Existing equipment of this name is changed; otherwise it is created."""


@strawberry.input
class SaveEquipmentListInput:
    """A list of equipment to create or change. The plant's other equipment stays as it is."""

    plant: strawberry.ID
    """The id of the plant that has the equipment."""
    equipment: list[EquipmentInput]
    """Up to 10,000 pieces of equipment, in any order."""
    sizes_from: date | None = None
    """The day from which the given sizes hold. Omit it to correct the present sizes."""


@strawberry.input
class ImportEquipmentInput:
    """A spreadsheet with a row for each piece of equipment."""

    plant: strawberry.ID
    """The id of the plant that has the equipment."""
    file: FileInput
    """The spreadsheet, with columns such as `name`, `kind`, `parent` and `dc_kw`."""
    sheet: str | None = None
    """The sheet to read, in a workbook that has several."""
    member: str | None = None
    """The file to read, in a zip archive that has several."""
    header_row: int | None = None
    """The number of the row with the column names."""
    separator: str | None = None
    """The character between fields."""
    decimal: str | None = None
    """The decimal mark: `.` or `,`."""
    encoding: str | None = None
    """The text encoding, such as `cp1252`."""
    sizes_from: date | None = None
    """The day from which the given sizes hold. Omit it to correct the present sizes."""


@strawberry.input
class MergeEquipmentInput:
    """Two pieces of one plant's equipment that are the same device."""

    id: strawberry.ID
    """The id of the piece that goes. Its names become aliases of the other."""
    into: strawberry.ID
    """The id of the piece that stays."""
    force: bool = False
    """Merge them even if they have different readings for many of the same times."""


@strawberry.input
class ConfirmEstimatesInput:
    """The equipment whose estimated figures are to be saved."""

    plant: strawberry.ID
    """The id of the plant that has the equipment."""
    equipment: list[strawberry.ID] | None = None
    """The ids of the equipment. Omit it for all of the plant's."""


@strawberry.type
class SaveEquipmentPayload(Payload):
    """The result of `saveEquipment` or `mergeEquipment`."""

    equipment: Equipment | None = None
    """The equipment after the change."""


@strawberry.type
class EquipmentListPayload(Payload):
    """The result of saving a list of equipment."""

    equipment: list[Equipment] | None = None
    """The equipment after the change, in the order given."""
    warnings: list[str] | None = None
    """What could not be understood in an imported file."""


@strawberry.type
class EquipmentMutations:
    @mutation(Permission.CONFIGURE)
    def confirm_estimates(self, input: ConfirmEstimatesInput) -> EquipmentListPayload:
        """Saves estimated sizes and orientations as stated, and has the plant analysed again.

        It returns the equipment that changed. A figure that is already stated stays.
        """
        plant, only = row_of(input.plant, models.Plant, "plant"), None
        if input.equipment is not None:
            items = [row_of(id, models.Equipment, "equipment") for id in input.equipment]
            if any(item.plant_id != plant.id for item in items):
                raise InputError("That equipment belongs to another plant.", field="equipment")
            only = {item.id for item in items}
        confirmed = estimates.confirm_estimates(plant, only)
        return EquipmentListPayload(equipment=wrap_all(confirmed))

    @mutation(Permission.CONFIGURE)
    def save_equipment(self, input: SaveEquipmentInput) -> SaveEquipmentPayload:
        """Creates or changes one piece of equipment."""
        edit = input.edit(input.name)
        if input.id is None:
            plant, name = row_of(input.plant or "", models.Plant, "plant"), input.name
            edits.require_free_name(plant, name or "")
        else:
            item = row_of(input.id, models.Equipment, "id")
            if input.plant and row_of(input.plant, models.Plant, "plant") != item.plant:
                raise InputError("Equipment cannot move to another plant.", field="plant")
            former = item.name
            edits.rename_equipment(item, former if input.name is None else input.name)
            plant, name = item.plant, item.name
            if "aliases" in edit and name != former:
                edit["aliases"] = [*(edit["aliases"] or ()), former]
        [saved] = _save_equipment(plant, [edit | {"name": name}], input.sizes_from, is_one=True)
        return SaveEquipmentPayload(equipment=saved)

    @mutation(Permission.CONFIGURE)
    def save_equipment_list(self, input: SaveEquipmentListInput) -> EquipmentListPayload:
        """Creates or changes many pieces of equipment, matched by name."""
        plant = row_of(input.plant, models.Plant, "plant")
        listed = [each.edit(each.name) for each in input.equipment]
        return EquipmentListPayload(
            equipment=_save_equipment(plant, listed, input.sizes_from), warnings=[]
        )

    @mutation(Permission.CONFIGURE)
    def import_equipment(self, input: ImportEquipmentInput) -> EquipmentListPayload:
        """Creates or changes equipment from a spreadsheet. A blank cell changes nothing."""
        plant = row_of(input.plant, models.Plant, "plant")
        given = {n: v for n in TableOptions.model_fields if (v := getattr(input, n)) is not None}
        options = validated(TableOptions, given, "The file's settings")
        with input.file.on_disk() as path:
            rows, warnings = read_equipment_rows(path, options, printable(input.file.name))
        try:
            saved = _save_equipment(plant, list(rows.values()), input.sizes_from)
        except InputError as error:
            if not (error.field or "").startswith("equipment"):
                raise
            row = re.match(r"equipment\.(\d+)", error.field or "")
            where = f"{list(rows)[int(row[1])]}: " if row else ""
            raise InputError(f"{where}{error}", field="file") from error
        return EquipmentListPayload(equipment=saved, warnings=warnings)

    @mutation(Permission.CONFIGURE)
    def merge_equipment(self, input: MergeEquipmentInput) -> SaveEquipmentPayload:
        """Merges two pieces for good, with their readings, children, alarms, events and curves."""
        other = row_of(input.id, models.Equipment, "id")
        kept = row_of(input.into, models.Equipment, "into")
        equipment_merges.merge_equipment(other, kept, force=input.force)
        kept.refresh_from_db()
        return SaveEquipmentPayload(equipment=Equipment(row=kept))

    @mutation(Permission.CONFIGURE)
    def delete_equipment(self, input: DeleteInput) -> DeletePayload:
        """Permanently deletes equipment, all equipment below it, and their readings.

        To keep its history, set `retiredOn` instead.
        """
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
        name = INPUT_NAMES.get(name, name)
        error.field = name if is_one else ".".join([*path, name]) if path else "equipment"
        raise
