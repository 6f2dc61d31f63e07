"""Helpers that declare fields, arguments and inputs."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import strawberry
from strawberry.extensions import FieldExtension

from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.limits import COSTLY_FIELD_COST
from sunwarden_api.graphql.core.scalars import number

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., object])

COSTLY = "Costly."
_PERMISSION_NOTES = {
    Permission.WORK: " For operators, and for the order's technician.",
    Permission.PUSH: " For operators, and tokens that push.",
    Permission.OPERATE: " For operators.",
    Permission.CONFIGURE: " For administrators.",
    Permission.OVERSEE: " For administrators of all portfolios.",
    Permission.ADMINISTER: " For administrators of all portfolios.",
    Permission.OWN: " For owners.",
}


class _Guard(FieldExtension):
    def __init__(self, permission: Permission, points: int) -> None:
        self._permission, self._points = permission, points

    def resolve(self, next_: Callable[..., Any], source: Any, info: Any, **arguments: Any) -> Any:
        info.context.actor.require(self._permission)
        info.context.budget.spend(self._points)
        return next_(source, info, **arguments)


def field(needs: Permission | None = None, costly: bool = False) -> Callable[[F], F]:
    """Declare a field with a resolver. This is Strawberry's decorator, with types and guards.

    Every query needs the permission to read anyway, so `needs=Permission.READ` is for fields that
    a push's result leads to. A `costly` field is computed for each object separately, where other
    fields load a whole list at once.
    """
    notes = f" {COSTLY}" * costly + permission_note(needs or Permission.READ)
    guard: list[FieldExtension] = [_Guard(needs or Permission.READ, COSTLY_FIELD_COST * costly)]
    decorator: Callable[[F], F] = strawberry.field(
        description=notes, extensions=guard if costly or needs else []
    )
    return decorator


def permission_note(permission: Permission) -> str:
    return _PERMISSION_NOTES.get(permission, "")


def argument(description: str) -> Any:
    return strawberry.argument(description=description)


def input_values(input: object, exclude: str = "") -> dict[str, Any]:
    """Return the fields that the client gave, including those set to null."""
    return {
        key: v for key, v in vars(input).items() if v is not strawberry.UNSET and key != exclude
    }


def from_attributes(kind: type[T], source: object, **overrides: object) -> T:
    """Build an object of type `kind` from `source`'s attributes, except for `overrides`."""
    names = (field.name for field in fields(kind) if field.init)  # type: ignore[arg-type]
    values = {
        name: overrides[name] if name in overrides else getattr(source, name) for name in names
    }
    return kind(**{key: number(v) if isinstance(v, float) else v for key, v in values.items()})
