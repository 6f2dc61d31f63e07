from collections.abc import Callable
from typing import TypeVar

import strawberry

F = TypeVar("F", bound=Callable[..., object])


def field(description: str) -> Callable[[F], F]:
    """Strawberry's decorator, typed, and with the description that every field must have."""
    decorator: Callable[[F], F] = strawberry.field(description=description)
    return decorator
