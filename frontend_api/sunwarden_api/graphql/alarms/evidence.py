"""The readings, events and curves behind an alarm."""

from uuid import UUID

import strawberry
from django.db.models import Q

from sunwarden.alarms import evidence, models
from sunwarden.assets import models as assets
from sunwarden.curves.comparisons import listed_curves
from sunwarden.utils.names import natural_order
from sunwarden_api.graphql.analysis.types import PeerIndicators, peer_indicators
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described, field
from sunwarden_api.graphql.core.lazy_types import Equipment
from sunwarden_api.graphql.core.model_types import ModelType
from sunwarden_api.graphql.core.relay import After, Connection, First, TimeOrder, paginate
from sunwarden_api.graphql.curves.types import (
    Curve,
)
from sunwarden_api.graphql.events.types import DeviceEvent
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import Quantity


@strawberry.type(description="What stands behind the occurrence that goes on, else the worst.")
class AlarmEvidence:
    of: strawberry.Private[ModelType]

    pattern: Pattern = described("How the fault showed itself.")
    share: float | None = described("Of its healthy output, from 0 to 1.")
    strings_lost: int | None = described("If the loss counts whole strings.")
    modules_lost: int | None = described("For a string with declared modules.")
    quarters: list[int] = described("The quarters of the day that it touches.")
    hours: list[int] = described("For shade: clock hours, 9 for 09:00 to 10:00.")
    quantity: Quantity | None = described("For a sensor: what it measures.")

    @field("The DC inputs on which the loss lies, where the readings tell.")
    def inputs(self) -> list[Equipment]:
        return self.of.many(_inputs)

    @field(
        "Its peer indicators and verdicts on the day on which it was last detected.", costly=True
    )
    def indicators(self, info: Info) -> PeerIndicators | None:
        day = self.alarm.each_period()[-1].detected_at.date()
        return peer_indicators(info, self.alarm.equipment, day)

    @field(
        "What its equipment, and all above and below it, logged around its occurrences.",
        costly=True,
    )
    def events(
        self, info: Info, first: First = None, after: After = None
    ) -> Connection[DeviceEvent]:
        events = evidence.related_events(self.alarm, info.context.layout(self.alarm.plant_id))
        return paginate(TimeOrder.NEWEST.of(events, "time"), first, after)

    @field(
        "The curves of its equipment and all below it while it lasted, the latest first.",
        costly=True,
    )
    def curves(self, info: Info, first: First = None, after: After = None) -> Connection[Curve]:
        layout = info.context.layout(self.alarm.plant_id)
        during = Q(measured_at__gte=self.alarm.started_at)
        during &= Q(measured_at__lte=self.alarm.ended_at) if self.alarm.ended_at else Q()
        below = Q(equipment__in=layout.subtree(layout.rows[self.alarm.equipment_id]))
        return paginate(listed_curves().filter(during & below), first, after)

    @property
    def alarm(self) -> models.Alarm:
        row: models.Alarm = self.of.row
        return row


def _inputs(alarms: list[models.Alarm]) -> dict[UUID, list[assets.Equipment]]:
    ids = {alarm.id: list(map(UUID, alarm.evidence["inputs"])) for alarm in alarms}
    by_id = assets.Equipment.objects.in_bulk([id for input_ids in ids.values() for id in input_ids])
    return {
        key: sorted(
            (by_id[id] for id in input_ids if id in by_id), key=lambda e: natural_order(e.name)
        )
        for key, input_ids in ids.items()
    }


def alarm_evidence(alarm: ModelType) -> AlarmEvidence:
    stored = evidence.Evidence(**alarm.row.evidence)
    return AlarmEvidence(
        of=alarm,
        pattern=Pattern(stored.pattern),
        share=stored.share,
        strings_lost=stored.strings_lost,
        modules_lost=stored.modules_lost,
        quarters=stored.quarters,
        hours=stored.hours,
        quantity=Quantity(stored.quantity) if stored.quantity else None,
    )
