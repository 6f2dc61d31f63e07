"""A signed-in member's request. Pages read and change things through the public schema alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, Concatenate, ParamSpec

from django.contrib.auth.views import redirect_to_login
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from graphql import GraphQLError

from sunwarden.errors import ForbiddenError, InputError, NotFoundError, SunwardenError
from sunwarden.tenants.access import Actor, Permission
from sunwarden.tenants.directory import memberships_of
from sunwarden.tenants.models import User
from sunwarden.utils.ids import public_id
from sunwarden_api.console.chart_library import library_path
from sunwarden_api.console.error_pages import error_page, no_database, notice
from sunwarden_api.console.role_pages import REDIRECTS, OpenPages
from sunwarden_api.graphql.core.context import Context
from sunwarden_api.graphql.core.limits import MAX_PAGE_SIZE
from sunwarden_api.graphql.nodes import find_row
from sunwarden_api.graphql.schema import schema
from sunwarden_api.http.authentication import CHOSEN_ORGANIZATION, REQUESTS, member_actor

P = ParamSpec("P")
Answer = dict[str, Any]

_NEXT_PAGE = "pageInfo { hasNextPage endCursor }"
PAGE_INFO = f"totalCount {_NEXT_PAGE}"
_FRAME = """{
  organization { id name } alarmEventCursor weatherSettings { credits { text url } }
  viewer { name memberships { organizationName organizationId } }
  unseen: incidents(filter: { isOpen: true, isAcknowledged: false, isSnoozed: false }) {
    totalCount
  }
}"""


@dataclass(frozen=True)
class PageContext:
    request: HttpRequest
    actor: Actor

    def execute(self, query: str, **variables: object) -> Answer:
        """Run an operation. Fields that the role may not read are missing from the answer."""
        result = schema.execute_sync(query, variables, Context(self.actor, omits_hidden=True))
        if result.errors:
            raise _cause(result.errors[0])
        return result.data or {}

    def node(
        self, id: str, kind: str, fields: str, declared: str = "", **variables: object
    ) -> Answer:
        """Fetch an object's `fields`. `declared` lists their variables, such as `$day: Date`."""
        selection = f"node(id: $id) {{ ... on {kind} {{ id {fields} }} }}"
        query = f"query ($id: ID!, {declared}) {{ {selection} }}"
        node: Answer | None = self.execute(query, id=id, **variables)["node"]
        if not node:
            raise NotFoundError("It is not there, or it is not yours to see.")
        return node

    def all_nodes(
        self, connection: str, fields: str, arguments: str = "", of: str = "", kind: str = "Plant"
    ) -> list[Answer]:
        """Fetch all pages of a connection: the root's, or that of the object `of`."""
        paged = f"list: {connection}(first: {MAX_PAGE_SIZE}, after: $after, {arguments})"
        paged += f"{{ nodes {{ {fields} }} {_NEXT_PAGE} }}"
        items, after = list[Answer](), None
        while True:
            connection_page = (
                self.node(of, kind, paged, "$after: String", after=after)
                if of
                else self.execute(f"query ($after: String) {{ {paged} }}", after=after)
            )["list"]
            items += connection_page["nodes"]
            if not connection_page["pageInfo"]["hasNextPage"]:
                return items
            after = connection_page["pageInfo"]["endCursor"]

    def parameter(self, name: str) -> str | None:
        return self.request.GET.get(name, "").replace("\0", "").strip() or None

    def render(self, template: str, title: str, status: int = 200, **page: object) -> HttpResponse:
        frame = self.execute(_FRAME) | {"library": library_path()}
        permissions = {
            permission.name.lower(): self.actor.may(permission) for permission in Permission
        }
        variables = page | {"title": title, "frame": frame, "may": permissions}
        variables["open_pages"] = OpenPages(self.actor.role)
        return render(self.request, f"console/{template}.html", variables, status=status)


def page(
    view: Callable[Concatenate[PageContext, P], HttpResponseBase],
) -> Callable[Concatenate[HttpRequest, P], HttpResponseBase]:
    @wraps(view)
    def route(request: HttpRequest, /, *arguments: P.args, **named: P.kwargs) -> HttpResponseBase:
        try:
            if not isinstance(request.user, User):
                return redirect_to_login(request.get_full_path())
            if not (actor := _actor(request)):
                text = "Ask one of its administrators to invite you."
                return notice(request, "You are not in this organization", text, 403)
            REQUESTS.take(actor.id)
            assert request.resolver_match
            name = request.resolver_match.url_name or ""
            if instead := REDIRECTS.get((actor.role, name)):
                return redirect(reverse(instead, kwargs=request.resolver_match.kwargs))
            if name not in OpenPages(actor.role):
                raise ForbiddenError(f"This page is not for the role of {actor.role}.")
            return view(PageContext(request, actor), *arguments, **named)
        except (OperationalError, InterfaceError):
            return no_database(request)
        except NotFoundError as error:
            return _switch_organization(request, str(named.get("id"))) or error_page(request, error)
        except SunwardenError as error:
            return error_page(request, error)

    return never_cache(route)


def _actor(request: HttpRequest) -> Actor | None:
    """Find the actor in the organization that showed the form, whatever another tab chose."""
    named = request.POST.get("organization") or request.headers.get("Sunwarden-Organization", "")
    return member_actor(request.user, named, request.session.get(CHOSEN_ORGANIZATION, ""))


def _switch_organization(request: HttpRequest, id: str) -> HttpResponse | None:
    """Follow a link into another of the person's organizations, if `id` is there."""
    assert isinstance(request.user, User)
    for member in memberships_of(request.user) if request.method == "GET" else ():
        organization, actor = public_id(member.organization), Actor.of(member)
        with actor.tenant(snapshot=True):
            is_there = find_row(actor, id) is not None
        if is_there and organization != request.session.get(CHOSEN_ORGANIZATION):
            request.session[CHOSEN_ORGANIZATION] = organization
            return redirect(request.get_full_path())
    return None


def _cause(error: GraphQLError) -> Exception:
    cause = error.original_error
    return cause if cause and not isinstance(cause, GraphQLError) else InputError(error.message)
