"""The route for an organization's export."""

from collections.abc import AsyncIterator

from django.http import HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.views.decorators.http import require_GET

from sunwarden.data_lifecycle.models import Export, ExportPart, ExportStatus
from sunwarden.errors import NotFoundError
from sunwarden.tenants.access import Actor, Permission
from sunwarden.tenants.audit import audited
from sunwarden_api.graphql.core.context import in_thread
from sunwarden_api.graphql.nodes import find_row
from sunwarden_api.http.authentication import api_route


@require_GET
@api_route
def export(request: HttpRequest, actor: Actor, export_id: str) -> HttpResponseBase:
    with actor.tenant(), audited(actor, Permission.OWN, "downloadExport") as change:
        row = find_row(actor, export_id)
        if not isinstance(row, Export) or row.status != ExportStatus.DONE:
            raise NotFoundError("There is no such export.")
        change.is_of(row)
        parts = list(row.parts.order_by("id").values_list("id", flat=True))

    def read(part: int) -> bytes:
        with actor.tenant(snapshot=True):
            return bytes(ExportPart.objects.get(id=part).content)

    async def content() -> AsyncIterator[bytes]:
        for part in parts:
            yield await in_thread(read, part)

    headers = {
        "Content-Disposition": f'attachment; filename="sunwarden-{row.created_at:%Y-%m-%d}.zip"',
        "Content-Length": str(row.size),
    }
    return StreamingHttpResponse(content(), content_type="application/zip", headers=headers)
