"""Makes losses in several currencies comparable, for ranking them."""

from math import isnan
from statistics import fmean

from django.db.models import Avg

from sunwarden.assets.models import Plant, Tariff
from sunwarden.economics.costs import Costs


def ranking_weights() -> dict[str, float]:
    """What a unit of each of the plants' currencies counts for. No amount may be shown by it.

    A currency without an exchange rate gets the one at which its mean tariff equals that of the
    others. So its losses keep their own order, and rank among the rest about as their energy does.
    """
    currencies = sorted(Plant.objects.values_list("currency", flat=True).distinct())
    if len(currencies) < 2:
        return dict.fromkeys(currencies, 1.0)
    costs = Costs.load()
    rated = {each: float(worth) for each in currencies if not isnan(worth := costs.worth(each))}
    if len(rated) == len(currencies):
        return rated
    paying = Tariff.objects.filter(price__gt=0).values_list("plant__currency")
    tariffs: dict[str, float] = dict(paying.annotate(Avg("price")))
    usual = fmean([tariffs[each] * rated[each] for each in rated if each in tariffs] or [1])
    # Rounded, since the last bits of a mean depend on the order of its rows, and cursors must not.
    implied = {each: float(f"{usual / tariff:.6g}") for each, tariff in tariffs.items()}
    return {each: rated.get(each, implied.get(each, 0.0)) for each in currencies}
