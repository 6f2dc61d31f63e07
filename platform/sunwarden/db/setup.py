"""Connects Django to the database and brings the schema up to date."""

import os
from collections.abc import Callable

import django
import psycopg
from django.apps import apps
from django.core.exceptions import ImproperlyConfigured
from django.db import Error, connection, connections
from django.db.migrations.executor import MigrationExecutor

from sunwarden.db.locks import Lock, lock_across_transactions
from sunwarden.db.migrating import apply_migrations, is_behind
from sunwarden.errors import ServiceError, first_line

_BYPASSES = "SELECT rolsuper OR rolbypassrls FROM pg_roles WHERE rolname = current_user"
_UNBOUND = (
    "The role in DATABASE_URL bypasses row security, so the database keeps neither tenants nor "
    "portfolios apart. Use a plain role that owns the database."
)


def set_up_django() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "sunwarden.settings"
    django.setup()


def prepare(say: Callable[[str], None], migrate: bool = True) -> None:
    """Set Django up, check the database, and apply any missing migrations."""
    set_up_django()
    try:
        connection.ensure_connection()
    except (Error, ImproperlyConfigured) as error:
        raise _unreachable(error) from error
    with connection.cursor() as cursor:
        cursor.execute(_BYPASSES)
        if cursor.fetchone() == (True,):
            say(f"Warning: {_UNBOUND}")
    if migrate and is_behind():
        # Servers that start together must not migrate together.
        with lock_across_transactions(Lock.MIGRATIONS):
            apply_migrations(MigrationExecutor(connection))


def disconnect() -> None:
    if apps.ready:
        connections.close_all()


def require_row_security() -> None:
    """Refuse a role that bypasses row security.

    It uses a connection of its own, since Django's may not be used while it starts.
    """
    try:
        with psycopg.connect(**connection.get_connection_params()) as second:
            if second.execute(_BYPASSES).fetchone() == (True,):
                raise ServiceError(_UNBOUND)
    except psycopg.Error as error:
        raise _unreachable(error) from error


def _unreachable(error: Exception) -> ServiceError:
    return ServiceError(f"Cannot reach the database (DATABASE_URL): {first_line(error)}")
