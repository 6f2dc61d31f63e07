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
from sunwarden_api.graphql.core.fields import input_values, permission_note
from sunwarden_api.graphql.core.model_types import ModelType
from sunwarden_api.graphql.nodes import find_row

F = TypeVar("F", bound=Callable[..., object])


@strawberry.type
class UserError:
    """The reason why a mutation was refused."""

    code: str
    """The kind of error: `invalid`, `not_found`, `forbidden`, `throttled` or `unavailable`.

    Later releases may add more.
    """
    field: str | None
    """The path of the input field at fault, with dots between its parts."""
    message: str
    """The cause of the error, for people to read."""

    @classmethod
    def of(cls, error: SunwardenError) -> "UserError":
        return cls(code=error.code, field=error_field(error), message=str(error))


@strawberry.interface
class Payload:
    """The result of a mutation."""

    errors: list[UserError] = strawberry.field(default_factory=list)
    """The reasons for a refusal; empty on success. A refused mutation changes nothing."""


@strawberry.input
class DeleteInput:
    """Names the object to delete."""

    id: strawberry.ID
    """The id of the object to delete."""


@strawberry.type
class DeletePayload(Payload):
    """The result of a deletion."""

    deleted_id: strawberry.ID | None = None
    """The id of the deleted object."""


def mutation(needs: Permission, is_logged: bool = True) -> Callable[[F], F]:
    """Declare a mutation that checks a permission, runs atomically and writes the audit log."""
    decorator: Callable[[F], F] = strawberry.field(
        description=permission_note(needs),
        extensions=[_MutationGuard(needs, is_logged)],
    )
    return decorator


def error_field(error: SunwardenError) -> str | None:
    return error.field and ".".join(map(to_camel_case, error.field.split(".")))


class _MutationGuard(FieldExtension):
    def __init__(self, permission: Permission, is_logged: bool) -> None:
        self._permission, self._is_logged = permission, is_logged

    def apply(self, field: StrawberryField) -> None:
        self._payload: Any = field.type

    def resolve(self, next_: Callable[..., Any], source: Any, info: Any, **arguments: Any) -> Any:
        try:
            info.context.actor.require(self._permission)
            with transaction.atomic():
                if not self._is_logged:
                    return next_(source, info, **arguments)
                return self._logged(lambda: next_(source, info, **arguments), info, **arguments)
        except SunwardenError as error:
            return self._payload(errors=[UserError.of(error)])
        finally:
            info.context.clear_cache()

    def _logged(self, run: Callable[[], Payload], info: Info, input: object = None) -> Payload:
        actor, details = info.context.actor, _as_json(input) if input else {}
        with audited(actor, self._permission, info.field_name, details) as change:
            # Looked up first, since it may be about to go.
            if row := find_row(actor, str(details.get("id"))):
                change.is_of(row)
            payload = run()
            for value in vars(payload).values():
                if isinstance(value, ModelType):
                    change.is_of(value.row)
            for name in ("plant", "equipment", "to", "portfolio"):
                if isinstance(id := details.get(name), str) and (row := find_row(actor, id)):
                    change.is_of(row)
        return payload


def _as_json(value: object) -> Any:
    if isinstance(value, list):
        return list(map(_as_json, value))
    if is_dataclass(value):
        return {to_camel_case(name): _as_json(each) for name, each in input_values(value).items()}
    return value
