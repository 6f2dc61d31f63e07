"""A contract's response times, and the clock of each fault."""

from datetime import datetime
from functools import cached_property

from django.contrib.postgres.fields import ArrayField
from django.db import models

from sunwarden.alarms.models import Incident
from sunwarden.assets.models import Plant
from sunwarden.contracts.response.terms import ResponseSpec
from sunwarden.tenants.models import PublicModel, TenantModel


class ResponseTerms(TenantModel):
    """The response times that a contract guarantees."""

    contract = models.OneToOneField(
        "contracts.Contract", models.CASCADE, related_name="response_terms"
    )
    # The fields of `ResponseSpec`.
    fields = models.JSONField()

    @cached_property
    def spec(self) -> ResponseSpec:
        return ResponseSpec.model_validate(self.fields)


class ResponseClock(PublicModel):
    """The response to one occurrence of an incident. It outlives the incident's equipment."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="response_clocks", db_index=False)
    contract = models.ForeignKey(
        "contracts.Contract", models.CASCADE, related_name="response_clocks"
    )
    incident = models.ForeignKey(
        Incident, models.SET_NULL, null=True, related_name="response_clocks"
    )
    equipment_label = models.TextField()
    # Of its main alarm. The whole plant has a blank name.
    equipment_name = models.TextField(blank=True)
    kind = models.TextField()
    alarm_count = models.IntegerField()
    # Those of the events that raised its alarms.
    positions = ArrayField(models.BigIntegerField(), default=list)
    # The fields of `ResponseSpec`, as they were when it started.
    terms = models.JSONField()

    raised_at = models.DateTimeField()
    # Each has a time, and the share of the plant's power that was lost from then on. They rise.
    losses = models.JSONField(default=list)
    acknowledged_at = models.DateTimeField(null=True)
    arrived_at = models.DateTimeField(null=True)
    arrival_entered_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True)
    end_entered_at = models.DateTimeField(null=True)
    # A `ClockEnding`.
    ending = models.TextField(blank=True)
    # Each has the fields of `records.Pause`.
    pauses = models.JSONField(default=list)

    # What lists go by. The class is blank while the fault is too small for any.
    fault_class = models.TextField(blank=True)
    # Its `ResponseState` when it was last saved.
    state = models.TextField(blank=True)
    is_running = models.BooleanField(default=False)
    due_at = models.DateTimeField(null=True)
    # Each has a stage, whether it was overdue, an address, and the id of the message.
    warnings = models.JSONField(default=list)

    class Meta:
        indexes = [
            models.Index(fields=["plant", "raised_at"], name="clocks_by_start"),
            models.Index(
                fields=["organization"], condition=models.Q(is_running=True), name="running_clocks"
            ),
        ]

    @property
    def name(self) -> str:
        label = self.equipment_label.replace("whole plant", "Whole plant")
        return f"{label}: {self.kind.replace('_', ' ')}"

    @property
    def spec(self) -> ResponseSpec:
        return ResponseSpec.model_validate(self.terms)

    @property
    def each_loss(self) -> list[tuple[datetime, float]]:
        return [(datetime.fromisoformat(time), share) for time, share in self.losses]


def terms_of(plant: Plant) -> models.QuerySet[ResponseTerms]:
    """Return the response times of all of a plant's contracts, and of its portfolio's."""
    is_covering = models.Q(contract__plant=plant) | models.Q(contract__portfolio=plant.portfolio_id)
    return ResponseTerms.objects.filter(is_covering)


def classed_clocks() -> models.QuerySet[ResponseClock]:
    """Return the clocks whose fault has reached a class, which are all that people see."""
    return ResponseClock.objects.exclude(fault_class="")
