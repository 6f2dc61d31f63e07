"""The job that updates a plant's clocks, sends their warnings, and asks for its own next run."""

from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta

from django.utils import timezone

from sunwarden.assets.models import Plant
from sunwarden.contracts.response.clocks import update_clocks
from sunwarden.contracts.response.histories import incidents_changed_since
from sunwarden.contracts.response.jobs import request_check
from sunwarden.contracts.response.models import ResponseClock
from sunwarden.contracts.response.records import Response, response_of
from sunwarden.contracts.response.warnings import warn
from sunwarden.jobs.models import Job

# A loss can deepen without any event, so a fault that has a graver class to reach is watched.
GROWTH_INTERVAL = timedelta(minutes=15)


def check_clocks(job: Job) -> None:
    if not (plant := Plant.objects.filter(id=job.subject, organization__deleted_at=None).first()):
        return
    now, since = timezone.now(), job.since.get("events")
    changed = incidents_changed_since(plant, datetime.combine(since, time(), UTC)) if since else ()
    update_clocks(plant, changed, now)
    times: list[datetime | None] = []
    for clock in plant.response_clocks.filter(is_running=True).select_related("incident"):
        response = response_of(clock, now)
        times += [warn(clock, response, now), *_turning_points(clock, response, now)]
    if later := [each for each in times if each and each >= now]:
        # A limit has run out only once its time has passed.
        request_check(plant.id, min(later) + timedelta(seconds=1))


def _turning_points(
    clock: ResponseClock, response: Response, now: datetime
) -> Iterator[datetime | None]:
    for stage in response.going_on:
        yield from (stage.warn_at, stage.due_at)
    yield from (pause.end for pause in response.pauses)
    gravest = max(each.min_lost_share for each in clock.spec.classes)
    if not clock.ended_at and response.lost_share < gravest:
        yield now + GROWTH_INTERVAL
