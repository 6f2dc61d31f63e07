"""Tells who sent a request."""

from django.http import HttpRequest, JsonResponse

from sunwarden.tenants.tokens import Actor, authenticate


def actor_of(request: HttpRequest) -> Actor | None:
    return authenticate(bearer_token(request.headers.get("Authorization", "")))


def bearer_token(authorization: str) -> str:
    scheme, _, token = authorization.strip().partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def unauthenticated() -> JsonResponse:
    error = {
        "message": "Send a valid token as `Authorization: Bearer …`. `sunwarden token` makes one.",
        "extensions": {"code": "unauthenticated"},
    }
    return JsonResponse({"errors": [error]}, status=401, headers={"WWW-Authenticate": "Bearer"})
