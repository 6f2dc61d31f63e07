"""From a dropped file to results. The browser keeps the files until their mapping is confirmed."""

from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.http import urlencode
from django.views.decorators.http import require_http_methods

from sunwarden.assets.equipment_edits import edit_equipment
from sunwarden.assets.models import Plant, Source
from sunwarden.assets.plant_edits import save_mapping
from sunwarden.db.bulk import PART_BYTES
from sunwarden.errors import InputError
from sunwarden.intake.mappings import open_reader, saved_mapping_for
from sunwarden.intake.uploads import queue_upload
from sunwarden.sources.inspection import inspect_file
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.proposal import equipment_to_declare
from sunwarden.sources.weather_files import read_weather_file
from sunwarden.tenants.access import Permission
from sunwarden.tenants.audit import audited
from sunwarden.utils.ids import public_id
from sunwarden.utils.names import printable
from sunwarden.utils.temporary import on_disk
from sunwarden_api.console.fragments import IMPORT
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.console.pages import mapping_form
from sunwarden_api.console.pages.plants import plant_of
from sunwarden_api.graphql.core.relay import row_of


@require_http_methods(["GET", "HEAD", "POST"])
@page
def upload(context: PageContext, id: str) -> HttpResponseBase:
    """A POST answers with the form to confirm, or with where to go."""
    context.actor.require(Permission.PUSH)
    plant_data = plant_of(context, id, "mappings { id }")
    if context.request.method != "POST":
        return context.render("onboarding/upload", "Add readings", plant=plant_data)
    with context.actor.tenant(snapshot=True):
        plant = row_of(id, Plant, "id")
    settings = mapping_form.Settings(context.request.POST)
    form: Answer = {
        "settings": settings,
        "quantities": mapping_form.QUANTITIES,
        "plant": plant_data,
    }
    try:
        return _handle_upload(context, plant, form) or _confirmation(context, form)
    except InputError as error:
        if error.field in form["settings"].fields:
            form["settings"].add_error(error.field, "Check this.")
        return _confirmation(context, form | {"problem": str(error)})


@page
def progress(context: PageContext, id: str) -> HttpResponse:
    # The imports are read first: one that ends meanwhile must not meet the analysis of before.
    imports = [
        context.node(each, "Import", IMPORT) for each in context.request.GET.getlist("import")
    ]
    plant = plant_of(context, id)
    analysis, queued = plant["analysis"], [i for i in imports if i["status"] == "QUEUED"]
    read = 1 - sum(1 - min(each["progress"], 0.99) for each in queued) / max(len(imports), 1)
    analysed = 1 if analysis["isCurrent"] else min(analysis["progress"], 0.99)
    rated = int(analysis["performanceIsCurrent"])
    stages = [
        *[("Reading the files", read)] * bool(imports),
        ("Looking for faults", None if queued else analysed),
        ("Working out performance", None if queued or analysed < 1 else rated),
    ]
    reports = [each["report"] for each in imports]
    return context.render(
        "onboarding/progress",
        "Analysis",
        plant=plant,
        imports=imports,
        stages=stages,
        is_done=stages[-1][1] == 1,
        is_clean=all(report and not report["warnings"] + report["setAside"] for report in reports),
    )


def _handle_upload(context: PageContext, plant: Plant, form: Answer) -> JsonResponse | None:
    """Fills `form` as far as the first file can be read."""
    posted, files = context.request.POST, context.request.FILES.getlist("file")
    if not files:
        raise InputError("Choose a file.")
    if posted.get("do") == "as_before":
        return _queue_uploads(context, plant, files, None)
    form["name"] = name = printable(files[0].name or "upload")
    with on_disk(files[0].chunks(PART_BYTES)) as path:
        if weather := read_weather_file(path, name):
            form["weather"] = weather.service
            return None
        initial = form["settings"].mapping()
        if posted.get("do") == "look":
            with context.actor.tenant(snapshot=True):
                if saved := saved_mapping_for(plant, path, name):
                    initial, form["settings"] = saved, mapping_form.Settings.of(saved)
        form["found"] = inspection = inspect_file(path, initial, name=name)
        rows = mapping_form.rows_of(inspection, posted)
        form["rows"], form["folded_rows"] = mapping_form.split_unused(rows)
        if posted.get("do") != "import":
            return None
        patterns = mapping_form.patterns_of(rows)
        mapping = mapping_form.confirmed(inspection, patterns)
        # What the worker would refuse at once is better said here, where it can be mended.
        open_reader(plant, path, name, mapping, 60)
    with context.actor.tenant():
        if context.actor.may(Permission.CONFIGURE):
            _save_setup(
                context, plant, mapping, equipment_to_declare(patterns.values(), inspection.devices)
            )
        return _queue_uploads(context, plant, files, mapping)


def _save_setup(
    context: PageContext, plant: Plant, mapping: Mapping, equipment: list[dict[str, str]]
) -> None:
    known = {name.casefold() for name in plant.equipment.values_list("name", flat=True)}
    settings = mapping.model_dump(mode="json", exclude_unset=True)
    if new := [item for item in equipment if item["name"].casefold() not in known]:
        with audited(
            context.actor, Permission.CONFIGURE, "saveEquipmentList", {"equipment": new}
        ) as change:
            change.is_of(plant)
            edit_equipment(plant, new)
    if plant.sources.filter(mapping=settings).exists():
        return
    # A correction must take the old mapping's place, or later files would still be read by that.
    uploaded = plant.sources.filter(pattern="")
    alike = (s for s in uploaded if s.mapping.get("columns", {}).keys() == mapping.columns.keys())
    with audited(
        context.actor, Permission.CONFIGURE, "saveMapping", {"mapping": settings}
    ) as change:
        change.is_of(save_mapping(next(alike, Source(plant=plant)), mapping))


def _queue_uploads(
    context: PageContext, plant: Plant, files: "list[UploadedFile[bytes]]", mapping: Mapping | None
) -> JsonResponse:
    ids, details = [], {"plant": public_id(plant)}
    with context.actor.tenant():
        for file in files:
            with audited(context.actor, Permission.PUSH, "importFile", details) as change:
                record = queue_upload(
                    plant, file.name or "upload", file.chunks(PART_BYTES), mapping, ask=True
                )
                change.is_of(record)
            ids.append(public_id(record))
    place = reverse("progress", args=[public_id(plant)])
    return JsonResponse({"next": f"{place}?{urlencode({'import': ids}, doseq=True)}"})


def _confirmation(context: PageContext, form: Answer) -> HttpResponse:
    return render(context.request, "console/onboarding/mapping.html", form)
