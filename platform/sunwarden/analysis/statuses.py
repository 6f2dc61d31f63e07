"""Puts devices' status codes to use: a commanded stop excuses a loss, and a fault explains one."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any
from uuid import UUID

from django.db.models import Subquery

from sunwarden.analysis.models import DETECTED_KINDS, Episode, StatusDay
from sunwarden.assets.layout import Layout
from sunwarden.assets.status_codes import codes_meaning, status_table
from sunwarden_kernels.detection.conditions import Conditions, Shutdown
from sunwarden_kernels.detection.episodes import MENTIONS
from sunwarden_kernels.glossary import AlarmKind, StatusMeaning
from sunwarden_kernels.series import DayReadings
from sunwarden_kernels.statuses import StatusSpan, first_output, status_spans


class Statuses:
    """Reads a plant's status codes by its table."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._plant = layout, layout.plant
        self._table = status_table(layout.plant)
        self._stops = codes_meaning(self._table, StatusMeaning.STOP)
        self._deratings = codes_meaning(self._table, StatusMeaning.DERATING)
        self._lasting = self._table.keys() - codes_meaning(self._table, StatusMeaning.NORMAL)
        self._day, self._spans = date.max, list[StatusSpan]()

    def stops(self, day: date) -> list[StatusSpan]:
        """Return the commanded stops of a day that has been analysed."""
        return self._stored_stops.get(day, [])

    @cached_property
    def _stored_stops(self) -> dict[date, list[StatusSpan]]:
        stops = defaultdict[date, list[StatusSpan]](list)
        for stored in self._plant.status_days.filter(code__in=self._stops):
            stops[stored.day] += self._spans_of(stored)
        return stops

    def excusing(self, conditions: Conditions, readings: DayReadings) -> Conditions:
        """Add the day's commanded stops to the conditions, as work that was announced."""
        stops = [
            Shutdown(s.row, s.since, s.end) for s in self._on(readings) if s.code in self._stops
        ]
        return replace(conditions, shutdowns=[*conditions.shutdowns, *stops])

    def save_day(self, readings: DayReadings) -> None:
        by_code = defaultdict(list)
        for row, code, *times in self._on(readings):
            by_code[code].append((self._layout.equipment[row].id.hex, *times))
        StatusDay.objects.bulk_create(
            StatusDay(plant=self._plant, day=readings.day, code=code, spans=spans)
            for code, spans in by_code.items()
        )

    def _on(self, readings: DayReadings) -> list[StatusSpan]:
        """Return the day's spans. Days come in order, and the first goes on from stored ones."""
        if readings.day < self._day:
            earlier = self._plant.status_days.filter(day__lt=readings.day)
            last = earlier.filter(day=Subquery(earlier.order_by("-day").values("day")[:1]))
            self._spans = [span for stored in last for span in self._spans_of(stored)]
        if readings.day != self._day:
            held = [s for s in self._spans if s.goes_on and s.code in self._lasting]
            halted = (span.row for span in held if span.code not in self._deratings)
            resumed = first_output(readings, self._layout.on(readings.day), halted)
            self._day, self._spans = readings.day, status_spans(readings, held, resumed)
        return self._spans

    def _spans_of(self, stored: StatusDay) -> list[StatusSpan]:
        rows = self._layout.rows
        return [
            StatusSpan(rows[UUID(id)], stored.code, *times)
            for id, *times in stored.spans
            if UUID(id) in rows
        ]

    def explain_episodes(self) -> None:
        """Give each new episode the detail `status`: the fault or derating in it, or None."""
        plant = self._plant
        new = plant.episodes.filter(kind__in=DETECTED_KINDS).exclude(details__has_key="status")
        if not (episodes := list(new.exclude(kind=AlarmKind.SENSOR).exclude(pattern__in=MENTIONS))):
            return
        codes = codes_meaning(self._table, StatusMeaning.FAULT, StatusMeaning.DERATING)
        since = min(episode.started_at for episode in episodes).astimezone(plant.zone).date()
        spans = self._by_row(plant.status_days.filter(code__in=codes, day__gte=since))
        for episode in episodes:
            episode.details["status"] = self._explanation(episode, spans)
        Episode.objects.bulk_update(episodes, ["details"], batch_size=500)

    def _by_row(self, days: Iterable[StatusDay]) -> dict[int, list[StatusSpan]]:
        spans = defaultdict(list)
        for span in (span for day in days for span in self._spans_of(day)):
            spans[span.row].append(span)
        return spans

    def _explanation(
        self, episode: Episode, spans: dict[int, list[StatusSpan]]
    ) -> dict[str, Any] | None:
        """The status that overlaps it longest: of its device or one above, else of one below."""
        devices = self._layout.on(date.max)
        if (own := self._layout.rows.get(episode.equipment_id)) is None:
            return None
        start = episode.started_at.timestamp()
        end = episode.ended_at.timestamp() if episode.ended_at else float("inf")
        for rows in (devices.line_of(own), [row for row in spans if own in devices.line_of(row)]):
            seconds = Counter[tuple[int, int]]()
            for span in (span for row in rows for span in spans.get(row, ())):
                if span.start < end and start < span.end:
                    seconds[span.row, span.code] += int(min(end, span.end) - max(start, span.start))
            if seconds:
                row, code = max(sorted(seconds), key=seconds.__getitem__)
                of_code = (span for span in spans[row] if span.code == code and span.end > start)
                return {
                    "equipment": self._layout.equipment[row].id.hex,
                    "code": code,
                    "since": min(span.since or span.start for span in of_code),
                    **self._table[code]._asdict(),
                }
        return None
