"""An organization's own failure modes and cost settings."""

from django.db import models

from sunwarden.tenants.models import TenantModel


class OwnMode(TenantModel):
    """An organization's figures for a published failure mode, or a mode of its own."""

    code = models.TextField()
    # The fields of `catalogue.ModeChange` that were given.
    values = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organization", "code"], name="mode_once")]


class OwnCosts(TenantModel):
    """An organization's currency, labour rate, transport cost and exchange rates."""

    # The fields of `costs.CostSettings` that were given.
    values = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organization"], name="costs_once")]
