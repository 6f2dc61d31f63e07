from datetime import date
from typing import TYPE_CHECKING, Annotated

import strawberry

from sunwarden.assets import models
from sunwarden.performance import neighbours
from sunwarden_api.graphql.scalars import number
from sunwarden_kernels.performance.profiles import Facing

if TYPE_CHECKING:
    from sunwarden_api.graphql.plants import Plant


@strawberry.type(description="Two plants' kWh for each kWp, over the days that both have whole.")
class NeighbourYields:
    start: date = strawberry.field(description="The day, or the month's first.")
    own: float = strawberry.field(description="This plant's.")
    neighbour: float = strawberry.field(description="The other's.")
    is_apart: bool = strawberry.field(description="Whether they differ by over 10 %.")


@strawberry.type(description="A plant beside one nearby (Jorge, 2015).")
class NeighbourComparison:
    neighbour: Annotated["Plant", strawberry.lazy(".plants")] = strawberry.field(
        description="The other plant."
    )
    distance_km: float = strawberry.field(description="As the crow flies.")
    days: list[NeighbourYields] = strawberry.field(description="The oldest first.")
    months: list[NeighbourYields] = strawberry.field(description="The oldest first.")
    lost_kwh: float = strawberry.field(
        description="What this plant would gain at the other's yield."
    )
    own_profile: list[float | None] = strawberry.field(
        description="kW for each kWp, by clock hour."
    )
    neighbour_profile: list[float | None] = strawberry.field(description="The other's, likewise.")
    profile_loss: float | None = strawberry.field(description="1 less the ratio of their areas.")
    shaded_hours: list[int] = strawberry.field(description="Those in which this plant dips.")
    facing: Facing | None = strawberry.field(description="Of this plant, beside the other.")


def neighbour_comparisons(
    plant: models.Plant, first: date, last: date
) -> list[NeighbourComparison]:
    from sunwarden_api.graphql.plants import Plant

    return [
        NeighbourComparison(
            neighbour=Plant(row=found.neighbour),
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


def _yields(pair: neighbours.Pair) -> NeighbourYields:
    return NeighbourYields(**vars(pair), is_apart=pair.is_apart)
