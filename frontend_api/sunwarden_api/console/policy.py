"""The content security policy: nothing runs or loads but the server's own files."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

from django.http import HttpRequest, HttpResponse, HttpResponseBase

P = ParamSpec("P")

HEADER = "Content-Security-Policy"
POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'"
)
# The hash is of nothing: the chart library adds an empty sheet, and fills it by script.
STYLES = "style-src 'self' 'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"


def content_security_policy(
    respond: Callable[[HttpRequest], HttpResponseBase],
) -> Callable[[HttpRequest], HttpResponseBase]:
    """Set the policy. As the innermost, synchronous middleware it saves others two thread hops."""

    def guarded(request: HttpRequest) -> HttpResponseBase:
        (response := respond(request)).setdefault(HEADER, f"{POLICY}; {STYLES}")
        return response

    return guarded


def with_inline_styles(view: Callable[P, HttpResponse]) -> Callable[P, HttpResponse]:
    """Allow inline styles but no scripts, for pages that share an email's markup."""

    @wraps(view)
    def styled(*arguments: P.args, **named: P.kwargs) -> HttpResponse:
        response = view(*arguments, **named)
        response[HEADER] = f"{POLICY}; script-src 'none'; style-src 'unsafe-inline'"
        return response

    return styled
