"""Work that is waiting or under way."""

import strawberry

from sunwarden.monitoring.open_jobs import OpenJobKind
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.relay import Node


@strawberry.type
class Job:
    """Background work that is waiting or running. A finished job leaves the list."""

    kind: OpenJobKind
    """The kind of work."""
    plant: Plant | None
    """The plant that the job is for. Null for an export."""
    subject: Node
    """The import, export or plant that will hold the job's result."""
    progress: float | None
    """The share of the work that is done, from 0 to 1. Null if it is not known."""
    has_failed: bool
    """Whether the last attempt failed. The job will be tried again."""
