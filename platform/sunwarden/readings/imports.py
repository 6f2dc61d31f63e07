"""Imports a file into a plant, whole or not at all."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from django.db import transaction

from sunwarden.assets.models import Plant
from sunwarden.readings.models import Import
from sunwarden.readings.steps import standard_step
from sunwarden.readings.writer import Writer
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.reader import SourceReader


@transaction.atomic
def import_file(
    plant: Plant,
    path: Path,
    mapping: Mapping,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Import:
    writer = Writer(plant)
    reader = SourceReader(path, mapping, plant.timezone, step_seconds=writer.usual_step())
    for frame in reader.frames():
        writer.write(frame, standard_step(reader.step_seconds))
        on_progress(reader.progress)
    writer.finish()
    report = asdict(reader.report) | {"readings": asdict(writer.tally)}
    return Import.objects.create(plant=plant, name=path.name, report=report)
