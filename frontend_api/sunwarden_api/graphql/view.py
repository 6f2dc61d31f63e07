"""Serves GraphQL over HTTP."""

import json

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.views.decorators.csrf import csrf_exempt
from strawberry.django.views import GraphQLView

from sunwarden.errors import InputError
from sunwarden.tenants.access import Actor
from sunwarden_api.graphql.core.context import Context
from sunwarden_api.graphql.schema import schema
from sunwarden_api.http.authentication import api_route


class _View(GraphQLView[Context, None]):
    context: Context | None = None

    def get_context(self, request: HttpRequest, response: HttpResponse) -> Context:
        assert self.context is not None
        return self.context

    def decode_json(self, data: str | bytes) -> object:
        try:
            body = json.loads(data)
        except (RecursionError, ValueError):
            raise InputError("The request is not JSON that can be read.") from None
        if not isinstance(body, dict):
            raise InputError('Send a JSON object, such as {"query": "{ viewer { role } }"}.')
        return body


@csrf_exempt
def graphql(request: HttpRequest) -> HttpResponseBase:
    is_browser = request.method == "GET" and "text/html" in request.headers.get("Accept", "")
    return redirect("explorer") if is_browser and not request.GET else _operation(request)


@api_route
def _operation(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    view = _View(schema=schema, graphql_ide=None)
    view.context = Context(actor, is_http=True)
    try:
        response = view.dispatch(request)
    except UnicodeDecodeError:
        raise InputError("The request is not UTF-8.") from None
    if response.status_code == 400 and isinstance(response, HttpResponse):
        raise InputError(response.content.decode(errors="replace"))
    return response
