"""A contract's terms as a user states them."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sunwarden.assets.values import Currency, Name, Number, Price, Spec, snake_case
from sunwarden_kernels.availability.categories import (
    ALIASES,
    CATEGORIES,
    MIN_THRESHOLD,
    USUALLY_EXCUSED,
    Category,
)


def _category(value: object) -> object:
    name = str(snake_case(value)).replace("-", "_")
    if name not in (*ALIASES, *CATEGORIES):
        raise ValueError(
            f"{value!r} is no category; use one of {', '.join([*CATEGORIES, *ALIASES])}"
        )
    return ALIASES.get(name, name)


def _fraction(value: object) -> object:
    if isinstance(value, int | float) and 1 < value <= 100:
        raise ValueError(f"it must be a fraction: write {value:g} % as {value / 100:g}")
    return value


CategoryName = Annotated[Category, BeforeValidator(_category)]
Fraction = Annotated[Number, Field(ge=0, le=1), BeforeValidator(_fraction)]
Money = Annotated[Number, Field(ge=0, le=1e12)]
Day = Annotated[date, Field(ge=date(1970, 1, 1), lt=date(2200, 1, 1))]
_Word = BeforeValidator(snake_case)


class Terms(Spec):
    """What a contract guarantees, how that is measured, and what a miss costs."""

    availability: Fraction | None = None
    basis: Annotated[Literal["time", "energy"], _Word] = "time"
    # In W/m².
    irradiance_threshold: Annotated[Number, Field(ge=MIN_THRESHOLD, le=800)] = 50
    excluded_time: Annotated[Literal["available", "removed"], _Word] = "available"
    missing_data: Annotated[Literal["unavailable", "removed"], _Word] = "unavailable"
    min_valid_data: Fraction | None = None
    excused: list[CategoryName] = USUALLY_EXCUSED
    # In each contract year.
    maintenance_allowance_hours: Annotated[Number, Field(ge=0, le=8784)] | None = None
    performance_ratio: Fraction | None = None
    corrects_temperature: bool = True
    # The share by which the guaranteed ratio falls with each contract year.
    yearly_degradation: Annotated[Fraction, Field(le=0.1)] = 0
    # For a kWh. Without it, each plant's own prices hold.
    price: Price | None = None
    currency: Currency | None = None
    # In each contract year.
    damages_cap: Money | None = None
    bonus_above: Fraction | None = None
    bonus_share: Fraction = 0.5

    @model_validator(mode="after")
    def _bonus_is_above_the_guarantee(self) -> Self:
        if self.bonus_above is not None and self.bonus_above < (self.availability or 0):
            raise ValueError("`bonus_above` must not be under the guaranteed `availability`")
        return self


class ContractSpec(Terms):
    """A contract's terms, name and dates."""

    name: Name = "Contract"
    first_day: Day | None = None
    last_day: Day | None = None

    @model_validator(mode="after")
    def _dates_suit(self) -> Self:
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise ValueError("`last_day` must not be before `first_day`")
        if self.yearly_degradation and not self.first_day:
            raise ValueError("`yearly_degradation` needs a `first_day` to count the years from")
        return self
