"""Connects Django to the database and brings the schema up to date."""

import os
from collections.abc import Callable

import django
from django.apps import apps
from django.core.management import call_command
from django.db import OperationalError, connection, connections
from django.db.migrations.executor import MigrationExecutor

from sunwarden.errors import ServiceError


def set_up_django() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "sunwarden.settings"
    django.setup()


def prepare(say: Callable[[str], None]) -> None:
    set_up_django()
    try:
        connection.ensure_connection()
    except OperationalError as error:
        reason = str(error).splitlines()[0]
        raise ServiceError(f"Cannot reach the database (DATABASE_URL): {reason}") from error
    with connection.cursor() as cursor:
        cursor.execute("SELECT rolsuper OR rolbypassrls FROM pg_roles WHERE rolname = current_user")
        if cursor.fetchone() == (True,):
            say(
                "Warning: the role in DATABASE_URL bypasses row security, so the database does "
                "not keep tenants apart. Use a plain role that owns the database."
            )
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def disconnect() -> None:
    if apps.ready:
        connections.close_all()
