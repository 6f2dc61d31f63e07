"""Copies every table out of one snapshot, through the application's own role."""

from collections.abc import Callable
from io import BufferedWriter
from typing import IO, Any, BinaryIO, cast
from uuid import UUID
from zipfile import ZIP_DEFLATED, ZipFile

from django.conf import settings
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from psycopg.sql import SQL, Composable

from sunwarden.backups import catalog, secret_keys
from sunwarden.backups.archive import (
    FORMAT,
    MANIFEST,
    PIECE_BYTES,
    RELEASE,
    Manifest,
    SavedTable,
    member_of,
)
from sunwarden.backups.catalog import DatabaseTable, quoted, run
from sunwarden.backups.schema import unknown_migrations
from sunwarden.errors import InputError, ServiceError
from sunwarden.tenants.scope import SET_ORGANIZATION

# What COPY puts before and after binary rows.
_HEADER, _TRAILER = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
_SEQUENCES = """
    SELECT name, pg_sequence_last_value(pg_get_serial_sequence(quote_ident(%s), name))
    FROM unnest(%s::text[]) AS name
"""


def save(
    file: BinaryIO,
    warn: Callable[[str], None],
    on_progress: Callable[[str, float], None] = lambda doing, share: None,
) -> Manifest:
    """Write a backup of the whole database to `file`."""
    with connection.wrap_database_errors:
        tables = _tables_to_save(warn)
    with (
        catalog.long_transaction("The backup failed"),
        # Higher levels take much longer, and gain little on readings.
        ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as members,
    ):
        run(SQL("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"))
        # Before the first query takes the snapshot: a table that a migration rewrote after it
        # would look empty. The lock keeps only migrations waiting.
        run(SQL("LOCK TABLE {} IN ACCESS SHARE MODE").format(quoted(t.name for t in tables)))
        catalog.lift_time_limits()
        if catalog.own_tables() != tables:
            raise ServiceError("The database was being migrated. Try again.")
        organizations = [id for (id,) in run(SQL("SELECT id FROM tenants_organization ORDER BY 1"))]
        [(made_at,)] = run(SQL("SELECT now()"))
        saved: dict[str, SavedTable] = {}
        for table in tables:
            on_progress(f"Saving {table.name}", len(saved) / len(tables))
            member = members.open(member_of(table.name), "w", force_zip64=True)
            with BufferedWriter(cast(Any, member), PIECE_BYTES) as buffered:
                rows = _copy_table(table, organizations, buffered)
            saved[table.name] = SavedTable(
                columns=table.columns, rows=rows, sequences=_last_values(table)
            )
        manifest = Manifest(
            format=FORMAT,
            release=RELEASE,
            made_at=made_at,
            migrations=sorted(MigrationRecorder(connection).applied_migrations()),
            tables=saved,
            secret_key=secret_keys.generated_key(),
            secret_key_digest=secret_keys.digest_of(settings.SECRET_KEY),
        )
        members.writestr(MANIFEST, manifest.model_dump_json(indent=1))
    on_progress("Saved", 1)
    return manifest


def _tables_to_save(warn: Callable[[str], None]) -> list[DatabaseTable]:
    if unknown := unknown_migrations(MigrationRecorder(connection).applied_migrations()):
        raise InputError(
            f"This database has the migration {'.'.join(unknown[0])}, which Sunwarden {RELEASE} "
            "does not know. Back it up with the release that runs on it."
        )
    tables, foreign = catalog.own_and_foreign_tables()
    if "tenants_organization" not in [table.name for table in tables]:
        raise InputError(
            "Sunwarden has never used this database, so there is nothing to back up. "
            "Check SUNWARDEN_HOME and DATABASE_URL."
        )
    if foreign:
        warn(f"Left out, as not Sunwarden's: {', '.join(table.name for table in foreign)}.")
    return tables


def _copy_table(table: DatabaseTable, organizations: list[UUID], into: IO[bytes]) -> int:
    everything = SQL("SELECT {} FROM {}").format(quoted(table.columns), table.sql)
    into.write(_HEADER)
    if table.has_row_security and "organization_id" in table.columns:
        # The condition is for a role that bypasses the policy, which would get each row many times.
        of_one = SQL("{} WHERE organization_id = {}")
        rows = sum(_copy_rows(id, of_one.format(everything, id), into) for id in organizations)
    else:
        rows = _copy_rows(None, everything, into)
    into.write(_TRAILER)
    return rows


def _copy_rows(organization: UUID | None, query: Composable, into: IO[bytes]) -> int:
    # `tenant` would begin a transaction for each, and so a snapshot for each.
    run(SQL(SET_ORGANIZATION), str(organization or ""))
    with connection.connection.cursor() as cursor:
        with cursor.copy(SQL("COPY ({}) TO STDOUT (FORMAT binary)").format(query)) as copy:
            # Each message is a row or the trailer, and the first has the header before it.
            message = copy.read()[len(_HEADER) :]
            while following := copy.read():
                into.write(message)
                message = following
        return int(cursor.rowcount)


def _last_values(table: DatabaseTable) -> dict[str, int]:
    """Return each sequence's last value.

    The highest id would not do: the undo log still names channels that were deleted.
    """
    rows = run(SQL(_SEQUENCES), table.name, list(table.columns))
    return {column: value for column, value in rows if value is not None}
