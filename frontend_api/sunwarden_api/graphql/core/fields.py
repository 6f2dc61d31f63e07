"""Helpers that declare fields, arguments and inputs."""

from collections.abc import Callable
from dataclasses import MISSING, fields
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


def field(
    description: str, needs: Permission | None = None, costly: bool = False
) -> Callable[[F], F]:
    """Strawberry's decorator, typed, and with the description that every field must have.

    Queries take the right to read anyway, so `needs=Right.READ` is for what a push's answer has.
    A `costly` field is worked out for each object by itself, where others load a list at once.
    """
    description += f" {COSTLY}" * costly + permission_note(needs or Permission.READ)
    guard: list[FieldExtension] = [_Guard(needs or Permission.READ, COSTLY_FIELD_COST * costly)]
    decorator: Callable[[F], F] = strawberry.field(
        description=description, extensions=guard if costly or needs else []
    )
    return decorator


def permission_note(permission: Permission) -> str:
    return _PERMISSION_NOTES.get(permission, "")


def argument(description: str) -> Any:
    return strawberry.argument(description=description)


def described(description: str, default: object = MISSING) -> Any:
    """A field that is a plain attribute."""
    return strawberry.field(description=description, default=default)


def optional(description: str) -> Any:
    """An input that may be left out, which is not the same as null."""
    return strawberry.field(description=description, default=strawberry.UNSET)


def input_values(input: object, exclude: str = "") -> dict[str, Any]:
    return {
        key: v for key, v in vars(input).items() if v is not strawberry.UNSET and key != exclude
    }


def from_attributes(kind: type[T], source: object, **overrides: object) -> T:
    """An object of that type, with `source`'s attributes for the fields that are not `made`."""
    names = (field.name for field in fields(kind) if field.init)  # type: ignore[arg-type]
    values = {
        name: overrides[name] if name in overrides else getattr(source, name) for name in names
    }
    return kind(**{key: number(v) if isinstance(v, float) else v for key, v in values.items()})
