"""What every mutation answers. Errors that are the user's to mend come back as data."""

from collections.abc import Iterator
from contextlib import contextmanager

import strawberry
from django.db import transaction
from strawberry.utils.str_converters import to_camel_case

from sunwarden.errors import SunwardenError


@strawberry.type(description="Why a mutation was refused.")
class UserError:
    code: str = strawberry.field(description="`invalid`, `not_found` or `forbidden`.")
    field: str | None = strawberry.field(description="The path of the input at fault, with dots.")
    message: str = strawberry.field(description="The cause, in words.")


@strawberry.interface(description="A mutation's answer.")
class Payload:
    errors: list[UserError] = strawberry.field(
        default_factory=list, description="Empty on success. With an error, nothing was changed."
    )

    @contextmanager
    def attempt(self) -> Iterator[None]:
        try:
            with transaction.atomic():
                yield
        except SunwardenError as error:
            field = error.field and to_camel_case(error.field)
            self.errors.append(UserError(code=error.code, field=field, message=str(error)))


@strawberry.input(description="What to remove.")
class DeleteInput:
    id: strawberry.ID = strawberry.field(description="Its id.")


@strawberry.type(description="The answer to a removal.")
class DeletePayload(Payload):
    deleted_id: strawberry.ID | None = strawberry.field(default=None, description="The id it had.")
