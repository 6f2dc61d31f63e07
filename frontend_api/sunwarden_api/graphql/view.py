"""Serves GraphQL over HTTP."""

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.views.decorators.csrf import csrf_exempt
from strawberry.django.views import GraphQLView

from sunwarden_api.authentication import actor_of, unauthenticated
from sunwarden_api.graphql.context import Context
from sunwarden_api.graphql.schema import schema


class _View(GraphQLView[Context, None]):
    context: Context | None = None

    def get_context(self, request: HttpRequest, response: HttpResponse) -> Context:
        assert self.context is not None
        return self.context


@csrf_exempt
def graphql(request: HttpRequest) -> HttpResponseBase:
    if not (actor := actor_of(request)):
        return unauthenticated()
    view = _View(schema=schema, graphql_ide=None)
    view.context = Context(actor)
    return view.dispatch(request)
