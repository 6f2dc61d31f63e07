"""Loads a backup into a database without data. It is one transaction, migrations and all."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.db import connection
from psycopg.sql import SQL

from sunwarden.backups import catalog, schema
from sunwarden.backups.archive import Archive
from sunwarden.backups.catalog import DatabaseTable, quoted, run
from sunwarden.db.locks import Lock, try_lock
from sunwarden.errors import InputError

# Migrating, or a visit to the sign-in page, puts rows in these.
_DJANGO_TABLES = ("auth_permission", "django_content_type", "django_migrations", "django_session")
_SET_SEQUENCE = "SELECT setval(pg_get_serial_sequence(quote_ident(%s), %s), %s)"


@contextmanager
def restored(
    archive: Archive, on_progress: Callable[[str, float], None] = lambda doing, share: None
) -> Iterator[None]:
    """Restore a backup.

    The block sees the data, migrated to this release. All is committed when it ends.
    """
    schema.require_known_migrations(archive)
    with catalog.long_transaction("The restore failed, and left the database as it was"):
        catalog.lift_time_limits()
        # A server that starts meanwhile waits for this lock.
        if not try_lock(Lock.MIGRATIONS):
            raise InputError("This database is being migrated or restored. Try again after that.")
        # Before any table is locked, so that a mistaken restore holds up no running service.
        _require_no_data(tables := catalog.own_tables())
        _lock(tables)
        _require_no_data(tables)
        on_progress("Making the tables", 0)
        schema.migrate_as_saved(archive)
        _load(archive, on_progress)
        on_progress("Migrating", 1)
        schema.migrate_onwards()
        yield
    on_progress("Restored", 1)


def _require_no_data(tables: list[DatabaseTable]) -> None:
    """Refuse a database that holds data.

    Row security hides tenants' rows, but not the organizations that they belong to.
    """
    for table in tables:
        has_rows = run(SQL("SELECT FROM {} LIMIT 1").format(table.sql)).rowcount
        if has_rows and table.name not in _DJANGO_TABLES:
            raise InputError(
                "This database already holds data, and a restore never overwrites any. "
                "Set SUNWARDEN_HOME to a new folder, or DATABASE_URL to an empty database."
            )


def _lock(tables: list[DatabaseTable]) -> None:
    if tables:
        run(SQL("LOCK TABLE {}").format(quoted(table.name for table in tables)))


def _load(archive: Archive, on_progress: Callable[[str, float], None]) -> None:
    tables = catalog.own_tables()
    done, whole = 0, sum(archive.size_of(table.name) for table in tables)

    def note_piece(table: DatabaseTable, size: int) -> None:
        nonlocal done
        done += size
        on_progress(f"Loading {table.name}", done / whole)

    with _without_forced_row_security([table for table in tables if table.is_forced]):
        for name in set(_DJANGO_TABLES) & {table.name for table in tables}:
            run(SQL("DELETE FROM {}").format(quoted([name])))
        for table in tables:
            _copy_table(archive, table, note_piece)
        on_progress("Checking references", 1)
        connection.check_constraints()
    # Or the first queries would be planned as if for empty tables.
    run(SQL("ANALYZE {}").format(quoted(table.name for table in tables)))


@contextmanager
def _without_forced_row_security(tables: list[DatabaseTable]) -> Iterator[None]:
    """Let the tables' owner past row security while rows are loaded.

    COPY refuses a table whose policy binds the role. No other transaction ever sees this.
    """
    for table in tables:
        run(SQL("ALTER TABLE {} NO FORCE ROW LEVEL SECURITY").format(table.sql))
    yield
    # After an error, the rollback does this.
    for table in tables:
        run(SQL("ALTER TABLE {} FORCE ROW LEVEL SECURITY").format(table.sql))


def _copy_table(
    archive: Archive, table: DatabaseTable, on_piece: Callable[[DatabaseTable, int], None]
) -> None:
    saved = archive.manifest.tables[table.name]
    statement = SQL("COPY {} ({}) FROM STDIN (FORMAT binary)")
    with connection.connection.cursor() as cursor:
        with cursor.copy(statement.format(table.sql, quoted(saved.columns))) as copy:
            for piece in archive.pieces_of(table.name):
                copy.write(piece)
                on_piece(table, len(piece))
        if cursor.rowcount != saved.rows:
            raise InputError(
                f"{archive.path} is damaged: {table.name} has {cursor.rowcount:,} rows "
                f"of {saved.rows:,}."
            )
    for column, value in saved.sequences.items():
        run(SQL(_SET_SEQUENCE), table.name, column, value)
