"""Schedules for sending reports, and what people add to a report: letterhead and commentary."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from sunwarden.assets.models import Plant, Portfolio
from sunwarden.tenants.models import PublicModel, TenantModel

Subject = Plant | Portfolio


class ReportFormat(models.TextChoices):
    PDF = "pdf"
    XLSX = "xlsx"


class ReportPeriod(models.TextChoices):
    MONTH = "month"
    QUARTER = "quarter"
    YEAR = "year"


class Language(models.TextChoices):
    EN = "en", "English"
    PT = "pt", "Portuguese"


class Edition(models.TextChoices):
    """Who a report is for. A client's has no internal comment, cost, rate or repair queue."""

    INTERNAL = "internal"
    CLIENT = "client"


class ReportSection(models.TextChoices):
    """A part of a report that can be left out."""

    COMMENTARY = "commentary"
    KEY_FIGURES = "key_figures"
    CONTRACT = "contract"
    RESPONSE_TIMES = "response_times"
    ENERGY = "energy"
    BUDGET_TO_ACTUAL = "budget_to_actual"
    LOSSES = "losses"
    CURTAILMENT = "curtailment"
    RANKING = "ranking"
    ENERGY_BALANCE = "energy_balance"
    ALARMS = "alarms"
    WORK_DONE = "work_done"
    OPEN_REPAIRS = "open_repairs"
    DEGRADATION = "degradation"


class OfSubject(models.Model):
    """A row of either a plant or a portfolio."""

    plant = models.ForeignKey(Plant, models.CASCADE, null=True, related_name="+")
    portfolio = models.ForeignKey(Portfolio, models.CASCADE, null=True, related_name="+")

    class Meta:
        abstract = True

    @property
    def subject(self) -> Subject:
        subject = self.plant or self.portfolio
        assert subject
        return subject

    @property
    def name(self) -> str:
        return self.subject.name


class ReportSchedule(OfSubject, PublicModel):
    """Who gets a plant's or a portfolio's report, and when. A period is known by its first day."""

    contacts = ArrayField(models.UUIDField())
    # Bare ids: a member who has left is passed over.
    members = ArrayField(models.UUIDField(), db_default=[], default=list)
    period = models.TextField(db_default="month", default="month")
    language = models.TextField(db_default="en", default="en")
    edition = models.TextField(db_default="internal", default="internal")
    # Null is all of them, also those of later releases.
    sections = ArrayField(models.TextField(), null=True)
    formats = ArrayField(models.TextField())
    day_of_month = models.IntegerField()
    is_enabled = models.BooleanField()
    last_sent_month = models.DateField(null=True)
    # The first period that is still owed.
    next_month = models.DateField()

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(plant=None) ^ Q(portfolio=None), name="of_a_plant_or_a_portfolio"
            )
        ]


class Commentary(OfSubject, TenantModel):
    """What the firm has to say in the reports of one subject and period. Clients read it."""

    period = models.TextField()
    first_day = models.DateField()
    text = models.TextField()
    author = models.TextField()
    changed_at = models.DateTimeField()

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(plant=None) ^ Q(portfolio=None), name="commentary_has_one_subject"
            ),
            models.UniqueConstraint(
                fields=["plant", "portfolio", "period", "first_day"],
                name="one_commentary",
                nulls_distinct=False,
            ),
        ]


class Letterhead(TenantModel):
    """The firm's name and logo. The logo is a PNG."""

    name = models.TextField(blank=True)
    logo = models.BinaryField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organization"], name="one_letterhead")]


def plants_of(subject: Subject) -> models.QuerySet[Plant]:
    if isinstance(subject, Plant):
        return Plant.objects.filter(id=subject.id)
    return subject.plants.all()
