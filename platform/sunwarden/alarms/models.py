"""Alarms, their incidents, and the log of their changes."""

from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from django.db import models
from django.db.models.functions import Now
from django.utils import timezone

from sunwarden.assets.models import Equipment, Plant
from sunwarden.tenants.models import PublicModel, TenantModel
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import AlarmKind, Quantity, Severity

_RANKS: dict[str, int] = {severity: place for place, severity in enumerate(Severity)}


def rank(severity: str) -> int:
    """Return a severity's place in the order info, warning, critical."""
    return _RANKS[severity]


def sign_of(pattern: str, is_of_insulation: bool) -> str:
    """Return the pattern that says what to check, and how dangerous an alarm is."""
    return Pattern.INSULATION if is_of_insulation and pattern == Pattern.BELOW_LIMIT else pattern


class Occurrence(NamedTuple):
    """One unbroken stretch of an alarm's fault."""

    started_at: datetime
    detected_at: datetime
    ended_at: datetime | None
    lost_kwh: float | None


class Outcome(models.TextChoices):
    """Whether a closed alarm's fault was repaired, or accepted as it is."""

    REPAIRED = "repaired"
    ACCEPTED = "accepted"


# What a closing records, each with its value before any.
FINDINGS = {
    "cause": "",
    "outcome": "",
    "failure_mode": "",
    "hours_to_fix": None,
    "repair_cost": None,
    "diagnosis": None,
}


class Incident(PublicModel):
    """The alarms of a plant that have one cause. Its figures are theirs, as `Totals` adds them."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="incidents", db_index=False)
    # Null only while that alarm's equipment is being deleted.
    main_alarm = models.ForeignKey("Alarm", models.SET_NULL, null=True, related_name="+")
    # It is kept, so that its id still leads somewhere.
    merged_into = models.ForeignKey("self", models.CASCADE, null=True, related_name="+")
    severity = models.TextField()
    summary = models.TextField()
    equipment_label = models.TextField()
    # Zero once it is merged, or all of its alarms are withdrawn.
    alarm_count = models.IntegerField()
    occurrences = models.IntegerField()
    started_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)
    acknowledged_at = models.DateTimeField(null=True)
    closed_at = models.DateTimeField(null=True)
    lost_kwh = models.FloatField(null=True)
    lost_money = models.FloatField(null=True)
    lost_share = models.FloatField(null=True)
    # What it loses on an average day while it is open, and what it cost once it has ended.
    ranking_kwh = models.FloatField()

    class Meta:
        indexes = [models.Index(fields=["plant", "ended_at"], name="incidents_by_end")]


class Alarm(PublicModel):
    """One fault of one piece of equipment, however often it has come back."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="alarms", db_index=False)
    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="alarms")
    incident = models.ForeignKey(Incident, models.RESTRICT, related_name="alarms")
    kind = models.TextField()
    severity = models.TextField()
    started_at = models.DateTimeField()
    detected_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)
    lost_kwh = models.FloatField(null=True)
    lost_money = models.FloatField(null=True)
    summary = models.TextField()
    # One for each occurrence: the fields of `Occurrence`. While a first one goes on, it has no
    # `lost_kwh` of its own, which would have to be written again at each push.
    periods = models.JSONField()
    # Corrected readings no longer bear it out. It is kept for its history.
    withdrawn = models.BooleanField(default=False)
    replaced_by = models.ForeignKey("self", models.SET_NULL, null=True, related_name="+")
    # People had worked on it, and a newer detector does not raise it. No episode bears on it.
    is_kept = models.BooleanField(db_default=False, default=False)
    # The fields of `evidence.Evidence`.
    evidence = models.JSONField()
    # An outage that began at dusk, and has yet to be seen in good light.
    awaits_daylight = models.BooleanField(db_default=False, default=False)

    # What people have done. The first two are of its latest occurrence.
    acknowledged_at = models.DateTimeField(null=True)
    closed_at = models.DateTimeField(null=True)
    snoozed_until = models.DateTimeField(null=True)
    assignee = models.TextField(blank=True)
    cause = models.TextField(blank=True)
    outcome = models.TextField(choices=Outcome, blank=True)
    # A code of the failure-mode catalogue; and the whole cost, in the plant's currency.
    failure_mode = models.TextField(blank=True, default="")
    hours_to_fix = models.FloatField(null=True)
    repair_cost = models.FloatField(null=True)
    # Its symptoms and its likeliest mode just before the last closing. `economics` fills it in.
    diagnosis = models.JSONField(null=True)
    # The `FINDINGS` of each closing before the last, after which the fault came back.
    earlier_closings = models.JSONField(db_default=[], default=list)

    class Meta:
        indexes = [
            models.Index(fields=["plant", "ended_at"], name="alarms_by_end"),
            models.Index(
                fields=["organization", "snoozed_until"],
                condition=models.Q(snoozed_until__isnull=False),
                name="snoozed_alarms",
            ),
            models.Index(
                fields=["organization"],
                condition=~models.Q(failure_mode="") | ~models.Q(earlier_closings=[]),
                name="alarms_with_findings",
            ),
        ]

    @property
    def occurrences(self) -> int:
        return len(self.periods)

    @property
    def first_guess(self) -> str | None:
        """The code of its likeliest mode when it was first closed."""
        code: str | None = self.diagnosis and self.diagnosis["first_guess"]
        return code

    @property
    def is_over(self) -> bool:
        return self.ended_at is not None or self.withdrawn

    @property
    def depth(self) -> float:
        """The share of its equipment's output that it loses, if it measures a loss."""
        share: float | None = self.evidence.get("share")
        return 0 if share is None else max(1 - share, 0)

    @property
    def sign(self) -> str:
        is_of_insulation = self.evidence.get("quantity") == Quantity.INSULATION_RESISTANCE
        return sign_of(self.evidence["pattern"], is_of_insulation)

    @property
    def has_lost_share(self) -> bool:
        """Whether it is known how much of the plant's output it loses."""
        return None not in (self.evidence.get("share"), self.evidence.get("plant_share", 1))

    @property
    def lost_share(self) -> float:
        """The share of the plant's output that it loses while it lasts."""
        return self.depth * float(self.evidence.get("plant_share", 1) or 0)

    @property
    def is_snoozed(self) -> bool:
        return self.snoozed_until is not None and self.snoozed_until > timezone.now()

    @cached_property
    def plants_concerned(self) -> list[Plant]:
        """Its plant. A broken connection's alarm stands for all the plants that it feeds."""
        if self.kind != AlarmKind.CONNECTION:
            return [self.plant]
        latest = self.plant.episodes.filter(
            kind=self.kind, started_at=self.periods[-1]["started_at"]
        )
        ids = [id for episode in latest for id in episode.details["plants"]]
        return [self.plant, *Plant.objects.filter(id__in=ids).exclude(id=self.plant_id)]

    def local(self, moment: datetime | None) -> datetime | None:
        return moment and moment.astimezone(self.plant.zone)

    def each_period(self) -> list[Occurrence]:
        """Return the occurrences, the oldest first, with times in the plant's zone."""

        def local(text: str) -> datetime:
            return datetime.fromisoformat(text).astimezone(self.plant.zone)

        return [
            Occurrence(
                local(period["started_at"]),
                local(period["detected_at"]),
                period["ended_at"] and local(period["ended_at"]),
                period.get("lost_kwh", self.lost_kwh),
            )
            for period in self.periods
        ]


class Change(models.TextChoices):
    """What happened to an alarm in an event."""

    OPENED = "opened"
    REOPENED = "reopened"
    REVISED = "revised"
    CLEARED = "cleared"
    WITHDRAWN = "withdrawn"
    ACKNOWLEDGED = "acknowledged"
    ASSIGNED = "assigned"
    COMMENTED = "commented"
    SNOOZED = "snoozed"
    CLOSED = "closed"


class EventLog(TenantModel):
    """How many alarm events the organization has had."""

    length = models.BigIntegerField(default=0)

    class Meta:
        db_table = "alarms_journal"
        constraints = [models.UniqueConstraint(fields=["organization"], name="one_journal")]


class AlarmEvent(TenantModel):
    """The log of an alarm's changes, each written in the transaction that made it."""

    alarm = models.ForeignKey(Alarm, models.CASCADE, related_name="events")
    change = models.TextField(choices=Change)
    created_at = models.DateTimeField(db_default=Now())
    # Empty for the analysis.
    author = models.TextField(blank=True)
    text = models.TextField(blank=True)
    severity = models.TextField()
    # The highest of this occurrence so far. Those who heard of it at that severity hear of its end.
    peak_severity = models.TextField()
    summary = models.TextField()
    position = models.BigIntegerField()
    is_history = models.BooleanField()
    # Whether it has been decided who is to hear of it.
    is_routed = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["organization", "position"], name="events_in_order")
        ]
        indexes = [
            models.Index(
                fields=["organization"], condition=models.Q(is_routed=False), name="events_to_route"
            )
        ]
