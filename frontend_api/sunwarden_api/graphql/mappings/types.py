"""How files are read. docs/files.md describes each setting."""

import datetime as dt
from enum import Enum
from pathlib import PurePath
from typing import Any, TypeVar

import strawberry

from sunwarden.assets import models
from sunwarden.errors import InputError, SunwardenError
from sunwarden.sources.inspection import inspect_file
from sunwarden.sources.mapping import Mapping, Timing
from sunwarden.utils.names import printable
from sunwarden.utils.validation import validated
from sunwarden_api.graphql.core.fields import described, field, from_attributes
from sunwarden_api.graphql.core.files import FileInput
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import column, foreign_key
from sunwarden_api.graphql.core.relay import Node
from sunwarden_api.graphql.intake.types import RowsSetAside

M = TypeVar("M", bound=Timing)


@strawberry.enum(description="The order of a date's parts.")
class DateOrder(Enum):
    DAY_FIRST = "day_first"
    MONTH_FIRST = "month_first"
    YEAR_FIRST = "year_first"


@strawberry.enum(description="Which end of its interval a reading's stamp marks.")
class StampPosition(Enum):
    START = "start"
    END = "end"


@strawberry.type(description="A name in a file, and what it stands for.")
class NamePair:
    in_file: str = described("A column, a parameter or a device.")
    meaning: str = described("A channel such as `INV1.ac_power [kW]`, or the equipment's name.")


@strawberry.input(description="A name in a file, and what it stands for.")
class NamePairInput(NamePair):
    pass


@strawberry.type
class _Timing:
    member: str | None = described("The file inside a zip archive.", None)
    sheet: str | None = described("The sheet of a workbook.", None)
    encoding: str | None = described("Such as `cp1252`.", None)
    separator: str | None = described("The character between fields.", None)
    decimal: str | None = described("`.` or `,`.", None)
    header_row: int | None = described("The row of the column names; 0 for none.", None)
    time: list[str] | None = described("The column of stamps, or those of its parts.", None)
    date: dt.date | None = described("The day of a file that has only times.", None)
    date_order: DateOrder | None = described("For dates that can be read in two ways.", None)
    timezone: str | None = described("Of stamps with no offset; else the plant's.", None)
    daylight_saving: bool | None = described("Whether the logger's clock follows it.", None)
    device: str | None = described("The column that names each row's device.", None)

    def checked(self, form: type[M]) -> M:
        values = {name: _plain(v) for name, v in vars(self).items() if v not in (None, [])}
        if "\\x00" in repr(values):
            raise InputError("A mapping cannot hold a null character.", field="mapping")
        try:
            return validated(form, values, "The mapping")
        except SunwardenError as error:
            error.field = ".".join(filter(None, ("mapping", (error.field or "").split(".")[0])))
            raise


@strawberry.type
class _Readings(_Timing):
    stamps: StampPosition | None = described("START unless given.", None)
    step_seconds: int | None = described("Else it is found from the stamps.", None)
    parameter: str | None = described("With a row a value: the column that says what.", None)
    value: str | None = described("With a row a value: the column that holds it.", None)
    unit: str | None = described("With a row a value: the column of its unit.", None)
    sentinels: list[float] | None = described('More numbers that mean "no reading".', None)


@strawberry.type(description="How a file of readings is read. Null is found from the file.")
class FileMapping(_Readings):
    columns: list[NamePair] = described("The channel of each column or parameter.")
    device_names: list[NamePair] = described("Devices that the plant knows by other names.")


@strawberry.input(description="How to read a file. What is left out is found from the file.")
class FileMappingInput(_Readings):
    columns: list[NamePairInput] | None = described("The channel of each column.", None)
    device_names: list[NamePairInput] | None = described("Other names for devices.", None)


@strawberry.input(description="How to read an event log. Columns with usual names are found.")
class EventMappingInput(_Timing):
    code: str | None = described("The column of the maker's codes.", None)
    message: str | None = described("The column of the maker's words.", None)
    device_names: list[NamePairInput] | None = described("Other names for devices.", None)


def _plain(value: object) -> object:
    if isinstance(value, list) and all(isinstance(pair, NamePair) for pair in value):
        return {pair.in_file: pair.meaning for pair in value}
    return value.value if isinstance(value, Enum) else value


def _file_mapping(mapping: Mapping) -> FileMapping:
    converted: dict[str, Any] = {
        name: [NamePair(in_file=a, meaning=b) for a, b in getattr(mapping, name).items()]
        for name in ("columns", "device_names")
    }
    converted["time"] = [mapping.time] if isinstance(mapping.time, str) else mapping.time
    converted["date_order"] = mapping.date_order and DateOrder(mapping.date_order)
    converted["stamps"] = mapping.stamps and StampPosition(mapping.stamps)
    return from_attributes(FileMapping, mapping, **converted)


@strawberry.type(description="A mapping that a plant keeps, for its pushes and uploads.")
class SavedMapping(Node):
    row: strawberry.Private[models.Source]
    plant: Plant = foreign_key("The plant that keeps it.")
    is_watched: bool = column("Whether the server watches a folder for those files.", "watched")

    @field("Its settings.")
    def mapping(self) -> FileMapping:
        return _file_mapping(Mapping.model_validate(self.row.mapping))

    @field("The names of the files for which a plant file gave it, such as `*.csv`.")
    def file_names(self) -> str | None:
        return PurePath(self.row.pattern).name or None


@strawberry.type(description="A column of a file.")
class InspectedColumn:
    name: str = described("As the file has it.")
    count: int = described("Of its numbers, in rows with a valid time.")
    sum: float | None = described("Of those numbers, in its own unit.")
    unit: str | None = described("As the file has it.")
    channel: str | None = described("The one that is proposed for it.")


@strawberry.type(description="What is in a file, and how it would be read.")
class Inspection:
    rows: int = described("Those with a valid time.")
    first: str | None = described("The earliest stamp, in ISO 8601; an offset only if it has one.")
    last: str | None = described("The latest stamp, likewise.")
    step_seconds: int | None = described("The usual gap between stamps.")
    columns: list[InspectedColumn] = described("All but those of the time.")
    devices: list[str] = described("Those that its rows name.")
    set_aside: list[RowsSetAside] = described("Rows that would be left out, and why.")
    warnings: list[str] = described("What may be misread.")
    mapping: FileMapping = described("The proposal, to check and then save.")


def inspection_of(file: FileInput, input: FileMappingInput | None) -> Inspection:
    with file.on_disk() as path:
        mapping = input.checked(Mapping) if input else None
        inspection = inspect_file(path, mapping, name=printable(file.name))
    return from_attributes(
        Inspection,
        inspection,
        columns=[from_attributes(InspectedColumn, column) for column in inspection.columns],
        set_aside=[from_attributes(RowsSetAside, entry) for entry in inspection.report.set_aside],
        warnings=inspection.report.warnings,
        mapping=_file_mapping(inspection.proposal.mapping),
    )
