"""Which contract holds for a plant on a day. Its own goes before its portfolio's."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, timedelta
from uuid import UUID

from django.db.models import Q

from sunwarden.assets.models import Plant
from sunwarden.contracts.models import Contract

Days = tuple[date, date]
ONE_DAY = timedelta(days=1)


def contracts_of(plants: Collection[Plant]) -> dict[UUID, list[Contract]]:
    """List each plant's own contracts and then its portfolio's, the latest first in each."""
    wanted = Q(plant__in=plants) | Q(portfolio__in={plant.portfolio_id for plant in plants})
    by_subject = defaultdict(list)
    for contract in sorted(Contract.objects.filter(wanted), key=lambda c: c.span, reverse=True):
        by_subject[contract.plant_id or contract.portfolio_id].append(contract)
    return {plant.id: by_subject[plant.id] + by_subject[plant.portfolio_id] for plant in plants}


def contracts_on(plants: Collection[Plant], day: date) -> dict[UUID, Contract | None]:
    """Return the contract that holds for each plant on that day."""
    return {
        id: next((each for each in contracts if each.span[0] <= day <= each.span[1]), None)
        for id, contracts in contracts_of(plants).items()
    }


def covered_days(
    contract: Contract, first: date, last: date, plants: Collection[Plant] | None = None
) -> dict[Plant, list[Days]]:
    """Return the spans of those days in which the contract holds for each plant, by its name."""
    first, last = max(first, contract.span[0]), min(last, contract.span[1])
    covered = Plant.objects.filter(
        Q(id=contract.plant_id) if contract.plant_id else Q(portfolio=contract.portfolio_id)
    )
    if plants is not None:
        covered = covered.filter(id__in=[plant.id for plant in plants])
    spans = {plant: [(first, last)] for plant in covered.order_by("name") if first <= last}
    by_id = {plant.id: plant for plant in spans}
    for own in Contract.objects.filter(plant__in=by_id) if contract.portfolio_id else ():
        assert own.plant_id
        (start, end), plant = own.span, by_id[own.plant_id]
        before = [(a, min(b, start - ONE_DAY)) for a, b in spans[plant] if a < start]
        spans[plant] = sorted(
            before + [(max(a, end + ONE_DAY), b) for a, b in spans[plant] if b > end]
        )
    return {plant: days for plant, days in spans.items() if days}
