"""Brings a database without data to the schema that a backup was made of, and on from there."""

from collections.abc import Iterable

from django.db import connection
from django.db.migrations import Migration
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from psycopg.sql import SQL

from sunwarden.backups.archive import Archive, too_new
from sunwarden.backups.catalog import own_tables, quoted, run
from sunwarden.db.migrating import apply_migrations, starting_state
from sunwarden.errors import InputError

_OWN_FUNCTIONS = """
    SELECT DISTINCT proname::text FROM pg_proc
    WHERE starts_with(proname, 'sunwarden_') AND pg_function_is_visible(oid)
"""


def unknown_migrations(migrations: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    ours = MigrationLoader(None).disk_migrations
    known = {*ours, *(key for migration in ours.values() for key in migration.replaces)}
    return sorted(set(migrations) - known)


def require_known_migrations(archive: Archive) -> None:
    if unknown := unknown_migrations(archive.manifest.migrations):
        release = f"{archive.manifest.release}, with the migration {'.'.join(unknown[0])}"
        raise too_new(archive.path, release)


def migrate_as_saved(archive: Archive) -> None:
    """Give the database exactly the migrations that the backup had."""
    saved = set(archive.manifest.migrations)

    def was_applied(migration: Migration) -> bool:
        own_key = (migration.app_label, migration.name)
        return own_key in saved or saved.issuperset(migration.replaces or [own_key])

    # Any command migrates a new database, and not every migration can be taken back.
    if not saved.issuperset(MigrationLoader(connection).applied_migrations):
        _drop_schema()
    executor = MigrationExecutor(connection, _settle)
    leaves = executor.loader.graph.leaf_nodes()
    plan = [step for step in executor.migration_plan(leaves) if was_applied(step[0])]
    executor.migrate(leaves, plan, starting_state(executor))
    _require_same_columns(archive)


def migrate_onwards() -> None:
    """Apply the migrations that are newer than the backup."""
    apply_migrations(MigrationExecutor(connection, _settle))


def _settle(action: str, *_: object) -> None:
    """Run the pending constraint checks after each migration, as its commit would."""
    if action == "apply_success":
        connection.check_constraints()


def _drop_schema() -> None:
    # One at a time, which is the only way that TimescaleDB drops a hypertable.
    for table in own_tables():
        run(SQL("DROP TABLE {} CASCADE").format(table.sql))
    if functions := [name for (name,) in run(SQL(_OWN_FUNCTIONS))]:
        run(SQL("DROP FUNCTION {} CASCADE").format(quoted(functions)))
    run(SQL("DROP SCHEMA IF EXISTS readings_chunks"))


def _require_same_columns(archive: Archive) -> None:
    saved = {name: table.columns for name, table in archive.manifest.tables.items()}
    made = {table.name: table.columns for table in own_tables()}
    for table in sorted(saved.keys() | made.keys()):
        theirs, ours = saved.get(table, {}), made.get(table, {})
        if differing := sorted({column for column, _ in theirs.items() ^ ours.items()}):
            column = differing[0]
            raise InputError(
                f"{archive.path} does not fit its migrations: {table}.{column} is "
                f"{theirs.get(column, 'missing')} in the backup, and they make it "
                f"{ours.get(column, 'missing')}. A migration or that database has been edited."
            )
