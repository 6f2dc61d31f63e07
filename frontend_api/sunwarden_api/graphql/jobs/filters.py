"""The filter and the order of open jobs."""

import strawberry

from sunwarden.assets import models
from sunwarden.monitoring import open_jobs as jobs
from sunwarden.monitoring.open_jobs import OpenJobKind
from sunwarden.tenants.access import Actor, Permission
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.model_types import BatchLoader
from sunwarden_api.graphql.core.relay import Connection, paginate_list
from sunwarden_api.graphql.jobs.types import Job


@strawberry.input
class JobFilter:
    """Conditions on jobs. A job must meet all that are given."""

    plants: list[strawberry.ID] | None = None
    """Only jobs of these plants."""
    kinds: list[OpenJobKind] | None = None
    """Only jobs of these kinds."""


def job_connection(
    actor: Actor, first: int | None, after: str | None, filter: JobFilter | None
) -> Connection[Job]:
    filter = filter or JobFilter()
    plants = apply_filter(models.Plant.objects.all(), filter, {"plants": ("id__in", models.Plant)})
    open_jobs = jobs.open_jobs(
        plants, with_exports=actor.may(Permission.OWN) and filter.plants is None
    )
    open_jobs = [job for job in open_jobs if filter.kinds is None or job.kind in filter.kinds]
    loaders = {
        kind: BatchLoader(
            row for job in open_jobs for row in (job.plant, job.subject) if type(row) is kind
        )
        for kind in {models.Plant, *(type(job.subject) for job in open_jobs)}
    }

    def as_job(job: jobs.OpenJob) -> Job:
        return Job(
            kind=job.kind,
            plant=loaders[models.Plant].wrap(job.plant),
            subject=loaders[type(job.subject)].wrap(job.subject),
            progress=job.progress,
            has_failed=job.has_failed,
        )

    return paginate_list(open_jobs, _flow_order, first, after, as_job)


def _flow_order(job: jobs.OpenJob) -> tuple[int, str | float]:
    """Plants go by name, and imports and exports by age."""
    of = job.subject
    place = of.name.casefold() if isinstance(of, models.Plant) else of.created_at.timestamp()
    return list(OpenJobKind).index(job.kind), place
