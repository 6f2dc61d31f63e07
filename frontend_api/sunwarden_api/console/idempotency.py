"""Carries out a form once, however often it is sent.

Each form that is shown has a random key. Requests with the same key and content run one at a time,
and those after the first that succeeded get its answer.
"""

import hashlib
import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import Resolver404, resolve, reverse

from sunwarden_api.console.error_pages import already_sent, no_database
from sunwarden_api.console.policy import content_security_policy
from sunwarden_api.console.submissions import Submission

FIELD = "idempotency_key"

Respond = Callable[[HttpRequest], HttpResponseBase]


def form_keys(request: HttpRequest) -> dict[str, object]:
    """Give templates a function that makes a key for each form."""
    return {"new_idempotency_key": partial(secrets.token_urlsafe, 24)}


def once_per_form(respond: Respond) -> Respond:
    """Run each form once. It wraps sessions and CSRF, since signing in changes both cookies."""

    def guarded(request: HttpRequest) -> HttpResponseBase:
        if not _is_keyed_form(request):
            return respond(request)
        submission, response = Submission(request, _content_of(request)), None
        with suppress(OperationalError, InterfaceError), submission.claim() as is_first:
            if not is_first:
                return submission.answer() or content_security_policy(already_sent)(request)
            response = respond(request)
            if isinstance(response, HttpResponse) and _is_success(response):
                submission.keep(response)
        return response or content_security_policy(no_database)(request)

    return guarded


def _is_keyed_form(request: HttpRequest) -> bool:
    if request.method != "POST" or settings.CSRF_COOKIE_NAME not in request.COOKIES:
        return False
    try:
        request.resolver_match = match = resolve(request.path_info)
    except Resolver404:
        return False
    # The API's routes are the exempt ones. They read their bodies themselves.
    return not getattr(match.func, "csrf_exempt", False) and bool(request.POST.get(FIELD))


def _content_of(request: HttpRequest) -> str:
    files = []
    for field, uploads in request.FILES.lists():
        for upload in uploads:
            digest = hashlib.sha256()
            for chunk in upload.chunks():
                digest.update(chunk)
            upload.seek(0)
            files.append((field, upload.name, digest.hexdigest()))
    return repr((request.get_full_path(), sorted(request.POST.lists()), files))


def _is_success(response: HttpResponse) -> bool:
    """An answer that shows a form again, or asks for a sign-in, has not taken this one."""
    shows_form = f'name="{FIELD}"'.encode() in response.content
    wants_sign_in = response.get("Location", "").startswith(f"{reverse(settings.LOGIN_URL)}?")
    return response.status_code < 400 and not (shows_form or wants_sign_in)
