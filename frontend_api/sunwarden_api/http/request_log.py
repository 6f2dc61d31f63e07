"""A log line for each request. It names the route and not the path, which may hold a secret."""

import logging
import time
from collections.abc import Awaitable, Callable

from django.core.signals import got_request_exception
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponseBase
from django.utils.decorators import async_only_middleware

logger = logging.getLogger(__name__)

Respond = Callable[[HttpRequest], Awaitable[HttpResponseBase]]


@async_only_middleware
def request_log(respond: Respond) -> Respond:
    async def logged(request: HttpRequest) -> HttpResponseBase:
        began = time.monotonic()
        response = await respond(request)
        outcome = {"status": response.status_code, "seconds": round(time.monotonic() - began, 3)}
        logger.info("Request answered", extra=_about(request) | outcome)
        return response

    return logged


@receiver(got_request_exception)
def _log_failure(request: HttpRequest, **_: object) -> None:
    logger.exception("Request failed", extra=_about(request))


def _about(request: HttpRequest) -> dict[str, object]:
    match = request.resolver_match
    return {
        "method": request.method,
        "route": match and f"/{match.route}",
        "plant": match and match.kwargs.get("plant_id"),
        "client": request.META.get("REMOTE_ADDR"),
    }
