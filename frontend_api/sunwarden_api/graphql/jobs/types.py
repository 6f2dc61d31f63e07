"""Work that is waiting or under way."""

import strawberry

from sunwarden.assets import models
from sunwarden.monitoring import open_jobs as jobs
from sunwarden.monitoring.open_jobs import JobKind
from sunwarden.tenants.access import Actor, Permission
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.filters import narrowed
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import BatchLoader
from sunwarden_api.graphql.core.relay import Connection, Node, paginate_list


@strawberry.type(description="Work for the workers. It leaves the list when it is done.")
class Job:
    kind: JobKind = described("What sort of work it is.")
    plant: Plant | None = described("Null for an export.")
    subject: Node = described("The import, the export or the plant, where its result will be.")
    progress: float | None = described("From 0 to 1, where that can be told.")
    has_failed: bool = described("Whether its last try failed. It will be tried again.")


@strawberry.input(description="Jobs must meet every condition that is given.")
class JobFilter:
    plants: list[strawberry.ID] | None = described("Of these.", None)
    kinds: list[JobKind] | None = described("Of these kinds.", None)


def job_connection(
    actor: Actor, first: int | None, after: str | None, wanted: JobFilter | None
) -> Connection[Job]:
    wanted = wanted or JobFilter()
    plants = narrowed(models.Plant.objects.all(), wanted, {"plants": ("id__in", models.Plant)})
    found = jobs.open_jobs(plants, with_exports=actor.may(Permission.OWN) and wanted.plants is None)
    found = [job for job in found if wanted.kinds is None or job.kind in wanted.kinds]
    cohorts = {
        kind: BatchLoader(
            row for job in found for row in (job.plant, job.subject) if type(row) is kind
        )
        for kind in {models.Plant, *(type(job.subject) for job in found)}
    }

    def shown(job: jobs.OpenJob) -> Job:
        return Job(
            kind=job.kind,
            plant=cohorts[models.Plant].show(job.plant),
            subject=cohorts[type(job.subject)].show(job.subject),
            progress=job.progress,
            has_failed=job.has_failed,
        )

    return paginate_list(found, _flow_order, first, after, shown)


def _flow_order(job: jobs.OpenJob) -> tuple[int, str | float]:
    """Plants go by name, and imports and exports by age."""
    of = job.subject
    place = of.name.casefold() if isinstance(of, models.Plant) else of.created_at.timestamp()
    return list(JobKind).index(job.kind), place
