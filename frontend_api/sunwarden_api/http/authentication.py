"""Tells who sent a request: a token's bearer, or a signed-in person."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Concatenate, ParamSpec

from django.conf import settings
from django.contrib import auth
from django.contrib.sessions.backends.db import SessionStore
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.http.cookie import parse_cookie
from django.middleware.csrf import CsrfViewMiddleware
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt

from sunwarden.errors import (
    ForbiddenError,
    ServiceError,
    SunwardenError,
    ThrottledError,
    UnauthenticatedError,
)
from sunwarden.services.rate_limits import RateLimit
from sunwarden.tenants.access import Actor
from sunwarden.tenants.directory import memberships_of
from sunwarden.tenants.models import User
from sunwarden.tenants.tokens import authenticate
from sunwarden.utils.ids import public_id

P = ParamSpec("P")

ORGANIZATION_HEADER, CHOSEN_ORGANIZATION = "sunwarden-organization", "organization"
REQUESTS = RateLimit("requests", settings.REQUESTS_PER_MINUTE, 60)
STATUSES = {
    "invalid": 400,
    "unauthenticated": 401,
    "forbidden": 403,
    "not_found": 404,
    "throttled": 429,
    "unavailable": 503,
}


@dataclass(frozen=True)
class Credentials:
    """A sender's token or session, kept apart from the request so it can be checked again."""

    authorization: str = ""
    session_key: str = ""
    organization: str = ""

    @classmethod
    def of(cls, headers: Mapping[str, str]) -> "Credentials":
        session = parse_cookie(headers.get("cookie", "")).get(settings.SESSION_COOKIE_NAME, "")
        return cls(headers.get("authorization", ""), session, headers.get(ORGANIZATION_HEADER, ""))

    def actor(self) -> Actor | None:
        if self.authorization:
            scheme, _, token = self.authorization.strip().partition(" ")
            return authenticate(token.strip()) if scheme.lower() == "bearer" else None
        if not self.session_key.isalnum():
            return None
        request = HttpRequest()
        request.session = SessionStore(self.session_key)
        chosen = request.session.get(CHOSEN_ORGANIZATION, "")
        return member_actor(auth.get_user(request), self.organization, chosen)


def member_actor(user: object, named: str = "", last_chosen: str = "") -> Actor | None:
    """Find a user's actor in the named organization, else the last chosen, else their first."""
    members = memberships_of(user) if isinstance(user, User) else []
    by_id = {public_id(member.organization): member for member in members}
    member = by_id.get(named) if named else by_id.get(last_chosen, next(iter(members), None))
    return Actor.of(member) if member else None


def api_route(
    view: Callable[Concatenate[HttpRequest, Actor, P], HttpResponseBase],
) -> Callable[Concatenate[HttpRequest, P], HttpResponseBase]:
    """Counts the request, and answers errors as GraphQL does."""

    @wraps(view)
    def route(request: HttpRequest, /, *arguments: P.args, **named: P.kwargs) -> HttpResponseBase:
        try:
            return view(request, _authenticate(request), *arguments, **named)
        except (OperationalError, InterfaceError):
            return error_response(
                ServiceError("The database is not answering. Send this again later.")
            )
        except SunwardenError as error:
            return error_response(error)

    return csrf_exempt(never_cache(route))


def error_body(error: SunwardenError) -> dict[str, object]:
    return {"message": str(error), "extensions": {"code": error.code, "field": error.field}}


def error_response(error: SunwardenError) -> JsonResponse:
    response = JsonResponse({"errors": [error_body(error)]}, status=STATUSES[error.code])
    if isinstance(error, ThrottledError):
        response["Retry-After"] = error.seconds
    if isinstance(error, UnauthenticatedError):
        response["WWW-Authenticate"] = "Bearer"
    return response


def _authenticate(request: HttpRequest) -> Actor:
    if not (actor := Credentials.of(request.headers).actor()):
        raise UnauthenticatedError(
            "Send a valid token as `Authorization: Bearer …`. `sunwarden token` makes one."
        )
    # A browser sends its cookie with other sites' requests too, but never a token.
    checker = CsrfViewMiddleware(lambda _: HttpResponse())
    if not actor.token and checker.process_view(request, _authenticate, (), {}):  # type: ignore[arg-type]
        raise ForbiddenError("A signed-in browser must send its `X-CSRFToken` header.")
    REQUESTS.take(actor.id)
    return actor
