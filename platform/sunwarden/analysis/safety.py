"""Turns arcs and insulation faults in the equipment's own logs into episodes."""

from datetime import datetime, timedelta
from functools import cache
from itertools import groupby

from sunwarden.assets.layout import Layout
from sunwarden.assets.periods import windows_over
from sunwarden.db.rows import fetch
from sunwarden.events.categories import SAFETY_CATEGORIES, CodeTable
from sunwarden.events.models import DeviceEvent
from sunwarden.sources.timestamps.future import MAX_CLOCK_SKEW
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.glossary import AlarmKind, EventCategory

# An alarm clears once the plant has run this long without the event.
QUIET = timedelta(days=3)


def safety_episodes(layout: Layout, last_reading_at: datetime | None) -> list[Episode]:
    """Return an episode for each run of safety events.

    They are never settled, so that each run makes them anew from the code table of the day.
    """
    plant, faults = layout.plant, _faults(layout)
    repairs = list(plant.closings.filter(kind=AlarmKind.DEVICE_EVENT)) if faults else []
    episodes = []
    for (equipment_id, category), events in groupby(faults, lambda e: (e.equipment_id, e.category)):
        closings = [
            r.time
            for r in repairs
            if r.equipment_id == equipment_id and r.pattern in ("", category)
        ]
        runs: list[list[DeviceEvent]] = []
        for event in events:
            if runs and event.time < _end(runs[-1], closings):
                runs[-1].append(event)
            else:
                runs.append([event])
        for run in runs:
            end = _end(run, closings)
            is_over = run is not runs[-1] or (
                last_reading_at is not None and last_reading_at >= end
            )
            episodes.append(_episode(run, end if is_over else None))
    return episodes


def _faults(layout: Layout) -> list[DeviceEvent]:
    """Return the safety events that count as faults.

    Work on a device trips its insulation monitor, but an arc is a danger to those at work.
    """
    # Release 0.1.0 stored events that were stamped in the future.
    logged = """plant_id = %b AND category = ANY(%b) AND time <= created_at + %b
                ORDER BY equipment_id, category, time"""
    categories = [category.value for category in SAFETY_CATEGORIES]
    if not (events := fetch(DeviceEvent, logged, layout.plant.id, categories, MAX_CLOCK_SKEW)):
        return []
    reports_fault, windows = cache(CodeTable(layout.plant).reports_fault), windows_over(layout)
    known = {event.equipment_id for event in events} & layout.rows.keys()
    names = {id: layout.equipment[layout.rows[id]].name for id in known}

    def is_during_work(event: DeviceEvent) -> bool:
        return event.category == EventCategory.INSULATION and any(
            window.start <= event.time < window.end for window in windows[event.equipment_id]
        )

    return [
        event
        for event in events
        if reports_fault(event.code, event.message, names.get(event.equipment_id, ""))
        and not is_during_work(event)
    ]


def _end(run: list[DeviceEvent], closings: list[datetime]) -> datetime:
    return min([run[-1].time + QUIET, *(time for time in closings if time > run[0].time)])


def _episode(run: list[DeviceEvent], ended_at: datetime | None) -> Episode:
    first, began = run[0], int(run[0].time.timestamp())
    return Episode(
        device=first.equipment_id.hex,
        kind=AlarmKind.DEVICE_EVENT,
        pattern=Pattern(first.category),
        started_at=began,
        detected_at=began,
        ended_at=int(ended_at.timestamp()) if ended_at else None,
        share=1,
        details={"events": len(run), "words": (first.message or first.code)[:100]},
    )
