"""The console's error pages."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from sunwarden.errors import ServiceError, SunwardenError, ThrottledError
from sunwarden_api.console.templatetags.figures import prose
from sunwarden_api.http.authentication import STATUSES

_TITLES = {403: "This is closed to you", 404: "There is no such page", 429: "Too many requests"}


def notice(request: HttpRequest, title: str, text: str, status: int = 200) -> HttpResponse:
    return render(request, "console/notice.html", {"title": title, "text": text}, status=status)


def error_page(request: HttpRequest, error: SunwardenError) -> HttpResponse:
    status = STATUSES.get(error.code, 400)
    response = notice(
        request, _TITLES.get(status, "This cannot be shown"), prose(str(error)), status
    )
    if isinstance(error, ThrottledError):
        response["Retry-After"] = error.seconds
    return response


def no_database(request: HttpRequest) -> HttpResponse:
    return error_page(request, ServiceError("The database is not answering. Try again soon."))


def already_sent(request: HttpRequest) -> HttpResponse:
    text = "It was carried out then, and has not been repeated."
    return notice(request, "This form has already been sent", text, 409)


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    text = "Nothing was changed. Go back, reload the page and try again. It needs cookies."
    return notice(request, "This form is out of date", text, 403)


def no_such_page(request: HttpRequest, exception: Exception) -> HttpResponse:
    return notice(request, _TITLES[404], "Check the address.", 404)


def server_error(request: HttpRequest) -> HttpResponse:
    return notice(request, "Something went wrong", "It is our fault, and in the server's log.", 500)
