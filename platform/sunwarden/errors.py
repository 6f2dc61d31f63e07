"""Errors that are the user's to mend. Every front door shows their message and no traceback."""


class SunwardenError(Exception):
    """The message names the cause and, where there is one, the way out."""

    code = "error"

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class InputError(SunwardenError):
    code = "invalid"


class NotFoundError(SunwardenError):
    code = "not_found"


class ForbiddenError(SunwardenError):
    code = "forbidden"


class UnauthenticatedError(SunwardenError):
    code = "unauthenticated"


class TooCostlyError(SunwardenError):
    code = "too_costly"


class ThrottledError(SunwardenError):
    code = "throttled"

    def __init__(self, message: str, seconds: int) -> None:
        super().__init__(f"{message} Try again in {seconds} s.")
        self.seconds = seconds


class ServiceError(SunwardenError):
    """The database, the broker or a worker cannot be started or reached."""

    code = "unavailable"


def first_line(error: Exception) -> str:
    """The database's errors go on with the statement and its context."""
    return str(error).partition("\n")[0]
