"""The events that devices log, and the table that gives their codes a category."""

from django.db import models
from django.db.models.functions import Lower

from sunwarden.assets.models import Equipment, Plant
from sunwarden.tenants.models import PublicModel


class DeviceEvent(PublicModel):
    """A line of an event log. One that names no known device belongs to the plant's root."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="events", db_index=False)
    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="events")
    time = models.DateTimeField()
    code = models.TextField(blank=True)
    message = models.TextField(blank=True)
    # Follows the code table, and is set anew whenever that changes.
    category = models.TextField()
    # Of the device as the log names it, the code and the message.
    digest = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["plant", "time", "digest"], name="event_once")
        ]


class EventCode(PublicModel):
    """An entry of the code table, for one plant or, without one, for the whole organization."""

    plant = models.ForeignKey(Plant, models.CASCADE, null=True, related_name="event_codes")
    code = models.TextField()
    category = models.TextField()
    from_plant_file = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                "organization", "plant", Lower("code"), name="event_code_once", nulls_distinct=False
            )
        ]
