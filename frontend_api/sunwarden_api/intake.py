"""The routes that take files: pushes, uploads and event logs."""

import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial, wraps
from pathlib import Path
from typing import TypeVar

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from sunwarden.assets.models import Plant
from sunwarden.errors import InputError, NotFoundError, ServiceError, SunwardenError
from sunwarden.events.logs import import_event_log
from sunwarden.ids import public_id, split_id
from sunwarden.intake.pushes import push_file
from sunwarden.intake.uploads import PART_BYTES, queue_upload
from sunwarden.sources.event_logs import EventMapping
from sunwarden.sources.mapping import Mapping, Timing
from sunwarden.tenants.models import Role
from sunwarden.tenants.scope import tenant
from sunwarden.validation import validated
from sunwarden_api.authentication import actor_of, unauthenticated

STATUSES = {"invalid": 400, "forbidden": 403, "not_found": 404, "unavailable": 503}

M = TypeVar("M", bound=Timing)


def _for_a_plant(view: Callable[[HttpRequest, Plant], JsonResponse]) -> Callable[..., JsonResponse]:
    """The answer leaves only once the view's transaction has been committed."""

    @csrf_exempt
    @require_POST
    @wraps(view)
    def route(request: HttpRequest, plant_id: str) -> JsonResponse:
        try:
            if not (actor := actor_of(request)):
                return unauthenticated()
            actor.require(Role.OPERATOR)
            kind, key = split_id(plant_id) or (None, None)
            with tenant(actor.organization_id):
                if kind != "plant" or not (plant := Plant.objects.filter(id=str(key)).first()):
                    raise NotFoundError("There is no such plant.")
                return view(request, plant)
        except (OperationalError, InterfaceError):
            return _refusal(ServiceError("The database is not answering. Send this again later."))
        except SunwardenError as error:
            return _refusal(error)

    return route


def _refusal(error: SunwardenError) -> JsonResponse:
    found = {"message": str(error), "extensions": {"code": error.code, "field": error.field}}
    return JsonResponse({"errors": [found]}, status=STATUSES[error.code])


@_for_a_plant
def readings(request: HttpRequest, plant: Plant) -> JsonResponse:
    with _on_disk(request) as path:
        return JsonResponse(push_file(plant, path))


@_for_a_plant
def imports(request: HttpRequest, plant: Plant) -> JsonResponse:
    name, parts = _body(request)
    record = queue_upload(plant, request.GET.get("name", name), parts, _mapping(request, Mapping))
    return JsonResponse({"id": public_id(record), "status": record.status}, status=202)


@_for_a_plant
def events(request: HttpRequest, plant: Plant) -> JsonResponse:
    with _on_disk(request) as path:
        mapping = _mapping(request, EventMapping) or EventMapping()
        return JsonResponse(asdict(import_event_log(plant, path, mapping, "The body")))


def _body(request: HttpRequest) -> tuple[str, Iterator[bytes]]:
    """The file's name and content: the body itself, or the one file of a form."""
    if request.content_type != "multipart/form-data":
        return "upload", iter(partial(request.read, PART_BYTES), b"")
    files = [file for _, named in request.FILES.lists() for file in named]
    if len(files) != 1:
        raise InputError(f"The form has {len(files)} files. Send one.")
    return files[0].name or "upload", iter(partial(files[0].read, PART_BYTES), b"")


@contextmanager
def _on_disk(request: HttpRequest) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile(prefix="sunwarden-body-") as file:
        file.writelines(_body(request)[1])
        file.flush()
        yield Path(file.name)


def _mapping(request: HttpRequest, form: type[M]) -> M | None:
    is_form = request.content_type == "multipart/form-data"
    if not (text := request.GET.get("mapping") or (is_form and request.POST.get("mapping"))):
        return None
    try:
        settings = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"`mapping` is not JSON: {error}.", field="mapping") from None
    if not isinstance(settings, dict) or "\\u0000" in json.dumps(settings):
        raise InputError("`mapping` must be a JSON object of settings.", field="mapping")
    return validated(form, settings, "`mapping`")
