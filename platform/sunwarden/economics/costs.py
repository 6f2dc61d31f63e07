"""An organization's own catalogue, and what its repairs cost."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import isnan, nan
from typing import Annotated, Any, Self

from django.db.models import Count
from pydantic import Field

from sunwarden.alarms.models import Alarm
from sunwarden.assets.models import Plant
from sunwarden.assets.values import Currency, Number, Spec
from sunwarden.db.locks import Lock, lock
from sunwarden.economics.catalogue import (
    Catalogue,
    Code,
    ModeChange,
    Money,
    catalogue_with,
    find_mode,
)
from sunwarden.economics.models import OwnCosts, OwnMode
from sunwarden.errors import InputError
from sunwarden.tenants.scope import current_organization
from sunwarden.utils.validation import validated

# Rough estimates in euros: a technician's hour, and a trip to a plant.
USUAL_LABOUR_RATE, USUAL_TRANSPORT_COST = 50, 100
MAX_OWN_MODES = 500


class CostSettings(Spec):
    """The costs that an organization has set.

    An exchange rate is how much of that currency one unit of `currency` buys.
    """

    currency: Currency | None = None
    labour_rate: Money | None = None
    transport_cost: Money | None = None
    exchange_rates: dict[Currency, Annotated[Number, Field(ge=1e-9, le=1e9)]] = {}


class _Coded(Spec):
    code: Code


@dataclass(frozen=True)
class Costs:
    """An organization's repair costs and catalogue, all in `currency`. NaN is unknown."""

    currency: str
    labour_rate: float
    transport_cost: float
    chosen: CostSettings
    catalogue: Catalogue

    @classmethod
    def load(cls) -> Self:
        settings = CostSettings(**OwnCosts.objects.values_list("values", flat=True).first() or {})
        currency = settings.currency or _usual_currency()
        per_euro = 1 if currency == "EUR" else 1 / settings.exchange_rates.get("EUR", nan)

        def cost(amount: float | None, euros: float) -> float:
            return euros * per_euro if amount is None else amount

        return cls(
            currency,
            cost(settings.labour_rate, USUAL_LABOUR_RATE),
            cost(settings.transport_cost, USUAL_TRANSPORT_COST),
            settings,
            catalogue_with(own_modes(), per_euro if per_euro > 0 else None, for_repairs=True),
        )

    def worth(self, currency: str) -> float:
        """Return the worth of one unit of a plant's currency. "" is the organization's own."""
        if currency in ("", self.currency):
            return 1
        return 1 / self.chosen.exchange_rates.get(currency, nan)

    def notes(self, plants: Iterable[Plant]) -> list[str]:
        notes = []
        if unknown := sorted(c for c in {p.currency for p in plants} if isnan(self.worth(c))):
            notes.append(
                f"Amounts in {', '.join(unknown)} need an exchange rate to {self.currency}."
            )
        if isnan(self.worth("EUR")):
            notes.append("The estimated repair costs are euros, and need an exchange rate to EUR.")
        elif self.chosen.labour_rate is None:
            notes.append("Repair costs are rough estimates until the organization sets its own.")
        return notes


def own_modes() -> dict[str, ModeChange]:
    return {mode.code: ModeChange(**mode.values) for mode in OwnMode.objects.order_by("id")}


def own_catalogue_with(changes: Mapping[str, ModeChange]) -> Catalogue:
    """Return the organization's catalogue for a study, whose `changes` win."""
    stored = own_modes()
    merged = {code: change.over(stored.get(code, ModeChange())) for code, change in changes.items()}
    return catalogue_with(stored | merged)


def save_costs(changes: Mapping[str, Any]) -> None:
    """Change the cost settings. What is left out stays, and None goes back to the estimate."""
    stored, _ = OwnCosts.objects.select_for_update().get_or_create(defaults={"values": {}})
    # Amounts must not change their meaning when plants in another currency come.
    values = {name: v for name, v in {**stored.values, **changes}.items() if v is not None}
    settings = validated(CostSettings, {"currency": _usual_currency()} | values, "The costs")
    stored.values = settings.model_dump(mode="json", exclude_unset=True)
    stored.save()


def save_mode(code: str, changes: Mapping[str, Any]) -> None:
    """Change or add a mode. What is left out stays, and None goes back to the catalogue's."""
    validated(_Coded, {"code": code}, "The mode")
    save_costs({})
    row = OwnMode.objects.filter(code=code).first() or OwnMode(code=code, values={})
    if row.pk is None and OwnMode.objects.count() >= MAX_OWN_MODES:
        raise InputError(f"An organization can have {MAX_OWN_MODES} modes.", field="code")
    values = {name: v for name, v in {**row.values, **changes}.items() if v is not None}
    change = validated(ModeChange, values, "The mode")
    catalogue_with({code: change})
    row.values = change.model_dump(mode="json", exclude_none=True)
    row.save()


def delete_mode(code: str) -> None:
    """Delete an organization's mode. A published one goes back to the catalogue's figures."""
    hold_modes()
    mode = find_mode(catalogue_with(own_modes(), for_repairs=True), code, "code")
    if mode.is_own and Alarm.objects.filter(failure_mode=code).exists():
        raise InputError("Alarms were closed with this mode, so it must stay.", field="code")
    OwnMode.objects.filter(code=code).delete()


def hold_modes() -> None:
    """Lock the modes, so that none is deleted while an alarm is being closed with it."""
    lock(Lock.FAILURE_MODES, current_organization())


def _usual_currency() -> str:
    named = Plant.objects.exclude(currency="").values_list("currency", flat=True)
    return named.annotate(plants=Count("id")).order_by("-plants", "currency").first() or "EUR"
