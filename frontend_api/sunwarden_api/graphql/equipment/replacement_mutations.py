"""Mutations that record a replacement of equipment, and take one back."""

import strawberry

from sunwarden.assets import models, replacements
from sunwarden.assets.specs import Day, ReplacementSpec
from sunwarden.intake.equipment_merges import merge_replaced
from sunwarden.tenants.access import Permission
from sunwarden.utils.validation import validated
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.equipment.replacements import Replacement


@strawberry.input
class ReplaceEquipmentInput:
    """A new unit that has taken a piece of equipment's place."""

    id: strawberry.ID
    """The id of the equipment that was replaced."""
    date: Day
    """The day of the exchange, in the plant's time zone: today or earlier."""
    maker: str | None = None
    """The new unit's manufacturer. The default is the old unit's."""
    model: str | None = None
    """The new unit's model. The default is the old unit's, if the maker is the same."""
    serial: str | None = None
    """The new unit's serial number. Files may call the equipment by it, or by the old one."""
    warranty_end: Day | None = None
    """The last day of the new unit's warranty."""
    dc_kw: float | None = None
    """The installed DC power from that day on, in kWp, if it has changed."""
    ac_kw: float | None = None
    """The new unit's rated AC power, in kW, if it differs."""
    capacity_kwh: float | None = None
    """A new battery's rated capacity, in kWh, if it differs."""
    old_serial: str | None = None
    """The old unit's serial number, if the register does not have it."""
    note: str | None = None
    """Why it was replaced, a claim's number or the like."""


@strawberry.type
class ReplaceEquipmentPayload(Payload):
    """The result of `replaceEquipment`."""

    replacement: Replacement | None = None
    """The record of the exchange."""
    remarks: list[str] | None = None
    """What was merged into the equipment, because files had listed it under a serial number."""


@strawberry.type
class ReplacementMutations:
    @mutation(Permission.CONFIGURE)
    def replace_equipment(
        self, info: Info, input: ReplaceEquipmentInput
    ) -> ReplaceEquipmentPayload:
        """Records that a new unit has taken the equipment's place.

        Its counters and its baseline restart on that day, from which the plant is analysed again.
        """
        item = row_of(input.id, models.Equipment, "id")
        given = {name: v for name, v in vars(input).items() if name != "id" and v not in (None, "")}
        spec = validated(ReplacementSpec, given | {"equipment": item.name}, "The replacement")
        row = replacements.record_replacement(item.plant, spec, info.context.actor.name)
        remarks = merge_replaced(item.plant, [spec])
        row.refresh_from_db()
        return ReplaceEquipmentPayload(replacement=Replacement(row=row), remarks=remarks)

    @mutation(Permission.CONFIGURE)
    def delete_replacement(self, input: DeleteInput) -> DeletePayload:
        """Takes back a mistaken replacement. The register has the old unit again."""
        replacements.delete_replacement(row_of(input.id, models.Replacement, "id"))
        return DeletePayload(deleted_id=input.id)
