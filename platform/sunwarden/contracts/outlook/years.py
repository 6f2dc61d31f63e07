"""Works out how a contract's guarantees stand in the contract year that today is in."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from django.utils import timezone

from sunwarden.assets.models import Plant
from sunwarden.contracts.closing.guarantees import measure_as_issued
from sunwarden.contracts.coverage import ONE_DAY, covered_days
from sunwarden.contracts.figures import TOLERANCE, Outcome, figures_of
from sunwarden.contracts.models import Contract
from sunwarden.contracts.outlook import arithmetic
from sunwarden.contracts.outlook.jobs import request_outlook
from sunwarden.contracts.outlook.models import Guarantee, GuaranteeOutlook, GuaranteeStatus
from sunwarden.contracts.response.figures import contract_figures_of
from sunwarden.contracts.response.models import ResponseTerms
from sunwarden.jobs.models import Job
from sunwarden.utils.ids import public_id
from sunwarden_kernels.arrays import Floats, divide


def save_outlooks(job: Job) -> None:
    """Store a contract's outlooks, and come back tomorrow, when less of its year is left."""
    if not (contract := Contract.objects.filter(id=job.subject).first()):
        return
    now = timezone.now()
    outlooks = outlooks_of(contract, now.date())
    for each in outlooks:
        each.computed_at = now
    contract.outlooks.all().delete()
    GuaranteeOutlook.objects.bulk_create(outlooks)
    if now.date() <= contract.span[1]:
        request_outlook(contract.id, now + timedelta(days=1))


def outlooks_of(contract: Contract, today: date) -> list[GuaranteeOutlook]:
    """Return an unsaved outlook for each guarantee. A contract that is not in force has none."""
    first, last = contract.year_of(today)
    if not (first <= today <= last and (plants := covered_days(contract, first, last))):
        return []
    outlooks = [*_Year(contract, plants, today).outlooks(), *_responses(contract, plants, today)]
    for each in outlooks:
        each.contract, each.first_day, each.last_day = contract, first, last
    return outlooks


class _Year:
    """A contract year's months so far, and the weight of what is left of it."""

    def __init__(self, contract: Contract, plants: Collection[Plant], today: date) -> None:
        self._terms, (self._first, self._last) = contract.terms, contract.year_of(today)
        is_guaranteed = (self._terms.availability, self._terms.performance_ratio) != (None, None)
        measured = is_guaranteed and measure_as_issued(contract, self._first, today, None)
        self._months = measured.months if measured else []
        self._total = figures_of(self._months, self._terms)
        self._rest_hours, self._rest_light = self._weigh_rest(plants, today)

    def outlooks(self) -> Iterator[GuaranteeOutlook]:
        total, terms = self._total, self._terms
        if terms.availability is not None:
            by_energy = terms.basis == "energy"
            rest = self._rest_light if by_energy else self._rest_hours
            so_far, outcome = total.availability, total.availability_outcome
            outlook = _outlook(Guarantee.AVAILABILITY, terms.availability, so_far, outcome, rest)
            if so_far is not None:
                kwh = sum(month.sums.counted_kwh or 0 for month in self._months)
                counted = kwh if by_energy else total.useful_hours - total.removed_hours
                allowed = arithmetic.allowance(terms.availability, so_far, rest, counted)
                setattr(outlook, "allowed_kwh" if by_energy else "allowed_hours", allowed)
            outlook.damages = self._at_stake(without="performance_ratio")
            yield outlook
        if total.guaranteed_ratio is not None:
            standing = total.guaranteed_ratio, total.performance_ratio, total.ratio_outcome
            outlook = _outlook(Guarantee.PERFORMANCE_RATIO, *standing, self._rest_light)
            outlook.damages = self._at_stake(without="availability")
            yield outlook

    def _weigh_rest(self, plants: Collection[Plant], today: date) -> tuple[float, float]:
        """Return the rest's useful hours and its light, each over that of the days measured."""
        latitudes = {public_id(plant): round(plant.latitude) for plant in plants}
        past, rest, ends = np.zeros(2), np.zeros(2), dict[str, date]()

        def clear(plant_id: str, first: date, last: date) -> Floats:
            year = self._first, self._last, self._terms.irradiance_threshold
            days = slice((first - self._first).days, (last - self._first).days + 1)
            each_day = arithmetic.clear_days(latitudes[plant_id], *year)
            return np.array([weights[days].sum() for weights in each_day])

        for month in (each for each in self._months if each.plant_id in latitudes):
            share = month.sums.days / max(month.sums.days_due, month.sums.days, 1)
            past += share * clear(month.plant_id, month.first_day, month.last_day)
            ends[month.plant_id] = month.last_day
        for id, end in ends.items():
            rest += clear(id, max(end + ONE_DAY, today), self._last)
        hours, light = np.nan_to_num(divide(rest, past)).tolist()
        return hours, light

    def _at_stake(self, without: str) -> dict[str, float] | None:
        """Return the year's damages under one guarantee, if the rest of it goes as so far."""
        terms = self._terms.model_copy(update={without: None, "damages_cap": None})
        months = self._months
        if without == "performance_ratio":
            months = [replace(month, guaranteed_ratio=None) for month in months]
        if (damages := figures_of(months, terms).damages) is None:
            return None
        cap, stake = self._terms.damages_cap, {}
        for each in damages:
            amount = each.amount * (1 + self._rest_light)
            is_capped = cap is not None and terms.currency in (None, each.currency)
            stake[each.currency] = round(min(amount, cap or 0) if is_capped else amount, 2)
        return stake


def _outlook(
    guarantee: Guarantee,
    guaranteed: float,
    so_far: float | None,
    outcome: Outcome | None,
    rest: float,
) -> GuaranteeOutlook:
    outlook = GuaranteeOutlook(guarantee=guarantee, guaranteed=guaranteed, so_far=so_far)
    if so_far is None or outcome is Outcome.TOO_LITTLE_DATA:
        outlook.status = GuaranteeStatus.UNKNOWN
        return outlook
    outlook.required = arithmetic.required(guaranteed, so_far, rest)
    can_recover = outlook.required is not None and outlook.required <= 1 + TOLERANCE
    outlook.status = _status(outcome is Outcome.MET, can_recover)
    return outlook


def _status(is_met: bool, can_recover: bool) -> GuaranteeStatus:
    if is_met:
        return GuaranteeStatus.ON_TRACK
    return GuaranteeStatus.AT_RISK if can_recover else GuaranteeStatus.OUT_OF_REACH


def _responses(
    contract: Contract, plants: Collection[Plant], today: date
) -> Iterator[GuaranteeOutlook]:
    if not (terms := ResponseTerms.objects.filter(contract=contract).first()):
        return
    figures = contract_figures_of(contract.id, plants, *contract.year_of(today))
    guaranteed = terms.spec.guaranteed_share
    needed = arithmetic.responses_needed(guaranteed, figures.met, figures.breached)
    yield GuaranteeOutlook(
        guarantee=Guarantee.RESPONSE_TIMES,
        status=_status(needed == 0, needed is not None),
        guaranteed=guaranteed,
        so_far=figures.share_met,
        allowed_breaches=arithmetic.allowed_breaches(guaranteed, figures.met, figures.breached),
        responses_needed=needed,
        damages=figures.damages_by_currency,
    )
