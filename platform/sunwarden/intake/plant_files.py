"""Stores a plant file: the plant, then the readings and events that it names."""

from dataclasses import dataclass, field

from django.db import transaction

from sunwarden.assets.alarm_rules import replace_plant_file_rules
from sunwarden.assets.locks import lock_plant
from sunwarden.assets.models import Exclusion, MaintenanceWindow, Plant
from sunwarden.assets.periods import replace_plant_file_periods
from sunwarden.assets.plant_file import PlantFile
from sunwarden.assets.plants import save_plant
from sunwarden.assets.signals import contract_stated
from sunwarden.events.categories import replace_plant_codes
from sunwarden.events.logs import import_event_log
from sunwarden.intake.equipment_merges import merge_aliased, merge_replaced
from sunwarden.intake.file_sets import FileSet
from sunwarden.intake.folders import record_seen_files
from sunwarden.intake.imports import OnProgress, ignore_progress
from sunwarden.intake.jobs import SCAN
from sunwarden.intake.models import Import
from sunwarden.intake.plant_changes import changes_between, snapshot_of
from sunwarden.intake.questions import Question, stop
from sunwarden.intake.reimport import revert_misread_imports, signature_of
from sunwarden.intake.undo import remove_empty_channels
from sunwarden.jobs.queue import enqueue
from sunwarden.sources.report import Report
from sunwarden.utils.signals import answers_to


@dataclass
class Loaded:
    """What loading a plant file did."""

    plant: Plant
    imports: list[Import] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    # What became different, in sentences, if the plant was there before.
    changes: list[str] = field(default_factory=list)
    event_logs: dict[str, Report] = field(default_factory=dict)


@transaction.atomic
def load_plant_file(
    plant_file: PlantFile, on_progress: OnProgress = ignore_progress, *, ask: bool | None = None
) -> Loaded:
    """Store a plant file, all or nothing, so that a bad one leaves the plant as it was.

    `ask` is that of its imports. `UnconfirmedError` has the questions of them all.
    """
    before, merged = None, []
    if known := Plant.objects.filter(name__iexact=plant_file.plant.name).first():
        lock_plant(known)
        merged = merge_aliased(known, plant_file.plant.equipment)
        before = snapshot_of(known)
    loaded = Loaded(plant := save_plant(plant_file.plant, plant_file.sources))
    merged += merge_replaced(plant, plant_file.plant.replacement)
    sources = plant.sources.order_by("position")[: len(plant_file.sources)]
    files = {
        source: {path: signature_of(source, path) for path in plant_file.files(spec)}
        for source, spec in zip(sources, plant_file.sources, strict=True)
    }
    readings = [reading for of_source in files.values() for reading in of_source.values()]
    touched, loaded.remarks = revert_misread_imports(plant, readings)
    questions: list[Question] = []
    for source, paths in files.items():

        def on_source_progress(share: float, size: int = len(paths)) -> None:
            on_progress((len(loaded.imports) + share * size) / len(readings))

        record_seen_files(plant, [(path, path.stat()) for path in paths if source.watched])
        file_set = FileSet(source, paths, on_source_progress, loaded.imports, ask)
        loaded.imports += file_set.import_all()
        questions += file_set.questions
    stop(questions)
    if any(source.watched for source in files):
        enqueue(SCAN, plant.id)
    remove_empty_channels(plant, touched)
    replace_plant_file_periods(MaintenanceWindow, plant, plant_file.plant.maintenance)
    replace_plant_file_periods(Exclusion, plant, plant_file.plant.exclusion)
    replace_plant_codes(plant, plant_file.event_codes)
    loaded.remarks += replace_plant_file_rules(plant, plant_file.plant.rule)
    for log in plant_file.event_sources:
        for path in plant_file.files(log):
            loaded.event_logs[path.name] = import_event_log(plant, path, log.mapping)
    answers = answers_to(contract_stated, plant, spec=plant_file.plant.contract)
    if before:
        loaded.changes = merged + changes_between(before, snapshot_of(plant))
        loaded.changes += [sentence for sentences in answers for sentence in sentences]
    on_progress(1)
    return loaded
