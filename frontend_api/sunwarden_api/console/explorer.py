"""A page for trying queries."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe


@require_safe
def explorer(request: HttpRequest) -> HttpResponse:
    """Show the explorer. It holds no organization's data, so a token is enough to use it."""
    return render(request, "console/explorer.html", {"title": "API explorer"})
