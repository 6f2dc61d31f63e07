from datetime import date
from typing import Any

import strawberry

from sunwarden.analysis.yields import by_hour, by_month
from sunwarden.assets.models import Equipment
from sunwarden_api.graphql.context import Info
from sunwarden_api.graphql.scalars import check_days, number
from sunwarden_kernels.yields import Standing, standing

MOST_DAYS, MOST_DAYS_BY_THE_HOUR = 3660, 366


@strawberry.interface(description="Output beside installed power and beside peers (Jorge, 2015).")
class OutputFigures:
    performance_indicator: float | None = strawberry.field(
        description="Mean power over installed DC power, from 0 to 1. It needs `dcKw`."
    )
    share_of_peers: float | None = strawberry.field(
        description="Its output for its size, over the mean of its group without those at zero."
    )
    standing: Standing | None = strawberry.field(description="That share by the 95 % rule.")


@strawberry.type(description="A device's day. The indicator is the mean from 06:00 to 20:00.")
class EquipmentDay(OutputFigures):
    day: date = strawberry.field(description="In the plant's calendar.")
    energy_kwh: float | None = strawberry.field(description="As measured, with no gap filled.")
    completeness: float | None = strawberry.field(
        description="The share of daylight with readings."
    )


@strawberry.type(description="A device's month: the mean of its days, without those at zero.")
class EquipmentMonth(OutputFigures):
    month: date = strawberry.field(description="The month's first day.")


@strawberry.type(description="A device's mean at one hour of the day.")
class HourOfDay(OutputFigures):
    hour: int = strawberry.field(
        description="The hour that begins at this time, by the plant's clock."
    )


def days(info: Info, equipment: Equipment, first_day: date, last_day: date) -> list[EquipmentDay]:
    check_days(first_day, last_day, MOST_DAYS)
    low_ratio = info.context.layout(equipment.plant_id).plant.settings.low_ratio
    return [
        EquipmentDay(
            day=row.day,
            energy_kwh=number(row.energy_kwh),
            completeness=number(row.completeness),
            **_figures(row.performance_indicator, row.share_of_peers, low_ratio),
        )
        for row in equipment.days.filter(day__range=(first_day, last_day)).order_by("day")
    ]


def months(
    info: Info, equipment: Equipment, first_day: date, last_day: date
) -> list[EquipmentMonth]:
    check_days(first_day, last_day, MOST_DAYS)
    peers, place = info.context.peers(equipment)
    found, profile = info.context.once(by_month, peers, first_day, last_day)
    low_ratio = peers.layout.plant.settings.low_ratio
    rows = zip(found, profile.indicator[place], profile.share_of_peers[place], strict=True)
    return [EquipmentMonth(month=month, **_figures(i, s, low_ratio)) for month, i, s in rows]


def hours(info: Info, equipment: Equipment, first_day: date, last_day: date) -> list[HourOfDay]:
    check_days(first_day, last_day, MOST_DAYS_BY_THE_HOUR)
    peers, place = info.context.peers(equipment)
    profile = info.context.once(by_hour, peers, first_day, last_day)
    low_ratio = peers.layout.plant.settings.low_ratio
    rows = enumerate(zip(profile.indicator[place], profile.share_of_peers[place], strict=True))
    return [HourOfDay(hour=hour, **_figures(i, s, low_ratio)) for hour, (i, s) in rows]


def _figures(indicator: float | None, share: float | None, low_ratio: float) -> dict[str, Any]:
    return {
        "performance_indicator": number(indicator),
        "share_of_peers": number(share),
        "standing": standing(share, low_ratio),
    }
