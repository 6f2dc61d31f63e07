"""Acceptance tests, budgets and tariffs."""

from datetime import date

import strawberry

from sunwarden.performance import acceptance, models
from sunwarden.performance.models import AcceptanceKind
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described, field
from sunwarden_api.graphql.core.relay import Node


@strawberry.type(description="As the readings stand, without the plant's exclusions.")
class AcceptanceResult:
    ratio: float = described("The measured performance ratio.")
    has_passed: bool | None = described("Null until the last day is logged.")
    deviation_kwh: float = described("Measured less promised energy.")
    deviation_money: float | None = described("At each day's tariff.")
    rated_days: int = described("The days with both output and irradiance.")


@strawberry.type(description="A period's performance ratio against a contracted one.")
class AcceptanceTest(Node):
    row: strawberry.Private[models.AcceptanceTest]

    @field("Which of a contract's tests it is.")
    def kind(self) -> AcceptanceKind:
        return AcceptanceKind(self.row.kind)

    @field("In the plant's calendar.")
    def first_day(self) -> date:
        return self.row.first_day

    @field("In the plant's calendar.")
    def last_day(self) -> date:
        return self.row.last_day

    @field("The least that passes, as a fraction.")
    def contracted_ratio(self) -> float:
        return self.row.contracted_ratio

    @field("Whether the ratio is the one corrected to 25 °C.")
    def corrects_temperature(self) -> bool:
        return self.row.corrects_temperature

    @field("Null while the period has no ratio.", costly=True)
    def result(self, info: Info) -> AcceptanceResult | None:
        found = acceptance.result_of(self.row, info.context.layout(self.row.plant_id))
        return AcceptanceResult(**vars(found)) if found else None
