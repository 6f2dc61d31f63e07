"""The routes that take and serve work orders' photos."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.http import require_POST, require_safe

from sunwarden.errors import NotFoundError
from sunwarden.tenants.access import Actor, Permission
from sunwarden.tenants.audit import audited
from sunwarden.utils.ids import public_id
from sunwarden.work.models import WorkOrder, WorkPhoto
from sunwarden.work.photos import add_photo
from sunwarden_api.graphql.nodes import find_row
from sunwarden_api.http.authentication import api_route
from sunwarden_api.http.intake import file_in

# Nothing in the answer may run, and no other site may show it.
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; sandbox; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@require_safe
@api_route
def photo(request: HttpRequest, actor: Actor, photo_id: str, is_small: bool) -> HttpResponse:
    actor.require(Permission.READ)
    with actor.tenant(snapshot=True):
        if not isinstance(row := find_row(actor, photo_id), WorkPhoto):
            raise NotFoundError("There is no such photo.")
        content = bytes(row.thumbnail if is_small else row.content)
    name = {"Content-Disposition": f'inline; filename="{public_id(row)}.jpg"'}
    return HttpResponse(content, content_type="image/jpeg", headers=_HEADERS | name)


@require_POST
@api_route
def add(request: HttpRequest, actor: Actor, order_id: str) -> JsonResponse:
    with actor.tenant(), audited(actor, Permission.WORK, "addWorkPhoto") as change:
        if not isinstance(order := find_row(actor, order_id), WorkOrder):
            raise NotFoundError("There is no such work order.")
        change.is_of(order)
        upload = b"".join(file_in(request)[1])
        added = add_photo(order, actor.name, upload, request.GET.get("caption", ""))
    return JsonResponse({"id": public_id(added)}, status=201)
