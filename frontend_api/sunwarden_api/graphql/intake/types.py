"""Imports and their reports."""

from datetime import datetime
from typing import Any

import strawberry

from sunwarden.intake import models
from sunwarden.intake.models import ImportStatus
from sunwarden.intake.uploads import progress_of, retriable
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import described, field
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import column
from sunwarden_api.graphql.core.relay import Node
from sunwarden_api.graphql.core.scalars import BigInt


@strawberry.type(description="What became of the readings that were given.")
class ReadingTally:
    added: BigInt = described("By how many the plant's readings grew.")
    replaced: BigInt = described("Stored readings that gave way to new ones.")
    unchanged: BigInt = described("Readings that were stored already.")


@strawberry.type(description="Rows that were left out for one reason.")
class RowsSetAside:
    reason: str = described("In words.")
    count: int = described("How many.")
    rows: list[int] = described("The first 50, numbered as an editor does.")


@strawberry.type(description="What became of a file's rows and columns.")
class ImportReport:
    rows_read: int = described("Those below the header that are not empty.")
    readings: ReadingTally = described("What was stored.")
    set_aside: list[RowsSetAside] = described("What was not, and why.")
    duplicate_rows: int = described("Rows that repeat an earlier one's time.")
    unreadable_cells: int = described("Words where a number should be.")
    sentinels: int = strawberry.field(description='Codes for "no reading", stored with a flag.')
    columns_ignored: list[str] = described("Those that feed no channel.")
    warnings: list[str] = described("What may have been misread.")


@strawberry.type(description="A file that was given to a plant, or a deletion of its readings.")
class Import(Node):
    row: strawberry.Private[models.Import]
    name: str = column("The file's name, or what was deleted.")
    status: ImportStatus = column("How far it has come.")
    created_at: datetime = column("When it was given.")
    finished_at: datetime | None = column("When it was stored, or failed.")
    error: str | None = column(
        "Why it failed. Nothing of a failed import is stored.", blank_as_null=True
    )
    deleted_readings: BigInt | None = column(
        "How many readings it removed. Null unless it is a deletion."
    )

    @field("The plant that it was given to. Not for tokens that only push.", Permission.READ)
    def plant(self) -> Plant:
        return self.related("plant")

    @field("The share of the file that has been read, from 0 to 1.")
    def progress(self) -> float:
        return progress_of(self.row)

    @field("Whether it failed through no fault of its file, which is kept for `retryImport`.")
    def can_retry(self) -> bool:
        return self.load(retriable)

    @field("Null unless it was stored.")
    def report(self) -> ImportReport | None:
        return _report(self.row.report) if self.row.report else None


def _report(stored: dict[str, Any]) -> ImportReport:
    plain = {name: stored[name] for name in ImportReport.__annotations__}
    plain["readings"] = ReadingTally(**stored["readings"])
    plain["set_aside"] = [RowsSetAside(**entry) for entry in stored["set_aside"]]
    return ImportReport(**plain)
