"""A log line for each request. It names the route and not the path, which may hold a secret."""

import logging
import time

from django.core.signals import got_request_exception
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponseBase
from django.utils.deprecation import MiddlewareMixin

logger = logging.getLogger(__name__)

_BEGAN = "sunwarden.began"


class RequestLog(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> None:
        request.META[_BEGAN] = time.monotonic()

    def process_response(
        self, request: HttpRequest, response: HttpResponseBase
    ) -> HttpResponseBase:
        seconds = round(time.monotonic() - request.META[_BEGAN], 3)
        outcome = {"status": response.status_code, "seconds": seconds}
        logger.info("Request answered", extra=_about(request) | outcome)
        return response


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
