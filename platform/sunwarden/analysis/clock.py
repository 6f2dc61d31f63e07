"""Lets time pass for plants that are fed live, so that silence is noticed when nothing arrives."""

from datetime import datetime, timedelta
from itertools import pairwise
from statistics import median

import numpy as np
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Now

from sunwarden.analysis.models import Run
from sunwarden.assets.models import Plant
from sunwarden.assets.staleness import mark_stale
from sunwarden.locks import Lock, try_lock
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.sun import DARK_ELEVATION, Site, sky

# Readings that were older than this when they came are a history, however they came.
FRESH = timedelta(days=3)
TICK, TICK_WHEN_SILENT = timedelta(minutes=5), timedelta(hours=1)
# A backlog comes in pieces, so the next piece is waited for.
LEAST_PATIENCE_SECONDS = 20
ARRIVALS_KEPT, ONE_DELIVERY_SECONDS = 6, 60


def note_arrival(run: Run, plant: Plant) -> None:
    if plant.fed_live_at and (at := plant.fed_live_at.timestamp()):
        earlier = [time for time in run.arrivals if time < at - ONE_DELIVERY_SECONDS]
        run.arrivals = [*earlier, at][-ARRIVALS_KEPT:]


def unheard(now: datetime | Now) -> QuerySet[Run]:
    """The current tenant's live plants whose readings may be overdue."""
    return Run.objects.filter(
        Q(clock=None) | Q(clock__lte=now - TICK) | Q(clock__lt=F("plant__fed_live_at")),
        heard_until__gte=F("plant__fed_live_at") - FRESH,
        heard_until__lt=now - TICK,
        plant__stale_marks=None,
    )


def tick(now: datetime) -> None:
    for run in unheard(now).select_related("plant"):
        if _is_overdue(run, now) and try_lock(Lock.ANALYSIS, run.plant_id):
            Run.objects.filter(id=run.id).update(clock=now)
            mark_stale(run.plant, now.astimezone(run.plant.zone).date(), is_echo=True)


def _is_overdue(run: Run, now: datetime) -> bool:
    plant = run.plant
    assert run.heard_until
    assert plant.fed_live_at
    # A logger that sends a file a day is not silent in between.
    gaps = [later - earlier for earlier, later in pairwise(run.arrivals)]
    patience = max(1.5 * median(gaps) if len(gaps) > 1 else 0, LEAST_PATIENCE_SECONDS)
    if (now - plant.fed_live_at).total_seconds() < patience:
        return False
    if not run.clock or run.clock < plant.fed_live_at:
        return now - run.heard_until >= timedelta(minutes=plant.settings.silence_minutes)
    if now - run.clock >= TICK_WHEN_SILENT:
        return True
    site = Site(plant.latitude, plant.longitude, plant.zone, 0, 180)
    is_day = sky(site, np.array([int(run.clock.timestamp())])).elevation[0] > -DARK_ELEVATION
    told = plant.episodes.filter(kind=AlarmKind.NO_DATA, ended_at=None, equipment__parent=None)
    return bool(is_day) and not told.exists()
