"""Saves a contract's response times, and keeps the clocks in step with the contract."""

from collections.abc import Mapping
from datetime import date
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from sunwarden.contracts.coverage import covered_days
from sunwarden.contracts.models import Contract
from sunwarden.contracts.outlook.jobs import request_outlook
from sunwarden.contracts.response.clocks import lock_clocks, save_clock
from sunwarden.contracts.response.jobs import request_check, request_past_clocks
from sunwarden.contracts.response.models import ResponseTerms
from sunwarden.contracts.response.terms import ResponseSpec
from sunwarden.db.locks import Lock, lock
from sunwarden.utils.validation import validated


@transaction.atomic
def save_terms(
    contract: Contract, changes: Mapping[str, object], applies_to_running: bool = False
) -> ResponseSpec:
    """Change some of the fields of `ResponseSpec`. None puts one back to its default."""
    lock(Lock.CONTRACTS, contract.id)
    stored = ResponseTerms.objects.filter(contract=contract).first()
    values = {**(stored.fields if stored else {}), **changes}
    given = {name: value for name, value in values.items() if value is not None}
    spec = validated(ResponseSpec, given, "The response times")
    fields = spec.model_dump(mode="json")
    ResponseTerms.objects.update_or_create(contract=contract, defaults={"fields": fields})
    if not stored:
        plants = covered_days(contract, date.min, date.max)
        request_past_clocks([plant.id for plant in plants], contract.span[0])
    for plant_id in _lock_running(contract) if applies_to_running else ():
        for clock in contract.response_clocks.filter(plant=plant_id, is_running=True):
            clock.terms = fields
            save_clock(clock, timezone.now())
        request_check(plant_id)
    request_outlook(contract.id)
    return spec


@transaction.atomic
def delete_terms(contract: Contract) -> None:
    lock(Lock.CONTRACTS, contract.id)
    _lock_running(contract)
    ResponseTerms.objects.filter(contract=contract).delete()
    contract.response_clocks.filter(is_running=True).delete()
    request_outlook(contract.id)


def _lock_running(contract: Contract) -> list[UUID]:
    """Lock the clocks of the plants at which the contract has one running, and list those."""
    running = contract.response_clocks.filter(is_running=True)
    for plant_id in (plants := sorted(set(running.values_list("plant", flat=True)))):
        lock_clocks(plant_id)
    return plants
