"""A month's alarms, each with the part of its time and its loss that fell in that month."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from sunwarden.alarms.grouping import Fault
from sunwarden.alarms.models import Alarm
from sunwarden.alarms.queries import valid_alarms
from sunwarden.analysis.models import Episode
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import Tariffs, tariffs_of
from sunwarden.reports.months import shifted
from sunwarden_kernels.detection.episodes import MENTIONS, Pattern
from sunwarden_kernels.glossary import AlarmKind

# No plant's calendar is further than this from UTC.
MARGIN = timedelta(days=1)
# Of the alarms that are no faults, only snow explains a month's output.
UNREPORTED = [pattern for pattern in MENTIONS if pattern != Pattern.SNOW]


@dataclass(frozen=True)
class MonthAlarm:
    """An alarm's part of a month.

    `first` and `last` bound its occurrences within the month. `last` is None while it lasts.
    """

    alarm: Alarm
    first: datetime
    last: datetime | None
    lost_kwh: float | None
    lost_money: float | None


def alarms_in(plants: Collection[Plant], month: date) -> list[MonthAlarm]:
    """Return the month's alarms, those that lost the most energy first."""
    start, end = (datetime.combine(day, time(), UTC) for day in (month, shifted(month, 1)))
    near = {"plant__in": plants, "started_at__lt": end + MARGIN}
    episodes = defaultdict(list)
    for episode in Episode.objects.filter(**near).exclude(ended_at__lt=start - MARGIN):
        episodes[episode.equipment_id, episode.kind].append(episode)
    alarms = valid_alarms().filter(**near).exclude(ended_at__lt=start - MARGIN)
    tariffs = tariffs_of(plants)
    parts = (
        _part(alarm, episodes[alarm.equipment_id, alarm.kind], month, tariffs[alarm.plant_id])
        for alarm in alarms.exclude(evidence__pattern__in=UNREPORTED)
    )
    return sorted(filter(None, parts), key=lambda part: (-(part.lost_kwh or 0), part.first))


def _part(
    alarm: Alarm, episodes: list[Episode], month: date, tariffs: Tariffs
) -> MonthAlarm | None:
    zone = alarm.plant.zone
    start, end = (datetime.combine(day, time(), zone) for day in (month, shifted(month, 1)))
    # Ageing is dated from the first readings, but is news only once it is found.
    if alarm.kind == AlarmKind.DEGRADATION and alarm.detected_at >= end:
        return None
    spans = {
        period.started_at.astimezone(UTC): period.ended_at or alarm.ended_at
        for period in alarm.each_period()
    }
    spans = {a: b for a, b in spans.items() if a < end and (a >= start or not b or b > start)}
    if not spans:
        return None
    fault = Fault([e for e in episodes if e.started_at in spans])
    by_day = fault.lost_kwh_by_day() or {}
    lost = {day: kwh for day, kwh in by_day.items() if day.replace(day=1) == month}
    return MonthAlarm(
        alarm,
        max(min(spans), start).astimezone(zone),
        (last := spans[max(spans)]) and _until(min(last, end).astimezone(zone)),
        sum(lost.values()) if lost else None,
        fault.lost_money(tariffs, month),
    )


def _until(end: datetime) -> datetime:
    """Move an end at midnight back a minute, or it would read as a part of the next day."""
    return end - timedelta(minutes=1) if end.time() == time() else end
