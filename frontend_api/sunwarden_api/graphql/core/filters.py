"""Applies a filter's conditions."""

from collections.abc import Mapping
from datetime import datetime
from typing import TypeVar

from django.db.models import Model, QuerySet
from strawberry.utils.str_converters import to_camel_case

from sunwarden.utils.names import printable
from sunwarden_api.graphql.core.relay import keys_of
from sunwarden_api.graphql.core.scalars import check_moment

M = TypeVar("M", bound=Model)


def apply_filter(
    rows: QuerySet[M], conditions: object, lookups: Mapping[str, str | tuple[str, type[Model]]]
) -> QuerySet[M]:
    """Filter `rows` by each condition that is not null. A lookup with a model takes ids."""
    for name, lookup in lookups.items():
        if (value := getattr(conditions, name, None)) is None:
            continue
        if isinstance(lookup, tuple):
            lookup, model = lookup
            value = keys_of(value, model, name)
        elif isinstance(value, datetime):
            check_moment(value, to_camel_case(name))
        rows = rows.filter(**{lookup: _storable(value)})
    return rows


def _storable(value: object) -> object:
    if isinstance(value, list):
        return list(map(_storable, value))
    return printable(value) if isinstance(value, str) else value
