"""Comparisons of a plant with nearby plants."""

from datetime import date

import strawberry

from sunwarden.assets import models
from sunwarden.performance import neighbours
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import wrap
from sunwarden_api.graphql.core.scalars import number
from sunwarden_kernels.performance.profiles import Facing


@strawberry.type
class NeighbourYields:
    """Two plants' specific yields, over the days on which both have complete readings."""

    start: date
    """The day, or the first day of the month."""
    own: float
    """This plant's yield, in kWh per kWp."""
    neighbour: float
    """The neighbour's yield, in kWh per kWp."""
    is_apart: bool
    """Whether the two yields differ by over 10 %."""


@strawberry.type
class NeighbourComparison:
    """A comparison of a plant with a nearby plant (Jorge, 2015)."""

    neighbour: Plant
    """The nearby plant."""
    distance_km: float
    """The straight-line distance between the plants, in km."""
    days: list[NeighbourYields]
    """The yields of each day, the oldest first."""
    months: list[NeighbourYields]
    """The yields of each month, the oldest first."""
    lost_kwh: float
    """The energy that this plant would gain with the neighbour's yield, in kWh."""
    own_profile: list[float | None]
    """This plant's power for each clock hour, in kW per kWp."""
    neighbour_profile: list[float | None]
    """The neighbour's power for each clock hour, in kW per kWp."""
    profile_loss: float | None
    """1 minus the ratio of the areas under the two profiles."""
    shaded_hours: list[int]
    """The clock hours in which this plant's profile dips."""
    facing: Facing | None
    """The direction in which this plant faces, compared with the neighbour."""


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
