"""Puts devices' status codes to use: a commanded stop excuses a loss, and a fault explains one."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from typing import Any
from uuid import UUID

from django.db.models import Subquery

from sunwarden.analysis.episodes import Found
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

    def explained(self, found: list[Found]) -> list[Found]:
        """Give episodes the detail `status`: the fault or derating in each, or None."""
        if not found:
            return found
        spans, explained = self._faults_since(min(e.started_at for e, _ in found)), []
        for episode, settled_on in found:
            if episode.kind != AlarmKind.SENSOR and episode.pattern not in MENTIONS:
                times = episode.started_at, episode.ended_at
                status = self._explanation(UUID(episode.device), *times, spans) if spans else None
                episode = episode.with_details(status=status)
            explained.append((episode, settled_on))
        return explained

    def explain_episodes(self) -> None:
        """Do the same for the stored episodes that lack it, which earlier slices have settled."""
        plant = self._plant
        new = plant.episodes.filter(kind__in=DETECTED_KINDS).exclude(details__has_key="status")
        if not (episodes := list(new.exclude(kind=AlarmKind.SENSOR).exclude(pattern__in=MENTIONS))):
            return
        spans = self._faults_since(min(episode.started_at for episode in episodes).timestamp())
        for each in episodes:
            times = (
                each.started_at.timestamp(),
                each.ended_at.timestamp() if each.ended_at else None,
            )
            each.details["status"] = self._explanation(each.equipment_id, *times, spans)
        Episode.objects.bulk_update(episodes, ["details"], batch_size=500)

    def _faults_since(self, time: float) -> dict[int, list[StatusSpan]]:
        """Return the spans of faults and derating from that time's day on, by row."""
        codes = codes_meaning(self._table, StatusMeaning.FAULT, StatusMeaning.DERATING)
        since = datetime.fromtimestamp(time, self._plant.zone).date()
        days = self._plant.status_days.filter(code__in=codes, day__gte=since)
        spans = defaultdict(list)
        for span in (span for day in days for span in self._spans_of(day)):
            spans[span.row].append(span)
        return spans

    def _explanation(
        self,
        equipment_id: UUID,
        start: float,
        end: float | None,
        spans: dict[int, list[StatusSpan]],
    ) -> dict[str, Any] | None:
        """The status that overlaps an episode longest: of its device or above, else below."""
        devices = self._layout.on(date.max)
        if (own := self._layout.rows.get(equipment_id)) is None:
            return None
        end = end or float("inf")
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
