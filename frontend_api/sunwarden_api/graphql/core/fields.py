from collections.abc import Callable
from dataclasses import MISSING, fields
from typing import Any, TypeVar

import strawberry
from strawberry.extensions import FieldExtension

from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.limits import A_COSTLY_FIELD
from sunwarden_api.graphql.core.scalars import number

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., object])

COSTLY = "Costly."
_NEEDS = {
    Permission.PUSH: " For operators, and tokens that push.",
    Permission.OPERATE: " For operators.",
    Permission.CONFIGURE: " For administrators.",
    Permission.OVERSEE: " For administrators of all portfolios.",
    Permission.ADMINISTER: " For administrators of all portfolios.",
    Permission.OWN: " For owners.",
}


class _Guard(FieldExtension):
    def __init__(self, right: Permission, points: int) -> None:
        self._right, self._points = right, points

    def resolve(self, next_: Callable[..., Any], source: Any, info: Any, **arguments: Any) -> Any:
        info.context.actor.require(self._right)
        info.context.allowance.spend(self._points)
        return next_(source, info, **arguments)


def field(
    description: str, needs: Permission | None = None, costly: bool = False
) -> Callable[[F], F]:
    """Strawberry's decorator, typed, and with the description that every field must have.

    Queries take the right to read anyway, so `needs=Right.READ` is for what a push's answer has.
    A `costly` field is worked out for each object by itself, where others load a list at once.
    """
    description += f" {COSTLY}" * costly + who_may(needs or Permission.READ)
    guard: list[FieldExtension] = [_Guard(needs or Permission.READ, A_COSTLY_FIELD * costly)]
    decorator: Callable[[F], F] = strawberry.field(
        description=description, extensions=guard if costly or needs else []
    )
    return decorator


def who_may(right: Permission) -> str:
    return _NEEDS.get(right, "")


def argument(description: str) -> Any:
    return strawberry.argument(description=description)


def described(description: str, default: object = MISSING) -> Any:
    """A field that is a plain attribute."""
    return strawberry.field(description=description, default=default)


def optional(description: str) -> Any:
    """An input that may be left out, which is not the same as null."""
    return strawberry.field(description=description, default=strawberry.UNSET)


def given(input: object, but: str = "") -> dict[str, Any]:
    return {n: v for n, v in vars(input).items() if v is not strawberry.UNSET and n != but}


def shown(kind: type[T], source: object, **made: object) -> T:
    """An object of that type, with `source`'s attributes for the fields that are not `made`."""
    names = (field.name for field in fields(kind) if field.init)  # type: ignore[arg-type]
    values = {name: made[name] if name in made else getattr(source, name) for name in names}
    return kind(**{n: number(v) if isinstance(v, float) else v for n, v in values.items()})
