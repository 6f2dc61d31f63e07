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
            neighbour=wrap(found.neighbour),
            distance_km=found.distance_km,
            days=list(map(_yields, found.days)),
            months=list(map(_yields, found.months)),
            lost_kwh=found.lost_kwh,
            own_profile=list(map(number, found.own_profile)),
            neighbour_profile=list(map(number, found.neighbour_profile)),
            profile_loss=number(found.reading.loss),
            shaded_hours=found.reading.shaded_hours,
            facing=found.reading.facing,
        )
        for found in neighbours.comparisons(plant, first, last)
    ]


def _yields(pair: neighbours.YieldPair) -> NeighbourYields:
    return NeighbourYields(**vars(pair), is_apart=pair.is_apart)
