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
    """It waits in the database, which is all that workers and web servers are sure to share."""

    export = models.ForeignKey(Export, models.CASCADE, related_name="parts")
    content = models.BinaryField()
