"""What the readings say of an order's work."""

from datetime import UTC, date, datetime, tzinfo
from uuid import UUID

import strawberry
from django.db.models import prefetch_related_objects

from sunwarden.assets.tariffs import Tariffs, tariffs_of
from sunwarden.work import models
from sunwarden.work.proof import wording
from sunwarden.work.proof.results import DeviceResult, results_of, won_by_day
from sunwarden_api.graphql.core.fields import field, from_attributes
from sunwarden_api.graphql.core.model_types import ModelType, column, group_by, local_time
from sunwarden_kernels.proof.findings import ProofReason, ProofReference, ProofState

strawberry.enum(ProofState, description="A proof's verdict, or how far it has come.")
strawberry.enum(ProofReason, description="Why a proof has no verdict, or how a repair failed.")
strawberry.enum(ProofReference, description="What a device's output is held against.")


@strawberry.type
class ProofDay:
    """One day of a device, before or after the work."""

    day: date
    """The date, in the plant's calendar."""
    level: float | None
    """Its output as a share of the healthy one. Null if the day's readings cannot tell."""
    won_kwh: float | None
    """The energy won back, in kWh."""


@strawberry.type
class ProofReading:
    """One of a device's readings around the visit."""

    time: datetime
    """When the reading began."""
    output: float | None
    """The device's output."""
    expected: float | None
    """What it would give when healthy."""


@strawberry.type
class DeviceProof:
    """What the readings say of one device. A cleaning's levels are shares of the dirty output."""

    name: str
    """The device's name when it was judged."""
    state: ProofState
    """The verdict, or how far it has come."""
    reason: ProofReason | None
    """Why it waits, why there can be no verdict, or how the repair failed."""
    sentence: str
    """The same in plain words."""
    is_cleaning: bool
    """Whether the device was cleaned, and not repaired."""
    reference: ProofReference | None
    """What the device is held against."""
    before: float | None
    """Its output before the work, as a share of the healthy one."""
    after: float | None
    """Its output after the work, as a share of the healthy one."""
    margin: float | None
    """Half the width of an interval of about 95 % around `after`."""
    counted_days: int
    """The days after the work whose readings gave `after`."""
    producing_since: datetime | None
    """Since when it has been producing again."""
    decided_at: datetime | None
    """The time of the reading that decided the verdict."""
    days: list[ProofDay]
    """Its days before and after the work."""
    unit: str
    """The unit of `readings`: kW, or A."""
    readings: list[ProofReading]
    """Its readings by daylight, from a day before the visit until a day after."""


@strawberry.type
class WonBack:
    """What the work won back on one day."""

    day: date
    """The date, in the plant's calendar."""
    kwh: float
    """The energy, in kWh."""
    money: float | None
    """Its value in the plant's currency, if the day has a price."""


@strawberry.type
class Proof(ModelType):
    """What the readings say of one visit. Whether its alarms were closed plays no part."""

    row: strawberry.Private[models.Proof]
    state: ProofState = column()
    """The verdict for all of the order's devices, or how far it has come."""
    reason: ProofReason | None = column(blank_as_null=True)
    """Why it waits, why there can be no verdict, or how the repair failed."""
    sentence: str = column()
    """The same in plain words. It names no money."""
    started_at: datetime = local_time()
    """When the visit began: its arrival, or else its completion."""
    ended_at: datetime | None = local_time()
    """When the visit's work was done."""
    is_watched: bool = column()
    """Whether new readings can still change it."""
    won_kwh: float | None = column()
    """The energy won back on the days that were watched, in kWh."""

    @field()
    def label(self) -> str:
        """The state in a word or two."""
        return wording.LABELS[ProofState(self.row.state)]

    @field()
    def visit(self) -> int:
        """Which of the order's visits it judges, counted from 1."""
        return self.row.visit + 1

    @field()
    def won_money(self) -> float | None:
        """The value of `wonKwh` in the plant's currency, if each of its days has a price."""
        won = won_by_day(results_of(self.row))
        return self._tariffs.value(won) if won else None

    @field()
    def won_back(self) -> list[WonBack]:
        """What was won back on each day that was watched."""
        return [
            WonBack(day=day, kwh=kwh, money=self._tariffs.value({day: kwh}))
            for day, kwh in won_by_day(results_of(self.row)).items()
        ]

    @field()
    def devices(self) -> list[DeviceProof]:
        """Each device that was judged."""
        return [_device(result, self.zone) for result in results_of(self.row)]

    @property
    def _tariffs(self) -> Tariffs:
        return self.batch(_tariffs)[self.row.plant_id]


def _tariffs(proofs: list[models.Proof]) -> dict[UUID, Tariffs]:
    prefetch_related_objects(proofs, "plant")
    return tariffs_of({proof.plant for proof in proofs})


def _device(result: DeviceResult, zone: tzinfo) -> DeviceProof:
    def local(moment: datetime | None) -> datetime | None:
        return moment and moment.astimezone(zone)

    return from_attributes(
        DeviceProof,
        result,
        sentence=wording.device_sentence(result, zone),
        is_cleaning=result.symptom is None,
        producing_since=local(result.producing_since),
        decided_at=local(result.decided_at),
        days=[from_attributes(ProofDay, day) for day in result.days],
        readings=[
            ProofReading(time=datetime.fromtimestamp(t, UTC).astimezone(zone), output=a, expected=b)
            for t, a, b in result.samples
        ],
    )


def proofs_of(orders: list[models.WorkOrder]) -> dict[UUID, list[models.Proof]]:
    return group_by(models.Proof.objects.filter(order__in=orders).order_by("visit"), "order_id")
