"""Comparisons of a plant with nearby plants."""

from datetime import date

import strawberry

from sunwarden.assets import models
from sunwarden.performance import neighbours
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import wrap
from sunwarden_api.graphql.core.scalars import number
from sunwarden_kernels.performance.profiles import Facing


@strawberry.type(description="Two plants' kWh for each kWp, over the days that both have whole.")
class NeighbourYields:
    start: date = described("The day, or the month's first.")
    own: float = described("This plant's.")
    neighbour: float = described("The other's.")
    is_apart: bool = described("Whether they differ by over 10 %.")


@strawberry.type(description="A plant beside one nearby (Jorge, 2015).")
class NeighbourComparison:
    neighbour: Plant = described("The other plant.")
    distance_km: float = described("As the crow flies.")
    days: list[NeighbourYields] = described("The oldest first.")
    months: list[NeighbourYields] = described("The oldest first.")
    lost_kwh: float = described("What this plant would gain at the other's yield.")
    own_profile: list[float | None] = described("kW for each kWp, by clock hour.")
    neighbour_profile: list[float | None] = described("The other's, likewise.")
    profile_loss: float | None = described("1 less the ratio of their areas.")
    shaded_hours: list[int] = described("Those in which this plant dips.")
    facing: Facing | None = described("Of this plant, beside the other.")


def neighbour_comparisons(
    plant: models.Plant, first: date, last: date
) -> list[NeighbourComparison]:
    return [
        NeighbourComparison(
            neighbour=wrap(comparison.neighbour),
            distance_km=comparison.distance_km,
            days=list(map(_yields, comparison.days)),
            months=list(map(_yields, comparison.months)),
            lost_kwh=comparison.lost_kwh,
            own_profile=list(map(number, comparison.own_profile)),
            neighbour_profile=list(map(number, comparison.neighbour_profile)),
            profile_loss=number(comparison.reading.loss),
            shaded_hours=comparison.reading.shaded_hours,
            facing=comparison.reading.facing,
        )
        for comparison in neighbours.comparisons(plant, first, last)
    ]


def _yields(pair: neighbours.YieldPair) -> NeighbourYields:
    return NeighbourYields(**vars(pair), is_apart=pair.is_apart)
