"""Hides from clients and technicians whatever `role_fields` does not list."""

from collections.abc import Iterator, Mapping
from typing import Any

from graphql import (
    GraphQLEnumType,
    GraphQLInputObjectType,
    GraphQLObjectType,
    get_named_type,
)

from sunwarden.errors import ForbiddenError
from sunwarden.tenants.access import STAFF
from sunwarden.tenants.models import Role
from sunwarden_api.graphql.role_fields import FIELDS

_LISTED = {
    (role, kind, name)
    for kind, entries in FIELDS.items()
    for roles, names in entries.items()
    for role in roles
    for name in names.split()
}


def is_listed(role: Role, kind: str, name: str) -> bool:
    return role in STAFF or (role, kind, name) in _LISTED


def may_select(role: Role, kind: GraphQLObjectType, name: str) -> bool:
    return _needs_no_entry(kind) or is_listed(role, kind.name, name)


def refusal(role: Role, kind: str, name: str) -> ForbiddenError:
    return ForbiddenError(f"The role of {role} may not use `{kind}.{name}`.")


def refusal_of_arguments(
    role: Role, declared: Mapping[str, Any], given: Mapping[str, Any]
) -> ForbiddenError | None:
    """Return the error for the first condition or order in the arguments that is not listed."""
    unlisted = (used for used in _used(declared, given) if not is_listed(role, *used))
    return next((refusal(role, *used) for used in unlisted), None)


def describe_listed(types: Mapping[str, Any]) -> None:
    """Say in each listed field's description who may use it. A name that is unknown raises."""
    for kind, entries in FIELDS.items():
        parts = getattr(types[kind], "fields", None) or types[kind].values
        for name in {name for names in entries.values() for name in names.split()}:
            roles = [f"{role}s" for role in Role if (role, kind, name) in _LISTED]
            note = f"Open to {' and '.join(roles)}."
            parts[name].description = f"{parts[name].description or ''} {note}".strip()


def _needs_no_entry(kind: GraphQLObjectType) -> bool:
    """Tell whether a type only wraps others, or describes the schema."""
    return (
        kind.name == "Mutation"
        or kind.name.startswith("__")
        or "pageInfo" in kind.fields
        or kind.fields.keys() == {"cursor", "node"}
        or any(interface.name == "Payload" for interface in kind.interfaces)
    )


def _used(declared: Mapping[str, Any], given: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for name, value in _chosen(declared, given).items():
        kind = get_named_type(declared[name].type)
        for each in value if isinstance(value, list) else [value]:
            if isinstance(kind, GraphQLInputObjectType):
                yield from ((kind.name, key) for key in _chosen(kind.fields, each or {}))
                yield from _used(kind.fields, each or {})
            elif isinstance(kind, GraphQLEnumType) and kind.name.endswith("Order"):
                yield kind.name, kind.serialize(each)


def _chosen(declared: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in given.items()
        if value is not None and value != declared[name].default_value
    }
