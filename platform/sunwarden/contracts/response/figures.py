"""The responses of a period: their count, the share that was met, and the damages."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from uuid import UUID

from django.utils import timezone

from sunwarden.assets.models import Plant
from sunwarden.contracts.closing.models import statements_of
from sunwarden.contracts.response.models import classed_clocks
from sunwarden.contracts.response.records import RESPONSES, Response, response_of
from sunwarden.contracts.response.stages import ResponseState

# The cap is for a contract year, so the year's earlier breaches bear on a period.
_YEAR = timedelta(days=366)
_EARLIEST, _LATEST = date(1971, 1, 1), date(2200, 1, 1)


@dataclass(frozen=True)
class ResponseFigures:
    """The faults whose alarms were raised in a period, the oldest first."""

    responses: list[Response]

    @property
    def breached(self) -> int:
        return sum(bool(each.breaches) for each in self.responses)

    @property
    def met(self) -> int:
        return sum(each.state is ResponseState.MET for each in self.responses)

    @property
    def not_needed(self) -> int:
        return sum(each.state is ResponseState.NOT_NEEDED for each in self.responses)

    @property
    def running(self) -> int:
        return len(self.responses) - self.breached - self.met - self.not_needed

    @property
    def share_met(self) -> float | None:
        return self.met / judged if (judged := self.met + self.breached) else None

    @property
    def damages(self) -> float | None:
        """In the plant's currency. None if no response's terms set any."""
        owed = [each.owed for each in self.responses if each.owed is not None]
        return round(sum(owed), 2) if owed else None

    @property
    def damages_by_currency(self) -> dict[str, float]:
        sums = defaultdict[str, float](float)
        for each in (each for each in self.responses if each.owed):
            sums[each.currency] += each.owed or 0
        return {code: round(amount, 2) for code, amount in sorted(sums.items())}


def contract_figures_of(
    contract_id: UUID, plants: Collection[Plant], first: date, last: date
) -> ResponseFigures:
    """Return the responses at all those plants that fall under one contract."""
    each_plant = response_figures_of(plants, first, last).values()
    own = (r for each in each_plant for r in each.responses if r.contract_id == contract_id)
    return ResponseFigures(sorted(own, key=lambda each: each.raised_at))


def response_figures_of(
    plants: Collection[Plant], first: date, last: date, *, as_live: date | None = None
) -> dict[UUID, ResponseFigures]:
    """Return each plant's figures. Closed months are as issued, but for the month `as_live`."""
    since, until = max(first, _EARLIEST) - _YEAR, min(last, _LATEST)
    issued, closed = defaultdict[UUID, list[Response]](list), set[tuple[UUID, date]]()
    for statement in statements_of(plants, since, until).only("plant", "month", "responses"):
        if statement.month != as_live:
            issued[statement.plant_id] += RESPONSES.validate_python(statement.responses)
            closed.add((statement.plant_id, statement.month))
    by_id, now = {plant.id: plant for plant in plants}, timezone.now()
    span = [datetime.combine(day, time(), UTC) for day in (since, until + timedelta(2))]
    clocks = classed_clocks().filter(plant__in=plants, raised_at__range=span)
    paid = defaultdict[tuple[UUID, UUID, date], float](float)
    for each in (response for responses in issued.values() for response in responses):
        paid[each.plant_id, each.contract_id, each.contract_year] += each.owed or 0
    for clock in clocks.select_related("contract").order_by("raised_at"):
        clock.plant = by_id[clock.plant_id]
        day = clock.raised_at.astimezone(clock.plant.zone).date()
        if (clock.plant_id, day.replace(day=1)) in closed:
            continue
        response, terms = response_of(clock, now), clock.spec
        year = clock.contract.year_of(day)[0]
        owed = response.damages if terms.has_damages else None
        if owed and terms.damages_cap is not None:
            owed = max(
                min(owed, terms.damages_cap - paid[clock.plant_id, clock.contract_id, year]), 0
            )
        paid[clock.plant_id, clock.contract_id, year] += owed or 0
        issued[clock.plant_id].append(replace(response, owed=owed, contract_year=year))
    return {
        id: ResponseFigures(
            sorted((r for r in issued[id] if first <= r.day <= last), key=lambda r: r.raised_at)
        )
        for id in by_id
    }
