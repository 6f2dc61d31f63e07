"""The routes that take files: pushes, uploads and event logs."""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial, wraps
from typing import TypeVar

from django.http import HttpRequest, HttpResponseBase, JsonResponse
from django.views.decorators.http import require_POST

from sunwarden.assets.models import Plant
from sunwarden.assets.push_targets import pushable_plants
from sunwarden.db.bulk import PART_BYTES
from sunwarden.errors import InputError, NotFoundError
from sunwarden.events.logs import import_event_log
from sunwarden.intake.pushes import push_file
from sunwarden.intake.senders import note_delivery, note_error
from sunwarden.intake.uploads import queue_upload
from sunwarden.sources.event_logs import EventMapping
from sunwarden.sources.mapping import Mapping, Timing
from sunwarden.tenants.access import Actor, Permission
from sunwarden.tenants.audit import audited
from sunwarden.utils.ids import public_id, split_id
from sunwarden.utils.temporary import on_disk
from sunwarden.utils.validation import validated
from sunwarden_api.http.authentication import api_route, error_response

M = TypeVar("M", bound=Timing)


def _for_a_plant(
    view: Callable[[HttpRequest, Actor, Plant], JsonResponse],
) -> Callable[..., HttpResponseBase]:
    """Make a plant's POST route, which answers only once its transaction is committed."""

    @require_POST
    @api_route
    @wraps(view)
    def route(request: HttpRequest, actor: Actor, plant_id: str) -> JsonResponse:
        actor.require(Permission.PUSH)
        kind, key = split_id(plant_id) or (None, None)
        with actor.tenant():
            if kind != "plant" or not (plant := pushable_plants(actor).filter(id=str(key)).first()):
                raise NotFoundError("There is no such plant.")
            return view(request, actor, plant)

    return route


@_for_a_plant
def readings(request: HttpRequest, actor: Actor, plant: Plant) -> JsonResponse:
    try:
        with on_disk(file_in(request)[1]) as path:
            report = push_file(plant, path)
    except InputError as error:
        # Raising it would take the note back too.
        note_error(plant.id, actor.id, error)
        return error_response(error)
    note_delivery(plant.id, actor.id)
    return JsonResponse(report)


@_for_a_plant
def imports(request: HttpRequest, actor: Actor, plant: Plant) -> JsonResponse:
    name, parts = file_in(request)
    name, mapping = request.GET.get("name", name), _mapping(request, Mapping)
    with audited(actor, Permission.PUSH, "importFile", {"plant": public_id(plant)}) as change:
        change.is_of(record := queue_upload(plant, name, parts, mapping, _ask(request)))
    return JsonResponse({"id": public_id(record), "status": record.status}, status=202)


@_for_a_plant
def events(request: HttpRequest, actor: Actor, plant: Plant) -> JsonResponse:
    with on_disk(file_in(request)[1]) as path:
        mapping = _mapping(request, EventMapping) or EventMapping()
        return JsonResponse(asdict(import_event_log(plant, path, mapping, "The body")))


def file_in(request: HttpRequest) -> tuple[str, Iterator[bytes]]:
    """The file's name and content: the body itself, or the one file of a form."""
    if request.content_type != "multipart/form-data":
        return "upload", iter(partial(request.read, PART_BYTES), b"")
    files = [file for _, named in request.FILES.lists() for file in named]
    if len(files) != 1:
        raise InputError(f"The form has {len(files)} files. Send one.")
    return files[0].name or "upload", iter(partial(files[0].read, PART_BYTES), b"")


def _ask(request: HttpRequest) -> bool | None:
    if (text := request.GET.get("ask")) not in (None, "true", "false"):
        raise InputError("`ask` must be true or false.", field="ask")
    return None if text is None else text == "true"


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
