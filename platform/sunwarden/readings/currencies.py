"""Sees to it that stored prices are in their plant's currency."""

from collections.abc import Iterable

from sunwarden.assets.models import Plant
from sunwarden.errors import InputError
from sunwarden.sources.frames import ChannelName


def check_currencies(plant: Plant, names: Iterable[ChannelName]) -> list[str]:
    """Refuse prices in another currency than the plant's, and return any warning.

    A plant that has no currency takes theirs.
    """
    warnings = []
    for codes in sorted({name.currencies for name in names if name.currencies}):
        stored = Plant.objects.filter(id=plant.id)
        own = stored.values_list("currency", flat=True).get()
        if own and own not in codes:
            raise InputError(
                f"The prices are in {' or '.join(codes)}, but the plant's currency is {own}. To "
                f"convert them, put the exchange rate before the unit: plant.price [1.1 {own}/MWh] "
                f"takes each unit of theirs for 1.1 {own}.",
                field="columns",
            )
        if not own and len(codes) == 1:
            stored.update(currency=codes[0])
            warnings.append(f"The plant had no currency, and now has its prices': {codes[0]}.")
    return warnings
