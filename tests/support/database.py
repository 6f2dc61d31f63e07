"""Raw SQL, as the application's own role."""

from contextlib import contextmanager
from unittest.mock import patch

import psycopg
from django.db import connection

SHARED_TABLES = {
    "auth_group",
    "auth_group_permissions",
    "auth_permission",
    "django_content_type",
    "django_migrations",
    "django_session",
}
DIRECTORY = {
    "tenants_organization",
    "tenants_user",
    "tenants_member",
    "notifications_passwordreset",
    "connections_account",
    "jobs_job",
    "jobs_tenantqueue",
}


def sql(statement, *parameters):
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters or None)
        return cursor.fetchall() if cursor.description else cursor.rowcount


@contextmanager
def statements():
    """Lists what is sent in its block, without quotes. The driver sees the raw statements too."""
    sent, execute = [], psycopg.Cursor.execute

    def noted(cursor, statement, *arguments, **named):
        sent.append(str(statement).replace('"', ""))
        return execute(cursor, statement, *arguments, **named)

    with patch.object(psycopg.Cursor, "execute", noted):
        yield sent


def all_tables():
    """A child table counts as part of its parent."""
    own = """SELECT tablename FROM pg_tables WHERE schemaname = 'public'
             AND tablename NOT IN (SELECT inhrelid::regclass::text FROM pg_inherits)"""
    return {name for (name,) in sql(own)}


def contents_at_rest(owner):
    """`contents`, without what a routine job rewrites in its own time."""
    return {k: v for k, v in contents(owner).items() if k != "contracts_guaranteeoutlook"}


def contents(owner):
    """A digest of each of an organization's tables that has rows."""
    each = (
        f"SELECT '{name}', md5(string_agg(t::text, '' ORDER BY t::text)) FROM {name} AS t"
        for name in all_tables() - SHARED_TABLES - {"jobs_job", "jobs_tenantqueue"}
    )
    with owner.tenant():
        return {name: digest for name, digest in sql(" UNION ALL ".join(each)) if digest}
