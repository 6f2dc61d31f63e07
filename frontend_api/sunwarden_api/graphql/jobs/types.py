"""Work that is waiting or under way."""

import strawberry

from sunwarden.monitoring.open_jobs import OpenJobKind
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.relay import Node


@strawberry.type(description="Work for the workers. It leaves the list when it is done.")
class Job:
    kind: OpenJobKind = described("What sort of work it is.")
    plant: Plant | None = described("Null for an export.")
    subject: Node = described("The import, the export or the plant, where its result will be.")
    progress: float | None = described("From 0 to 1, where that can be told.")
    has_failed: bool = described("Whether its last try failed. It will be tried again.")
