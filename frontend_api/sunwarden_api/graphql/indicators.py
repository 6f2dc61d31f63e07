from datetime import date, datetime
from itertools import product

import strawberry

from sunwarden.analysis.indicators import Indicators
from sunwarden.analysis.production import production_of
from sunwarden.assets.models import Equipment
from sunwarden_api.graphql.context import Info
from sunwarden_api.graphql.fields import described, field
from sunwarden_api.graphql.scalars import check_day, number
from sunwarden_kernels.references import Reference, Verdict, Window, verdict


@strawberry.type(description="An indicator at every sample of a day, as lists of one length.")
class IndicatorTrace:
    times: list[datetime] = described("In the plant's zone.")
    values: list[float | None] = described("The moving mean of the deviation.")
    global_quantiles: list[float | None] = described("From 0 to 1.")
    individual_quantiles: list[float | None] = described("From 0 to 1.")


@strawberry.type(description="What an indicator is held against, averaged over calendar months.")
class IndicatorReference:
    mean: float | None = described("In the indicator's unit.")
    standard_deviation: float | None = described("In the indicator's unit.")


@strawberry.type(description="One quarter of the day over one window, with its two quantiles.")
class Indicator:
    group: strawberry.Private[Indicators]
    at: strawberry.Private[tuple[int, int, int]]

    window: Window = described("How far back the mean reaches.")
    quarter: int = described("1 to 4, from start-up to shut-down.")
    starts_at: datetime = described("When the quarter begins on this day.")
    ends_at: datetime = described("When the quarter ends on this day.")
    value: float | None = described(
        "The mean of the peers' mean output less its own. Positive is worse."
    )
    global_reference: IndicatorReference = described("All its peers, pooled.")
    individual_reference: IndicatorReference = described("Its own past.")
    global_quantile: float | None = described("From 0 to 1.")
    individual_quantile: float | None = described("From 0 to 1.")
    verdict: Verdict | None = described("At the plant's alert value.")

    @field("The same at every sample of the day.", costly=True)
    def trace(self) -> IndicatorTrace:
        (times, traces), zone = self.group.trace, self.group.peers.layout.plant.zone
        return IndicatorTrace(
            times=[datetime.fromtimestamp(time, zone) for time in times.tolist()],
            values=list(map(number, traces.means[self.at])),
            global_quantiles=list(map(number, traces.global_quantiles[self.at])),
            individual_quantiles=list(map(number, traces.individual_quantiles[self.at])),
        )


@strawberry.type(description="How a device deviates from its peers (Tereso, 2021).")
class PeerIndicators:
    day: date = described("In the plant's calendar.")
    unit: str = described("kW or A; per kWp where the peers differ in size.")
    alert_value: float = described("The quantile above which verdicts change.")
    is_provisional: bool = described("True while the references rest on less than a year.")
    reference_days: int = described("How many days the references rest on.")
    indicators: list[Indicator] = described("The day's four, then the week's.")


def peer_indicators(info: Info, equipment: Equipment, day: date | None) -> PeerIndicators | None:
    peers, place = info.context.peers(equipment)
    plant = peers.layout.plant
    if not (day := day or info.context.once(production_of, plant).last_day):
        return None
    check_day(day, "day")
    group = info.context.once(Indicators, peers, day)
    if place not in group.units:
        return None
    alert_value = plant.settings.alert_value
    return PeerIndicators(
        day=day,
        unit=group.units[place],
        alert_value=alert_value,
        is_provisional=bool(group.provisional[place]),
        reference_days=int(group.reference_days[place]),
        indicators=[
            _indicator(group, at, alert_value) for at in product([place], (0, 1), range(4))
        ],
    )


def _indicator(group: Indicators, at: tuple[int, int, int], alert_value: float) -> Indicator:
    window, quarter, zone = list(Window)[at[1]], at[2], group.peers.layout.plant.zone
    pooled, individual = group.references(*at)
    quantiles = [float(reference.quantile(group.values[at])) for reference in (pooled, individual)]
    return Indicator(
        group=group,
        at=at,
        window=window,
        quarter=quarter + 1,
        starts_at=datetime.fromtimestamp(int(group.bounds[quarter]), zone),
        ends_at=datetime.fromtimestamp(int(group.bounds[quarter + 1]), zone),
        value=number(group.values[at]),
        global_reference=_reference(pooled),
        individual_reference=_reference(individual),
        global_quantile=number(quantiles[0]),
        individual_quantile=number(quantiles[1]),
        verdict=verdict(window, quantiles[0], quantiles[1], alert_value),
    )


def _reference(reference: Reference) -> IndicatorReference:
    return IndicatorReference(
        mean=number(reference.mean), standard_deviation=number(reference.deviation)
    )
