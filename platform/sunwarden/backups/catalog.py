"""The tables and their columns, as the database itself lists them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import psycopg
from django import db
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from psycopg.sql import SQL, Composable, Identifier

from sunwarden.errors import ServiceError, first_line

# Chunks and partitions are reached through their parents.
_TABLES = """
    SELECT relname::text,
           json_object_agg(attname, format_type(atttypid, atttypmod)
                                    || CASE WHEN attnotnull THEN ' not null' ELSE '' END
                           ORDER BY attnum),
           relrowsecurity, relforcerowsecurity
    FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
    WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
      AND relkind IN ('r', 'p') AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
      AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = pg_class.oid)
      AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass
                                              AND objid = pg_class.oid AND deptype = 'e')
    GROUP BY relname, relrowsecurity, relforcerowsecurity ORDER BY relname
"""
_NO_TIME_LIMITS = """
    SELECT set_config(name, '0', true) FROM pg_settings
    WHERE name IN ('statement_timeout', 'transaction_timeout',
                   'idle_in_transaction_session_timeout')
"""


@dataclass(frozen=True)
class DatabaseTable:
    name: str
    columns: dict[str, str]
    has_row_security: bool
    is_forced: bool

    @property
    def sql(self) -> Identifier:
        return Identifier(self.name)


def own_and_foreign_tables() -> tuple[list[DatabaseTable], list[DatabaseTable]]:
    """Return the tables of the applied migrations, then those that someone else added."""
    loader = MigrationLoader(connection)
    applied = [key for key in loader.applied_migrations if key in loader.graph.nodes]
    models = loader.project_state(applied).apps.get_models(include_auto_created=True)
    names = {"django_migrations", *(model._meta.db_table for model in models)}
    tables = [DatabaseTable(*row) for row in run(SQL(_TABLES))]
    ours = [table for table in tables if table.name in names]
    return ours, [table for table in tables if table not in ours]


def own_tables() -> list[DatabaseTable]:
    return own_and_foreign_tables()[0]


def quoted(names: Iterable[str]) -> Composable:
    return SQL(", ").join(map(Identifier, names))


def run(statement: Composable, *parameters: object) -> psycopg.Cursor[Any]:
    cursor: psycopg.Cursor[Any] = connection.connection.execute(statement, parameters or None)
    return cursor


@contextmanager
def long_transaction(failure: str) -> Iterator[None]:
    """Run a transaction. `failure` begins the message of any error from the database."""
    try:
        with db.transaction.atomic():
            yield
    except (db.Error, psycopg.Error) as error:
        raise ServiceError(f"{failure}: {first_line(error)}") from error


def lift_time_limits() -> None:
    """Switch off the server's timeouts, which would end a large table's copy."""
    run(SQL(_NO_TIME_LIMITS))
