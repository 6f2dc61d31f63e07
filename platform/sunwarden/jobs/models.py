from datetime import date

from django.db import models
from django.db.models import Q
from django.db.models.functions import Now

from sunwarden.tenants.models import TenantModel

# A file or an export that has failed, or taken its worker down, this often is given up.
MAX_ATTEMPTS = 8
# A new request cuts a failing job's wait short, since a change may have mended it, until this.
MAX_EARLY_RETRIES = 8


class Job(TenantModel):
    """A request for background work. Its row is deleted when the work is done.

    Each request adds a row, so that no writer waits for a worker. The worker that claims one
    merges into it all others of the same kind and subject.
    """

    kind = models.TextField()
    queue = models.TextField()
    # The id of what it works on, such as a plant or the organization. That may be gone by then.
    subject = models.UUIDField()
    # What is out of date, each from a day on: ISO dates by name. Merging keeps the earlier day.
    dirty_ranges = models.JSONField(db_default={})
    created_at = models.DateTimeField(db_default=Now())
    due_at = models.DateTimeField(db_default=Now())
    # Set during an attempt, and left behind if its worker dies.
    started_at = models.DateTimeField(null=True)
    attempts = models.IntegerField(db_default=0)
    # The last failure that users are to see.
    failed_at = models.DateTimeField(null=True)
    error = models.TextField(db_default="")

    class Meta:
        indexes = [
            models.Index(fields=["queue", "due_at"], name="jobs_due"),
            models.Index(fields=["subject", "kind"], name="jobs_by_subject"),
            models.Index(fields=["organization", "queue", "due_at"], name="jobs_due_by_tenant"),
            models.Index(
                fields=["kind", "subject"],
                condition=Q(started_at__isnull=False) | Q(attempts__gte=MAX_EARLY_RETRIES),
                name="jobs_ahead",
            ),
        ]

    @property
    def since(self) -> dict[str, date]:
        """The days that `enqueue` was given."""
        return {name: date.fromisoformat(day) for name, day in self.dirty_ranges.items()}


class TenantQueue(TenantModel):
    """When a queue's workers last served an organization. The one served longest ago is next."""

    queue = models.TextField()
    served_at = models.DateTimeField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["organization", "queue"], name="one_place_in_a_queue")
        ]
