"""Puts devices' status codes to use: a commanded stop excuses a loss, and a fault explains one."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, datetime
from typing import Any
from uuid import UUID

from sunwarden.analysis.episodes import Found
from sunwarden.analysis.models import DETECTED_KINDS, Episode, StatusDay
from sunwarden.assets.layout import Layout
from sunwarden.assets.status_codes import codes_meaning, status_table
from sunwarden_kernels.detection.conditions import Conditions, Shutdown
from sunwarden_kernels.detection.episodes import MENTIONS
from sunwarden_kernels.glossary import AlarmKind, StatusMeaning
from sunwarden_kernels.series import DayReadings
from sunwarden_kernels.statuses import StatusSpan, status_spans


class Statuses:
    """Reads a plant's status codes by its table."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._plant = layout, layout.plant
        self._table = status_table(layout.plant)
        self._stops = codes_meaning(self._table, StatusMeaning.STOP)

    def stops(self, readings: DayReadings) -> list[StatusSpan]:
        return status_spans(readings, self._stops)

    def excusing(self, conditions: Conditions, readings: DayReadings) -> Conditions:
        """Add the day's commanded stops to the conditions, as work that was announced."""
        stops = [Shutdown(row, start, end) for row, _, start, end in self.stops(readings)]
        return replace(conditions, shutdowns=[*conditions.shutdowns, *stops])

    def save_day(self, readings: DayReadings) -> None:
        by_code = defaultdict(list)
        for row, code, start, end in status_spans(readings):
            by_code[code].append((self._layout.equipment[row].id.hex, start, end))
        StatusDay.objects.bulk_create(
            StatusDay(plant=self._plant, day=readings.day, code=code, spans=spans)
            for code, spans in by_code.items()
        )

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
        for day in days:
            for id, start, end in day.spans:
                if (row := self._layout.rows.get(UUID(id))) is not None:
                    spans[row].append(StatusSpan(row, day.code, start, end))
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
                    "since": min(span.start for span in of_code),
                    **self._table[code]._asdict(),
                }
        return None
