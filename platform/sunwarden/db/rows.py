"""Reads and saves models by plain SQL, for work that runs at each analysis.

Django takes several times longer to compile a small query than the database takes to answer it.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Model
from django.db.models.base import ModelState

from sunwarden.db.bulk import execute

M = TypeVar("M", bound=Model)


@cache
def columns(model: type[Model]) -> str:
    """List a model's columns for a SELECT whose rows go to `instances`."""
    return ", ".join(f'"{field.column}"' for field in model._meta.concrete_fields)


def instance(model: type[M], fields: Iterable[tuple[str, object]], **related: Model) -> M:
    """Make a stored row's object from its fields, several times as fast as Django does.

    As with `only`, a field that is left out costs a query when it is read.
    """
    row = model.__new__(model)
    vars(row).update(fields, _state=ModelState())
    row._state.adding, row._state.db, row._state.fields_cache = False, DEFAULT_DB_ALIAS, related
    return row


def instances(model: type[M], rows: Iterable[Sequence[Any]]) -> list[M]:
    names = [field.attname for field in model._meta.concrete_fields]
    return [instance(model, zip(names, row, strict=True)) for row in rows]


def select(model: type[Model], what: str, condition: str, *parameters: object) -> list[Any]:
    """Return columns of the current tenant's rows. An ORDER BY may follow the condition."""
    statement = f"SELECT {what} FROM {_where(model)} AND {condition}"
    return execute(statement, parameters).fetchall()


def fetch(model: type[M], condition: str, *parameters: object) -> list[M]:
    return instances(model, select(model, columns(model), condition, *parameters))


def exists(model: type[Model], condition: str, *parameters: object) -> bool:
    return bool(select(model, "1", f"{condition} LIMIT 1", *parameters))


def delete(model: type[Model], condition: str, *parameters: object) -> int:
    """Delete rows to which no others refer, and count them."""
    return execute(f"DELETE FROM {_where(model)} AND {condition}", parameters).rowcount


def update(row: Model) -> None:
    """Save all fields of a row that exists."""
    database = connections[DEFAULT_DB_ALIAS]
    fields = [field for field in row._meta.concrete_fields if not field.primary_key]
    values = [field.get_db_prep_save(getattr(row, field.attname), database) for field in fields]
    changes = ", ".join(f'"{field.column}" = %s' for field in fields)
    execute(f"UPDATE {row._meta.db_table} SET {changes} WHERE id = %s", [*values, row.pk])


def _where(model: type[Model]) -> str:
    """It repeats the database's policy, as `TenantManager` does."""
    return f"{model._meta.db_table} WHERE organization_id = sunwarden_organization()"
