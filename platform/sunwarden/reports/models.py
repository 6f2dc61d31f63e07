"""Schedules for sending monthly reports."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from sunwarden.assets.models import Plant, Portfolio
from sunwarden.tenants.models import PublicModel

Subject = Plant | Portfolio


class ReportFormat(models.TextChoices):
    PDF = "pdf"
    XLSX = "xlsx"


class ReportSchedule(PublicModel):
    """Who gets a plant's or a portfolio's report, and when. A month is its first day."""

    plant = models.ForeignKey(Plant, models.CASCADE, null=True, related_name="+")
    portfolio = models.ForeignKey(Portfolio, models.CASCADE, null=True, related_name="+")
    contacts = ArrayField(models.UUIDField())
    formats = ArrayField(models.TextField())
    day_of_month = models.IntegerField()
    is_enabled = models.BooleanField()
    last_sent_month = models.DateField(null=True)
    # The first month that is still owed.
    next_month = models.DateField()

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(plant=None) ^ Q(portfolio=None), name="of_a_plant_or_a_portfolio"
            )
        ]

    @property
    def subject(self) -> Subject:
        subject = self.plant or self.portfolio
        assert subject
        return subject

    @property
    def name(self) -> str:
        return self.subject.name


def plants_of(subject: Subject) -> models.QuerySet[Plant]:
    if isinstance(subject, Plant):
        return Plant.objects.filter(id=subject.id)
    return subject.plants.all()
