"""The stored outlook of each guarantee, so that no page has to work out a year."""

from django.db import models

from sunwarden.tenants.models import TenantModel


class Guarantee(models.TextChoices):
    """Something that a contract guarantees."""

    AVAILABILITY = "availability"
    PERFORMANCE_RATIO = "performance_ratio"
    RESPONSE_TIMES = "response_times"


class GuaranteeStatus(models.TextChoices):
    """How a guarantee stands in its contract year."""

    OUT_OF_REACH = "out_of_reach"
    AT_RISK = "at_risk"
    ON_TRACK = "on_track"
    UNKNOWN = "unknown"


THREATENED = (GuaranteeStatus.OUT_OF_REACH, GuaranteeStatus.AT_RISK)


class GuaranteeOutlook(TenantModel):
    """One guarantee of a contract that is in force. A job works it out again after any change."""

    contract = models.ForeignKey("contracts.Contract", models.CASCADE, related_name="outlooks")
    guarantee = models.TextField(choices=Guarantee)
    status = models.TextField(choices=GuaranteeStatus)
    computed_at = models.DateTimeField()
    # Of the contract year.
    first_day = models.DateField()
    last_day = models.DateField()
    guaranteed = models.FloatField()
    so_far = models.FloatField(null=True)
    # What the rest of the year must reach.
    required = models.FloatField(null=True)
    # The downtime that is still allowed: in useful hours of the whole plant, or in lost energy.
    allowed_hours = models.FloatField(null=True)
    allowed_kwh = models.FloatField(null=True)
    allowed_breaches = models.IntegerField(null=True)
    # How many faults in a row must be answered in time to get back to the guarantee.
    responses_needed = models.IntegerField(null=True)
    # By currency. Null if a price is missing.
    damages = models.JSONField(null=True)
