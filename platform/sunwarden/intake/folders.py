"""Watched folders: what a logger drops there is imported unattended. Files are left in place."""

import os
import time
from collections.abc import Iterable
from pathlib import Path
from uuid import UUID

from sunwarden.assets.models import Plant, Source
from sunwarden.assets.plant_file import matching_files
from sunwarden.intake.models import Import, ImportStatus, SeenFile
from sunwarden.intake.pushes import note_live_feed
from sunwarden.intake.uploads import import_or_fail
from sunwarden.names import printable
from sunwarden.queues import Work
from sunwarden.tenants.scope import tenant
from sunwarden.turns import wake

# A file that was written to more recently may still be in transfer.
QUIET_SECONDS = 10
SLICE_SECONDS = 2
IN_TRANSFER = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", "~")


def note_seen(plant: Plant, files: Iterable[tuple[Path, os.stat_result]]) -> None:
    for path, stat in files:
        state = {"size": stat.st_size, "modified_ns": stat.st_mtime_ns}
        SeenFile.objects.update_or_create(plant=plant, path=_key(path), defaults=state)


def scan_folders(organization_id: UUID, plant_id: UUID) -> None:
    """Import each file that is new or has changed, the oldest first, each in one transaction."""
    with tenant(organization_id):
        sources = list(Source.objects.filter(plant=plant_id, watched=True).select_related("plant"))
        seen = SeenFile.objects.filter(plant=plant_id).values_list("path", "size", "modified_ns")
        known = set(seen)
    deadline = time.monotonic() + SLICE_SECONDS
    for stat, path, source in sorted(_settled_files(sources), key=lambda file: file[0].st_mtime_ns):
        state = {"path": _key(path), "size": stat.st_size, "modified_ns": stat.st_mtime_ns}
        if tuple(state.values()) in known:
            continue
        with tenant(organization_id):
            if not SeenFile.objects.filter(plant=plant_id, **state).exists():
                _import(source, path)
                note_seen(source.plant, [(path, stat)])
        if time.monotonic() > deadline:
            wake(Work.SCAN, organization_id, plant_id)
            return


def _import(source: Source, path: Path) -> None:
    record = Import(plant=source.plant, name=printable(path.name))
    import_or_fail(record, path, source)
    if record.status == ImportStatus.DONE:
        note_live_feed(source.plant)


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


def _key(path: Path) -> str:
    return printable(str(path.absolute()))
