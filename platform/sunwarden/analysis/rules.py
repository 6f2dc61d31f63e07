"""Follows the users' own rules through a plant's days, and stores their breaches as episodes.

They keep checkpoints of their own, since they read channels and days that detection does not.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import date, timedelta
from uuid import UUID

import numpy as np
from django.db.models import Q

from sunwarden.analysis.episodes import EpisodeStore, Found
from sunwarden.analysis.models import RuleCheckpoint
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import AlarmRule
from sunwarden.assets.periods import windows_over
from sunwarden.readings import store
from sunwarden.readings.models import Channel
from sunwarden.readings.windows import Windows
from sunwarden.sources.timestamps.future import latest_moment
from sunwarden_kernels.breaches import Breach, Limit, follow
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.glossary import DAY, AlarmKind, Quantity
from sunwarden_kernels.quality import LIMITS
from sunwarden_kernels.series import DayReadings, Timeline, day_bounds, timelines
from sunwarden_kernels.sun import DARK_ELEVATION, sky_over

ONE_DAY = timedelta(days=1)
# The sun's position is looked up at this step, in seconds.
SUN_STEP = 300


def judge_rules(layout: Layout, since: date, before: date | None, episodes: EpisodeStore) -> None:
    """Work out the rules' episodes again from the day `since`, up to `before` or to the end."""
    plant = layout.plant
    is_whole, since = since <= plant.kept_from, max(since, plant.kept_from)
    # The deletion of a last rule has the whole history analysed.
    if not (plant.has_rules or is_whole):
        return
    rules = list(plant.alarm_rules.all())
    of_deleted = ~Q(details__rule__in=[rule.id.hex for rule in rules])
    plant.episodes.filter(of_deleted, kind=AlarmKind.RULE).delete()
    plant.rule_checkpoints.filter(day__gte=since).delete()
    if rules:
        found = _Run(layout, rules).judge(since, before - ONE_DAY if before else date.max)
        episodes.replace([AlarmKind.RULE], since, found)


class _Watch:
    """A rule with the channels that it watches. `breaches` are those that go on, by row."""

    def __init__(self, rule: AlarmRule, layout: Layout, channels: list[Channel]) -> None:
        self.rule, self._layout = rule, layout
        self.channels = {
            layout.rows[channel.equipment_id]: channel
            for channel in channels
            if channel.equipment_id in layout.rows and channel.is_watched_by(rule)
        }
        value = rule.below if rule.above is None else rule.above
        assert value is not None
        self.limit = Limit(value, rule.above is not None, 60 * rule.minutes)
        self.breaches: dict[int, Breach] = {}

    def days(self, first: date, last: date) -> Iterator[DayReadings]:
        name = next((channel.name for channel in self.channels.values()), "")
        return Windows(self._layout, self.channels.values(), name).past_days(first, last)

    def key(self, row: int) -> str:
        return f"{self.rule.id.hex} {self._layout.equipment[row].id.hex}"

    def episode(self, row: int, breach: Breach) -> Episode:
        rule, channel = self.rule, self.channels[row]
        details = {
            "rule": rule.id.hex,
            "rule_name": rule.name,
            "severity": rule.severity,
            "quantity": channel.quantity,
            "unit": channel.unit,
            "limit": self.limit.value,
            "worst": breach.worst,
        }
        return Episode(
            channel.equipment_id.hex,
            AlarmKind.RULE,
            Pattern.ABOVE_LIMIT if self.limit.is_upper else Pattern.BELOW_LIMIT,
            breach.started_at,
            breach.detected_at,
            breach.ended_at,
            share=1,
            daily_data=breach.is_daily,
            details=details,
        )


class _Run:
    def __init__(self, layout: Layout, rules: list[AlarmRule]) -> None:
        self._layout, self._plant = layout, layout.plant
        named = Q()
        for rule in rules:
            named |= Q(quantity__iexact=rule.channel)
        channels = list(self._plant.channels.filter(named).select_related("equipment"))
        self._watches = [_Watch(rule, layout, channels) for rule in rules]
        self._work = windows_over(layout)
        self._repairs = defaultdict[tuple[str, UUID], list[int]](list)
        repairs = self._plant.closings.filter(kind=AlarmKind.RULE, accepted=False)
        for each in repairs.order_by("time"):
            self._repairs[each.pattern, each.equipment_id].append(int(each.time.timestamp()))

    def judge(self, first: date, last: date) -> list[Found]:
        """Store those days' checkpoints, and return their episodes."""
        plant = self._plant
        checkpoint = plant.rule_checkpoints.order_by("day").last()
        state = checkpoint.breaches if checkpoint else {}
        changes = defaultdict[date, dict[str, Breach | None]](dict)
        episodes: list[Found] = []
        for watch in self._watches:
            kept = {row: state.get(watch.key(row)) for row in watch.channels}
            watch.breaches = {row: Breach(**fields) for row, fields in kept.items() if fields}
            for readings in self._days(watch, first, last):
                ended = self._follow(watch, readings, changes[readings.day])
                episodes += [(episode, readings.day) for episode in ended]
            episodes += [(episode, None) for episode in self._unsettled(watch)]
        checkpoints = []
        for day in sorted(day for day in changes if changes[day]):
            state = state | {key: each and asdict(each) for key, each in changes[day].items()}
            state = {key: fields for key, fields in state.items() if fields}
            checkpoints.append(RuleCheckpoint(plant=plant, day=day, breaches=state))
        RuleCheckpoint.objects.bulk_create(checkpoints)
        return episodes

    def _days(self, watch: _Watch, first: date, last: date) -> Iterator[DayReadings]:
        # Blocks go by UTC, so the plant's day may lie in the block before or after.
        since = max(first, date.min + ONE_DAY) - ONE_DAY
        until = min(last, latest_moment().date()) + ONE_DAY
        if stored := store.day_range([c.id for c in watch.channels.values()], since, until):
            yield from watch.days(max(first, stored[0] - ONE_DAY), min(last, stored[1] + ONE_DAY))

    def _follow(
        self, watch: _Watch, readings: DayReadings, changes: dict[str, Breach | None]
    ) -> list[Episode]:
        """Return the episodes that the day ended, and note the breaches that it changed."""
        episodes, in_service = [], self._layout.on(readings.day).in_service
        for row, timeline in timelines(readings, Quantity(watch.rule.channel)):
            if not in_service[row]:
                continue
            before = watch.breaches.pop(row, None)
            repairs = self._repairs[watch.rule.id.hex, self._layout.equipment[row].id]
            counted = self._counted(watch.rule, row, timeline, readings)
            breach, ended = follow(before, counted, watch.limit, repairs)
            episodes += [watch.episode(row, each) for each in ended]
            if breach:
                watch.breaches[row] = breach
            if breach != before:
                changes[watch.key(row)] = breach
        return episodes

    def _counted(self, rule: AlarmRule, row: int, line: Timeline, day: DayReadings) -> Timeline:
        """Leave out impossible readings, those of announced work, and perhaps the night's."""
        (low, high), (times, steps, values) = LIMITS[Quantity(rule.channel)], line
        counts = (values >= low) & (values <= high)
        for window in self._work[self._layout.equipment[row].id]:
            counts &= (times + steps <= window.start.timestamp()) | (
                times >= window.end.timestamp()
            )
        if rule.daylight_only:
            sun = sky_over(self._layout.site(day.day), day.start, day.end, SUN_STEP).elevation
            middles = np.minimum((times + steps // 2 - day.start) // SUN_STEP, len(sun) - 1)
            counts &= (sun[middles] >= DARK_ELEVATION) | (steps == DAY)
        return Timeline(times[counts], steps[counts], values[counts])

    def _unsettled(self, watch: _Watch) -> Iterator[Episode]:
        """The breaches that no reading has ended. Their equipment's retirement does."""
        today = self._plant.today()
        for row, breach in watch.breaches.items():
            line = self._layout.line_of(self._layout.equipment[row].id)
            retired = min(item.retired_on or date.max for item in line)
            end = day_bounds(retired, self._plant.zone)[0] if retired <= today else None
            yield watch.episode(row, replace(breach, ended_at=end and (breach.good_since or end)))
