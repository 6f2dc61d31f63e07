"""Mutations that preview and apply a fleet sheet."""

import strawberry

from sunwarden.assets.fleet.imports import import_fleet, preview_fleet
from sunwarden.assets.fleet.reading import FleetSheet, read_fleet_sheet
from sunwarden.tables.options import TableOptions
from sunwarden.tenants.access import Permission
from sunwarden.utils.names import printable
from sunwarden.utils.validation import validated
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.files import FileInput
from sunwarden_api.graphql.core.mutations import Payload, mutation
from sunwarden_api.graphql.fleet.types import FleetChanges, fleet_changes


@strawberry.input
class FleetSheetInput:
    """A spreadsheet of plants and their equipment, with the columns of `fleetSheet`."""

    file: FileInput
    """The spreadsheet. A blank cell changes nothing."""
    sheet: str | None = None
    """The only sheet to read. The default is all that have a column of plants."""
    decimal: str | None = None
    """The decimal mark, `.` or `,`, if the file leaves it open."""
    separator: str | None = None
    """The character between fields."""
    encoding: str | None = None
    """The text encoding, such as `cp1252`."""

    def read(self) -> FleetSheet:
        given = {n: v for n in TableOptions.model_fields if (v := getattr(self, n, None))}
        options = validated(TableOptions, given, "The file's settings")
        with self.file.on_disk() as path:
            return read_fleet_sheet(path, options, printable(self.file.name))


@strawberry.input
class ImportFleetSheetInput(FleetSheetInput):
    """A fleet sheet to apply."""

    fingerprint: str | None = None
    """That of a preview. The sheet is then refused if it would now make other changes."""


@strawberry.type
class FleetSheetPayload(Payload):
    """The result of `previewFleetSheet` or `importFleetSheet`."""

    changes: FleetChanges | None = None
    """What the sheet would do, or has done."""


@strawberry.type
class FleetMutations:
    @mutation(Permission.CONFIGURE, is_logged=False)
    def preview_fleet_sheet(self, info: Info, input: FleetSheetInput) -> FleetSheetPayload:
        """Shows what a fleet sheet would change, and all its problems. It stores nothing."""
        plan = preview_fleet(input.read(), info.context.actor)
        return FleetSheetPayload(changes=fleet_changes(plan))

    @mutation(Permission.CONFIGURE)
    def import_fleet_sheet(self, info: Info, input: ImportFleetSheetInput) -> FleetSheetPayload:
        """Creates and changes the plants and equipment of a fleet sheet: all of them, or none."""
        plan = import_fleet(input.read(), info.context.actor, input.fingerprint)
        return FleetSheetPayload(changes=fleet_changes(plan))
