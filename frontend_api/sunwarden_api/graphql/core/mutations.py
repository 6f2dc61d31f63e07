"""What every mutation does and answers. Errors that are the user's to mend come back as data."""

from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any, TypeVar

import strawberry
from django.db import transaction
from strawberry.extensions import FieldExtension
from strawberry.types.field import StrawberryField
from strawberry.utils.str_converters import to_camel_case

from sunwarden.errors import SunwardenError
from sunwarden.tenants.access import Permission
from sunwarden.tenants.audit import audited
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described, given, who_may
from sunwarden_api.graphql.core.model_types import ModelType
from sunwarden_api.graphql.nodes import find_row

F = TypeVar("F", bound=Callable[..., object])

# What is left out of an input that changes something.
SAVING = "Without `id` it is created. What is left out stays as it is, and null resets it."


@strawberry.type(description="Why a mutation was refused.")
class UserError:
    code: str = described("`invalid`, `not_found`, `forbidden` or `throttled`. More may come.")
    field: str | None = described("The path of the input at fault, with dots.")
    message: str = described("The cause, in words.")


@strawberry.interface(description="A mutation's answer.")
class Payload:
    errors: list[UserError] = strawberry.field(
        default_factory=list, description="Empty on success. With an error, nothing was changed."
    )


@strawberry.input(description="What to remove.")
class DeleteInput:
    id: strawberry.ID = described("Its id.")


@strawberry.type(description="The answer to a removal.")
class DeletePayload(Payload):
    deleted_id: strawberry.ID | None = described("The id it had.", None)


def mutation(description: str, needs: Permission, is_logged: bool = True) -> Callable[[F], F]:
    """Checks the right, makes the change whole or not at all, and writes the audit log."""
    decorator: Callable[[F], F] = strawberry.field(
        description=description + who_may(needs), extensions=[_Change(needs, is_logged)]
    )
    return decorator


def error_field(error: SunwardenError) -> str | None:
    return error.field and ".".join(map(to_camel_case, error.field.split(".")))


class _Change(FieldExtension):
    def __init__(self, right: Permission, is_logged: bool) -> None:
        self._right, self._is_logged = right, is_logged

    def apply(self, field: StrawberryField) -> None:
        self._payload: Any = field.type

    def resolve(self, next_: Callable[..., Any], source: Any, info: Any, **arguments: Any) -> Any:
        try:
            info.context.actor.require(self._right)
            with transaction.atomic():
                if not self._is_logged:
                    return next_(source, info, **arguments)
                return self._logged(lambda: next_(source, info, **arguments), info, **arguments)
        except SunwardenError as error:
            refusal = UserError(code=error.code, field=error_field(error), message=str(error))
            return self._payload(errors=[refusal])
        finally:
            info.context.forget()

    def _logged(self, run: Callable[[], Payload], info: Info, input: object = None) -> Payload:
        actor, details = info.context.actor, _spelt_out(input) if input else {}
        with audited(actor, self._right, info.field_name, details) as change:
            # Looked up first, since it may be about to go.
            if row := find_row(actor, str(details.get("id"))):
                change.is_of(row)
            payload = run()
            for made in vars(payload).values():
                if isinstance(made, ModelType):
                    change.is_of(made.row)
            for name in ("plant", "equipment", "to"):
                if isinstance(id := details.get(name), str) and (row := find_row(actor, id)):
                    change.is_of(row)
        return payload


def _spelt_out(value: object) -> Any:
    if isinstance(value, list):
        return list(map(_spelt_out, value))
    if is_dataclass(value):
        return {to_camel_case(name): _spelt_out(each) for name, each in given(value).items()}
    return value
