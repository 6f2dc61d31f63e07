"""Mutations that change a plant's rules and its table of status codes."""

import strawberry
from strawberry import UNSET

from sunwarden.assets import alarm_rules, models, status_codes
from sunwarden.assets.status_tables import ReadyTable
from sunwarden.errors import InputError
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import input_values
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.plants.types import Plant
from sunwarden_api.graphql.rules.types import AlarmRule
from sunwarden_kernels.glossary import EquipmentKind, Severity, StatusMeaning


@strawberry.input
class SaveAlarmRuleInput:
    """A new rule, or changes to one. What is left out stays, and null restores the default."""

    id: strawberry.ID | None = UNSET
    """The id of the rule to change. Omit it to create one."""
    plant: strawberry.ID | None = UNSET
    """The id of the plant that a new rule is for."""
    name: str | None = UNSET
    """The rule's name, which its alarms quote."""
    channel: str | None = UNSET
    """What to watch: a quantity such as `frequency`, or a named channel as `other:Fan speed`."""
    above: float | None = UNSET
    """The value above which a reading breaches the rule. Give this or `below`."""
    below: float | None = UNSET
    """The value below which a reading breaches the rule, in the channel's unit."""
    minutes: int | None = UNSET
    """For how long readings must breach the rule. By default one reading is enough."""
    daylight_only: bool | None = UNSET
    """Whether to leave out the night's readings. The default is false."""
    equipment: strawberry.ID | None = UNSET
    """The id of the one piece of equipment to watch."""
    kind: EquipmentKind | None = UNSET
    """The kind of equipment to watch. With neither, all that log the channel are watched."""
    severity: Severity | None = UNSET
    """The severity of its alarms. The default is WARNING."""


@strawberry.type
class SaveAlarmRulePayload(Payload):
    """The result of `saveAlarmRule`."""

    alarm_rule: AlarmRule | None = None
    """The rule after the change."""


@strawberry.input
class DeleteStatusCodeInput:
    """Names an entry of a plant's table of status codes."""

    plant: strawberry.ID
    """The id of the plant."""
    code: str
    """The code, in decimal or as in `0x0300`."""


@strawberry.input
class SetStatusCodeInput(DeleteStatusCodeInput):
    """An entry for a plant's table of status codes."""

    meaning: StatusMeaning
    """What the code means."""
    text: str | None = None
    """What the code says. By default it is the text of a ready table."""


@strawberry.input
class SetStatusTablesInput:
    """A plant's choice of ready tables of status codes."""

    plant: strawberry.ID
    """The id of the plant."""
    tables: list[ReadyTable]
    """All the tables that are to apply. Where two have a code, the first counts."""


@strawberry.type
class StatusCodesPayload(Payload):
    """The result of a change to a table of status codes."""

    plant: Plant | None = None
    """The plant after the change."""


@strawberry.type
class RuleMutations:
    @mutation(Permission.CONFIGURE)
    def save_alarm_rule(self, input: SaveAlarmRuleInput) -> SaveAlarmRulePayload:
        """Creates or changes a rule, and has the plant's history judged by it."""
        plant = row_of(input.plant, models.Plant, "plant") if input.plant else None
        if input.id:
            rule = row_of(input.id, models.AlarmRule, "id")
        elif plant:
            rule = models.AlarmRule(plant=plant)
        else:
            raise InputError("Say which plant the rule is for.", field="plant")
        if plant and plant.id != rule.plant_id:
            raise InputError("A rule cannot move to another plant.", field="plant")
        edit = {name: v for name, v in input_values(input).items() if name not in ("id", "plant")}
        if input.equipment:
            edit["equipment"] = row_of(input.equipment, models.Equipment, "equipment")
        return SaveAlarmRulePayload(alarm_rule=AlarmRule(row=alarm_rules.edit_rule(rule, edit)))

    @mutation(Permission.CONFIGURE)
    def delete_alarm_rule(self, input: DeleteInput) -> DeletePayload:
        """Deletes a rule. Its alarms are withdrawn."""
        alarm_rules.delete_rule(row_of(input.id, models.AlarmRule, "id"))
        return DeletePayload(deleted_id=input.id)

    @mutation(Permission.CONFIGURE)
    def set_status_code(self, input: SetStatusCodeInput) -> StatusCodesPayload:
        """Adds or changes a status code of a plant's own, and has the plant analysed again."""
        plant = row_of(input.plant, models.Plant, "plant")
        status_codes.set_status_code(plant, input.code, input.meaning, input.text)
        return StatusCodesPayload(plant=Plant(row=plant))

    @mutation(Permission.CONFIGURE)
    def delete_status_code(self, input: DeleteStatusCodeInput) -> StatusCodesPayload:
        """Deletes a status code of a plant's own, and has the plant analysed again."""
        plant = row_of(input.plant, models.Plant, "plant")
        status_codes.delete_status_code(plant, input.code)
        return StatusCodesPayload(plant=Plant(row=plant))

    @mutation(Permission.CONFIGURE)
    def set_status_tables(self, input: SetStatusTablesInput) -> StatusCodesPayload:
        """Chooses a plant's ready tables of status codes, and has the plant analysed again."""
        plant = row_of(input.plant, models.Plant, "plant")
        status_codes.choose_status_tables(plant, input.tables)
        return StatusCodesPayload(plant=Plant(row=plant))
