"""Work orders, their alarms and the log of their changes, and the plans that make orders."""

from datetime import date, datetime, timedelta
from typing import ClassVar

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models.functions import Now

from sunwarden.alarms.models import Alarm
from sunwarden.assets.models import Equipment, MaintenanceWindow, Plant
from sunwarden.errors import InputError
from sunwarden.tenants.models import Member, PublicModel, TenantManager, TenantModel
from sunwarden.work.recurrence import IntervalUnit, Recurrence

USUAL_LEAD_DAYS = 14


class WorkKind(models.TextChoices):
    """What a work order is for."""

    CORRECTIVE = "corrective"
    PREVENTIVE = "preventive"
    CLEANING = "cleaning"
    INSPECTION = "inspection"
    OTHER = "other"


class WorkPriority(models.TextChoices):
    """How urgent a work order is."""

    LOW = "low"
    NORMAL = "normal"
    HIGH = "high"
    URGENT = "urgent"


class WorkState(models.TextChoices):
    """How far a work order has come."""

    OPEN = "open"
    ASSIGNED = "assigned"
    IN_PROGRESS = "in_progress"
    DONE = "done"
    CANCELLED = "cancelled"


UNFINISHED = (WorkState.OPEN, WorkState.ASSIGNED, WorkState.IN_PROGRESS)


class CountsFrom(models.TextChoices):
    """What a plan's next date counts from: its last due date, or the day when that was done."""

    DUE_DATE = "due_date"
    COMPLETION = "completion"


class WorkPlan(PublicModel):
    """A task that recurs, and makes its own orders. Its dates are in the plant's calendar."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="work_plans")
    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="work_plans")
    # If set, it is for all of this kind at or below `equipment`.
    equipment_kind = models.TextField(blank=True)
    title = models.TextField()
    kind = models.TextField(choices=WorkKind)
    checklist = models.JSONField(default=list)
    note = models.TextField(blank=True)
    assignee = models.ForeignKey(Member, models.SET_NULL, null=True, related_name="work_plans")
    interval = models.IntegerField()
    unit = models.TextField()
    counts_from = models.TextField(choices=CountsFrom)
    tolerance_days = models.IntegerField()
    lead_days = models.IntegerField(null=True)
    is_paused = models.BooleanField(default=False)
    # The `SuggestedTask` that it was made of, if any.
    task = models.TextField(blank=True)
    # All dates count from this one, so that a short month does not move those after it.
    starts_on = models.DateField()
    # The next date that has no order.
    next_due_on = models.DateField()
    # The day of the completion that `next_due_on` has taken into account.
    counted_from = models.DateField(null=True)

    @property
    def name(self) -> str:
        return self.title

    @property
    def recurrence(self) -> Recurrence:
        return Recurrence(self.starts_on, self.interval, IntervalUnit(self.unit))

    @property
    def order_on(self) -> date:
        """The day on which the next order is to be made."""
        usual = min(USUAL_LEAD_DAYS, self.recurrence.least_days // 2)
        return self.next_due_on - timedelta(usual if self.lead_days is None else self.lead_days)


class WorkOrder(PublicModel):
    """A job at a plant. Money is in the plant's currency, and covers all of the order's visits."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="work_orders")
    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="work_orders")
    alarms = models.ManyToManyField(Alarm, through="OrderAlarm", related_name="work_orders")
    number = models.IntegerField()
    title = models.TextField()
    kind = models.TextField(choices=WorkKind)
    priority = models.TextField(choices=WorkPriority, default=WorkPriority.NORMAL)
    state = models.TextField(choices=WorkState, default=WorkState.OPEN)
    # Empty if Sunwarden made it.
    author = models.TextField(blank=True)
    assignee = models.ForeignKey(Member, models.SET_NULL, null=True, related_name="work_orders")
    due_on = models.DateField(null=True)
    # Each item has `key`, `text` and `is_done`.
    checklist = models.JSONField(default=list)
    note = models.TextField(blank=True)

    plan = models.ForeignKey(WorkPlan, models.SET_NULL, null=True, related_name="orders")
    # The plan's date and the end of its tolerance, which stay if `due_on` is moved.
    planned_on = models.DateField(null=True)
    in_time_until = models.DateField(null=True)
    # The plan's other dates that passed with no order but this one.
    missed_dates = ArrayField(models.DateField(), db_default=[], default=list)

    # Of the latest visit. A reopening clears them.
    arrived_at = models.DateTimeField(null=True)
    completed_at = models.DateTimeField(null=True)
    wants_window = models.BooleanField(default=False)
    window = models.ForeignKey(
        MaintenanceWindow, models.SET_NULL, null=True, related_name="work_orders"
    )
    first_arrived_at = models.DateTimeField(null=True)
    # The completion that the latest reopening undid.
    previous_completed_at = models.DateTimeField(null=True)
    reopenings = models.IntegerField(default=0)

    hours = models.FloatField(null=True)
    # Each has the fields of `specs.Part`.
    parts = models.JSONField(default=list)
    labour_cost = models.FloatField(null=True)
    # Nobody stated it: it is the hours at the organization's rate.
    is_labour_reckoned = models.BooleanField(default=False)
    other_cost = models.FloatField(null=True)
    is_billable = models.BooleanField(default=False)
    # A code of the failure-mode catalogue.
    failure_mode = models.TextField(blank=True)
    cause = models.TextField(blank=True)
    # What was done, in words that a client may read.
    summary = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["organization", "number"], name="work_order_number"),
            models.UniqueConstraint(fields=["plan", "planned_on"], name="planned_date_once"),
        ]
        indexes = [models.Index(fields=["organization", "state"], name="work_orders_by_state")]

    @property
    def name(self) -> str:
        return f"#{self.number} {self.title}"

    @property
    def is_unfinished(self) -> bool:
        return self.state in UNFINISHED

    @property
    def is_overdue(self) -> bool:
        return bool(self.is_unfinished and self.due_on and self.due_on < self.plant.today())

    @property
    def completed_on(self) -> date | None:
        return self.completed_at.astimezone(self.plant.zone).date() if self.completed_at else None

    @property
    def parts_cost(self) -> float | None:
        priced = [part for part in self.parts if part["unit_cost"] is not None]
        return sum(part["quantity"] * part["unit_cost"] for part in priced) if priced else None

    @property
    def cost(self) -> float | None:
        """Labour, parts and other costs, as far as they are known."""
        known = [c for c in (self.labour_cost, self.parts_cost, self.other_cost) if c is not None]
        return sum(known) if known else None

    def require_unfinished(self, field: str = "id") -> None:
        if not self.is_unfinished:
            raise InputError(f"The order is {self.state}. Reopen it first.", field=field)

    def local(self, moment: datetime | None) -> datetime | None:
        return moment and moment.astimezone(self.plant.zone)


class OrderAlarm(TenantModel):
    """An alarm that an order is to mend. The first of an order's rows is its main alarm."""

    order = models.ForeignKey(WorkOrder, models.CASCADE, related_name="links", db_index=False)
    alarm = models.ForeignKey(Alarm, models.CASCADE, related_name="order_links")
    # Which of the alarm's closings, counted from 0, has its share of the order's cost.
    closing = models.IntegerField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["order", "alarm"], name="alarm_once")]


class WorkChange(models.TextChoices):
    """What happened to a work order in an event."""

    CREATED = "created"
    EDITED = "edited"
    ASSIGNED = "assigned"
    UNASSIGNED = "unassigned"
    ARRIVED = "arrived"
    TICKED = "ticked"
    UNTICKED = "unticked"
    REPORTED = "reported"
    COMPLETED = "completed"
    CANCELLED = "cancelled"
    REOPENED = "reopened"
    PHOTO_ADDED = "photo_added"
    PHOTO_REMOVED = "photo_removed"
    JUDGED = "judged"


class WorkCounter(TenantModel):
    """How many orders and events the organization has had, in all of its portfolios."""

    orders = models.IntegerField(default=0)
    events = models.BigIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organization"], name="one_work_counter")]


class WorkEvent(TenantModel):
    """One change of an order, written in the transaction that made it."""

    order = models.ForeignKey(WorkOrder, models.CASCADE, related_name="events")
    position = models.BigIntegerField()
    change = models.TextField(choices=WorkChange)
    created_at = models.DateTimeField(db_default=Now())
    # Empty if Sunwarden made the change.
    author = models.TextField(blank=True)
    # It names no amount of money.
    text = models.TextField(blank=True)
    # The order's, after the change.
    state = models.TextField(choices=WorkState)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["organization", "position"], name="work_events_in_order"
            )
        ]


class _WithoutPictures(TenantManager["WorkPhoto"]):
    def get_queryset(self) -> models.QuerySet["WorkPhoto"]:
        return super().get_queryset().defer("content", "thumbnail")


class WorkPhoto(PublicModel):
    """A photo of an order's work. Its two JPEG files are loaded only when they are asked for."""

    order = models.ForeignKey(WorkOrder, models.CASCADE, related_name="photos", db_index=False)
    caption = models.TextField(blank=True)
    author = models.TextField()
    width = models.IntegerField()
    height = models.IntegerField()
    # Of `content`, so that a photo which is sent twice is kept once.
    digest = models.BinaryField()
    content = models.BinaryField()
    thumbnail = models.BinaryField()

    objects: ClassVar[TenantManager["WorkPhoto"]] = _WithoutPictures()

    class Meta:
        verbose_name = "photo"
        constraints = [models.UniqueConstraint(fields=["order", "digest"], name="photo_once")]


class Proof(TenantModel):
    """What the readings say of one of an order's visits. It outlives those readings."""

    order = models.ForeignKey(WorkOrder, models.CASCADE, related_name="proofs", db_index=False)
    plant = models.ForeignKey(Plant, models.CASCADE, related_name="proofs")
    # The order's `reopenings` at that visit, and the visit's times.
    visit = models.IntegerField()
    started_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)
    # A `ProofState`, and a `ProofReason`.
    state = models.TextField()
    reason = models.TextField(blank=True)
    sentence = models.TextField()
    # The state that the order's history last told of.
    told_state = models.TextField(blank=True)
    won_kwh = models.FloatField(null=True)
    # Each has the fields of `proof.results.DeviceResult`.
    devices = models.JSONField(default=list)
    is_watched = models.BooleanField(default=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["order", "visit"], name="one_proof_a_visit")]
