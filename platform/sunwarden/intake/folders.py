"""Watched folders: what a logger drops there is imported unattended. Files are left in place."""

import os
import time
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from uuid import UUID

from django.utils import timezone

from sunwarden.assets.models import Plant, Source
from sunwarden.assets.plant_file import folder_problem, matching_files
from sunwarden.intake.models import Import, ImportStatus, SeenFile
from sunwarden.intake.pushes import note_live_feed
from sunwarden.intake.uploads import fail, give_up, import_or_fail
from sunwarden.names import printable
from sunwarden.queues import MOST_ATTEMPTS, Work
from sunwarden.readings.merging import Tally
from sunwarden.tenants.scope import tenant
from sunwarden.turns import wake

# A file that was written to more recently may still be in transfer.
QUIET_SECONDS = 10
SLICE_SECONDS = 2
IN_TRANSFER = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", "~")


def note_seen(plant: Plant, files: Iterable[tuple[Path, os.stat_result]]) -> None:
    for path, stat in files:
        read = _state(stat) | {"attempts": 0}
        SeenFile.objects.update_or_create(plant=plant, path=_key(path), defaults=read)


def scan_folders(organization_id: UUID, plant_id: UUID) -> None:
    """Import each file that is new or has changed, the oldest first, each in one transaction."""
    with tenant(organization_id):
        sources = list(Source.objects.filter(plant=plant_id, watched=True).select_related("plant"))
        read = SeenFile.objects.filter(plant=plant_id, attempts=0)
        known = set(read.values_list("path", "size", "modified_ns"))
        for source in sources:
            _tell_of_folder(source)
    deadline = time.monotonic() + SLICE_SECONDS
    for stat, path, source in sorted(_settled_files(sources), key=lambda file: file[0].st_mtime_ns):
        if (_key(path), stat.st_size, stat.st_mtime_ns) in known:
            continue
        # Counted in a transaction of its own, which outlives a crash in the next.
        with tenant(organization_id):
            attempt = _count_attempt(source.plant, path, stat)
        if not attempt:
            continue
        with tenant(organization_id):
            _import(source, path, attempt)
            note_seen(source.plant, [(path, stat)])
        if time.monotonic() > deadline:
            wake(Work.SCAN, organization_id, plant_id)
            return


def _tell_of_folder(source: Source) -> None:
    """One that cannot be read is listed as a failed import, once a day."""
    if problem := folder_problem(Path(source.folder), source.pattern):
        lately = source.plant.imports.filter(created_at__gt=timezone.now() - timedelta(days=1))
        if not lately.filter(error=printable(problem)).exists():
            fail(Import(plant=source.plant, name=printable(source.pattern)), problem)


def _count_attempt(plant: Plant, path: Path, stat: os.stat_result) -> int:
    """Zero if it has been read meanwhile, as through a plant file, or cannot be read yet."""
    same = SeenFile.objects.filter(plant=plant, path=_key(path), **_state(stat))
    earlier, obstacle = same.values_list("attempts", flat=True).first(), _obstacle(path)
    if earlier == 0 or (earlier and obstacle):
        return 0
    begun = _state(stat) | {"attempts": (earlier or 0) + 1}
    SeenFile.objects.update_or_create(plant=plant, path=_key(path), defaults=begun)
    if obstacle:
        record = Import(plant=plant, name=printable(path.name))
        fail(record, f"Cannot read {record.name}: {obstacle}. It will be imported once it can be.")
        return 0
    return begun["attempts"]


def _obstacle(path: Path) -> str | None:
    """Mending a file's permissions changes neither its size nor its time."""
    try:
        with path.open("rb") as file:
            file.read(1)
    except OSError as error:
        return error.strerror or str(error)
    return None


def _import(source: Source, path: Path, attempt: int) -> None:
    record = Import(plant=source.plant, name=printable(path.name))
    if attempt > MOST_ATTEMPTS:
        give_up(record)
    else:
        import_or_fail(record, path, source)
    if record.status == ImportStatus.DONE:
        note_live_feed(source.plant, Tally(**record.report["readings"]))


def _settled_files(sources: list[Source]) -> Iterable[tuple[os.stat_result, Path, Source]]:
    for source in sources:
        for path in matching_files(Path(source.folder), source.pattern):
            try:
                stat = path.stat()
            except OSError:
                continue
            # A time ahead of ours is another machine's clock, and says nothing.
            is_quiet = abs(time.time() - stat.st_mtime) >= QUIET_SECONDS
            if is_quiet and stat.st_size and not path.name.lower().endswith(IN_TRANSFER):
                yield stat, path, source


def _state(stat: os.stat_result) -> dict[str, int]:
    return {"size": stat.st_size, "modified_ns": stat.st_mtime_ns}


def _key(path: Path) -> str:
    return printable(str(path.absolute()))
