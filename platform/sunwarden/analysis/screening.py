"""Decides at each live push whether the plant is analysed now, or at its next refresh."""

from datetime import date, datetime, timedelta
from uuid import UUID

from django.utils import timezone

from sunwarden.analysis.jobs import ANALYSIS, REFRESH
from sunwarden.assets.models import Plant
from sunwarden.db.bulk import execute
from sunwarden.jobs.queue import enqueue_many, expedite, hold_waiting, pending_jobs
from sunwarden.readings.signals import Appended
from sunwarden.tenants.scope import tenant
from sunwarden_kernels.detection.screening import (
    NIGHT_REFRESH_SECONDS,
    REFRESH_SECONDS,
    Screen,
    Verdict,
)

# The push that is due usually comes first, and the waiting job then runs with it.
GRACE_SECONDS = 120

_SCREENS = "SELECT plant_id, screen FROM analysis_run WHERE plant_id = ANY(%b)"


def screen(appended: list[Appended]) -> None:
    """Enqueue each plant's analysis for the time that its new readings call for."""
    now, screens = timezone.now(), dict(execute(_SCREENS, [[each.plant.id for each in appended]]))
    urgent: list[tuple[UUID, None, dict[str, date]]] = []
    refreshes: list[tuple[UUID, datetime | None, dict[str, date]]] = []
    for each in appended:
        plant, samples = each.plant, each.samples
        day = datetime.fromtimestamp(samples.times[0], plant.zone).date()
        since = {"results": day, "new_data": day}
        # Users' rules may watch any channel for any time.
        content = None if plant.has_rules else screens.get(plant.id)
        own = Screen.from_bytes(content) if content else None
        if not own or (verdict := own.judge(samples)) is Verdict.URGENT:
            urgent.append((plant.id, None, since))
        else:
            left = own.due_at - int(samples.times[-1])
            wait = min(left, NIGHT_REFRESH_SECONDS) + GRACE_SECONDS if left > 0 else REFRESH_SECONDS
            due_at = None if verdict is Verdict.DUE else now + timedelta(seconds=wait)
            refreshes.append((plant.id, due_at, since))
    waiting = hold_waiting(REFRESH, [id for id, due_at, _ in refreshes if due_at])
    enqueue_many(ANALYSIS, urgent)
    enqueue_many(
        REFRESH,
        [
            (id, due_at, since)
            for id, due_at, since in refreshes
            if not (due_at and id in waiting and waiting[id]["results"] <= since["results"])
        ],
    )


def is_refresh_waiting(plant: Plant) -> bool:
    """Tell whether the plant has readings that were screened, and are not yet in its figures."""
    return pending_jobs([REFRESH], [plant.id]).exists()


def refresh_now(plant: Plant) -> None:
    """Have screened readings analysed at once, for someone who waits for the figures."""
    with tenant(plant.organization_id):
        expedite(REFRESH, plant.id)
