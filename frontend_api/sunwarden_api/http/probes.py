"""The routes for whoever runs the service: `/healthz`, `/readyz` and `/metrics`."""

import secrets

from asgiref.sync import sync_to_async
from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.utils.decorators import async_only_middleware
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_LATEST

from sunwarden.embedded.home import LOOPBACK
from sunwarden.errors import UnauthenticatedError
from sunwarden.monitoring.health import readiness
from sunwarden.monitoring.metrics import exposition
from sunwarden_api.http.authentication import error_response
from sunwarden_api.http.request_log import Respond

_PROXY_HEADERS = ("Forwarded", "Via", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")


@async_only_middleware
def probes(respond: Respond) -> Respond:
    """Answer probes before the checks of host and HTTPS, as they use a server's own address."""
    views = {"/healthz": healthz, "/readyz": readyz, "/metrics": metrics}

    async def answer(request: HttpRequest) -> HttpResponseBase:
        view = views.get(request.path)
        return await (sync_to_async(view) if view else respond)(request)

    return answer


@require_safe
def healthz(request: HttpRequest) -> HttpResponseBase:
    return JsonResponse({"alive": True})


@require_safe
def readyz(request: HttpRequest) -> HttpResponseBase:
    answers = readiness()
    return JsonResponse(answers, status=200 if all(answers.values()) else 503)


@require_safe
def metrics(request: HttpRequest) -> HttpResponseBase:
    if not _may_see_metrics(request):
        advice = "Send the server's SUNWARDEN_METRICS_TOKEN as `Authorization: Bearer …`."
        return error_response(UnauthenticatedError(advice))
    return HttpResponse(exposition(), content_type=CONTENT_TYPE_LATEST)


def _may_see_metrics(request: HttpRequest) -> bool:
    """Without a token, only someone on the machine of a server that has no public address."""
    if settings.METRICS_TOKEN:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        matches = secrets.compare_digest(token.strip().encode(), settings.METRICS_TOKEN.encode())
        return scheme.lower() == "bearer" and matches
    host = request.headers.get("Host", "").partition(":")[0]
    is_local = request.META.get("REMOTE_ADDR") == LOOPBACK and host in (LOOPBACK, "localhost")
    is_proxied = any(name in request.headers for name in _PROXY_HEADERS)
    return is_local and not is_proxied and not settings.SUNWARDEN_URL
