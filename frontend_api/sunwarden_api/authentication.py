"""Tells who sent a request."""

from django.http import HttpRequest, JsonResponse

from sunwarden.tenants.tokens import Actor, authenticate


def actor_of(request: HttpRequest) -> Actor | None:
    scheme, _, token = request.headers.get("Authorization", "").strip().partition(" ")
    return authenticate(token.strip()) if scheme.lower() == "bearer" else None


def unauthenticated() -> JsonResponse:
    error = {
        "message": "Send a valid token as `Authorization: Bearer …`. `sunwarden token` makes one.",
        "extensions": {"code": "unauthenticated"},
    }
    return JsonResponse({"errors": [error]}, status=401, headers={"WWW-Authenticate": "Bearer"})
