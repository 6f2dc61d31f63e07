"""Further databases on the tests' server, which no worker knows of."""

import uuid
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from django.db import connection
from packaging.version import Version

from sunwarden.backups.archive import checked_archive
from sunwarden.backups.restoring import restored
from sunwarden.backups.saving import save
from sunwarden.embedded.postgres import Postgres
from support.database import all_tables, sql

RELEASED = Path(__file__).resolve().parents[1] / "released"
DUMPS = sorted(RELEASED.glob("*.zip"), key=lambda dump: Version(dump.stem))


class Database:
    """Owned by the application's plain role. It is empty, unless it is `like` another."""

    def __init__(self, home, like=None):
        self.name, self._server = f"spare_{uuid.uuid4().hex}", Postgres(home, print)
        self.url = urlsplit(home.database_url)._replace(path=f"/{self.name}").geturl()
        with self._server.connect_for_maintenance("postgres") as server:
            template = like.name if like else "template0"
            server.execute(f"CREATE DATABASE {self.name} OWNER sunwarden TEMPLATE {template}")

    def as_superuser(self):
        return self._server.connect_for_maintenance(self.name)

    @contextmanager
    def in_use(self):
        usual = connection.settings_dict["NAME"]
        connection.close()
        connection.settings_dict["NAME"] = self.name
        try:
            yield self
        finally:
            connection.close()
            connection.settings_dict["NAME"] = usual

    def emptied(self):
        """As any command leaves a new database: migrated, and with no data."""
        with self.in_use():
            sql(f"TRUNCATE {', '.join(all_tables() - {'django_migrations'})} RESTART IDENTITY")
        return self

    def contents(self):
        """Every row, sequence and guard, as seen from outside row security."""
        with self.as_superuser() as db:
            guards = db.execute(
                "SELECT relname, relrowsecurity, relforcerowsecurity FROM pg_class "
                "WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace"
            ).fetchall()
            found = {
                name: (guard, sorted(db.execute(f"SELECT t::text FROM {name} AS t")))
                for name, *guard in guards
            }
            last = "SELECT sequencename, last_value FROM pg_sequences WHERE schemaname = 'public'"
            return found | dict(db.execute(last).fetchall())


def back_up(path, warn=pytest.fail, **options):
    with path.open("wb") as file:
        return save(file, warn, **options)


def restore(path, **options):
    with checked_archive(path) as archive, restored(archive, **options):
        return archive.manifest


@cache
def restored_once(dump, home):
    """Migrating takes seconds, so a test that changes it works on a database `like` it."""
    with Database(home).in_use() as database:
        restore(dump)
    return database
