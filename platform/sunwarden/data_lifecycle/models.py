"""Exports, and their content."""

from django.db import models

from sunwarden.tenants.models import PublicModel, TenantModel


class ExportStatus(models.TextChoices):
    QUEUED = "queued"
    DONE = "done"
    FAILED = "failed"


class Export(PublicModel):
    """An archive of all that an organization has."""

    status = models.TextField(choices=ExportStatus, default=ExportStatus.QUEUED)
    size = models.BigIntegerField(null=True)


class ExportPart(TenantModel):
    """A piece of an export. Only the database is sure to be shared by workers and web servers."""

    export = models.ForeignKey(Export, models.CASCADE, related_name="parts")
    content = models.BinaryField()
