"""A plant to appraise, as a user describes it."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from sunwarden.assets.values import Count, Currency, Name, Number, Price, Spec
from sunwarden.economics.catalogue import Code, Fraction, ModeChange, Money
from sunwarden.utils.toml_files import read_toml
from sunwarden.utils.validation import validated
from sunwarden_kernels.economics.designs import Design
from sunwarden_kernels.economics.modes import Solution
from sunwarden_kernels.economics.monitoring import DISCOUNT_RATES, Terms, Uncertainty


def _fraction(low: float, high: float, example: float) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(
                f"{value:g} is not from {low:g} to {high:g}; give a fraction, such as {example}"
            )
        return value

    return AfterValidator(check)


def _phases(count: int) -> int:
    if count not in (1, 3):
        raise ValueError(f"{count} is neither 1 nor 3")
    return count


def _hours_of_a_year(hours: float) -> float:
    if hours <= 24:
        raise ValueError(f"{hours:g} is too few; give those of a whole year, such as 2800")
    return hours


Efficiency = Annotated[Number, _fraction(0.5, 1, 0.98)]
CountOrNone = Annotated[int, Field(ge=0, le=100_000_000, strict=True)]


class OfferSpec(Spec):
    efficiency: Efficiency | None = None
    price: Money | None = None


class Scenario(Spec):
    """A plant's design and economic terms.

    `inverter_efficiency` and `investment` are those of its own `monitoring`.
    """

    name: Name | None = None
    monitoring: Solution
    extended_monitoring: bool = False
    inverters_are_monitored: bool = True
    modules: Count
    module_kw: Annotated[Number, Field(ge=0.001, le=2)]
    strings: Count
    inverters: Count
    combiners: CountOrNone = 0
    transformers: CountOrNone = 0
    phases: Annotated[Count, AfterValidator(_phases)] | None = None
    inverter_efficiency: Efficiency | None = None
    peak_sun_hours: Annotated[Number, Field(gt=0, le=14)]
    sun_hours_per_year: Annotated[Number, Field(le=4800), AfterValidator(_hours_of_a_year)]
    tariff: Price
    currency: Currency = "EUR"
    # For the published prices, where `currency` is another.
    per_euro: Annotated[Number, Field(gt=0, le=1e9)] | None = None
    investment: Money | None = None
    discount_rate: Annotated[Number, _fraction(0, 0.5, 0.036)] | None = None
    years: Annotated[Count, Field(le=60)] = 5
    degradation: Annotated[Number, _fraction(0, 0.2, 0.01)] = 0.01
    self_consumption: Fraction = 0
    retail_price: Price | None = None
    retail_growth: Annotated[Number, _fraction(-0.5, 0.5, 0.028)] = 0.028
    rate_error_factor: Annotated[Number, Field(ge=1, le=100)] = 3
    draws: Annotated[int, Field(ge=100, le=20_000)] = 2000
    seed: CountOrNone = 0
    solutions: dict[Solution, OfferSpec] = {}
    modes: dict[Code, ModeChange] = {}

    @model_validator(mode="before")
    @classmethod
    def _micro_inverters_need_no_strings(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("monitoring") == Solution.MICRO_INVERTER and "inverters" in values:
            return {"strings": values["inverters"]} | values
        return values

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.strings > self.modules:
            raise ValueError("there are more `strings` than `modules`")
        if self.combiners > self.strings:
            raise ValueError("there are more `combiners` than `strings`")
        if self.monitoring is Solution.MICRO_INVERTER:
            if self.inverters > self.modules:
                raise ValueError("there are more `inverters` than `modules`")
        elif self.inverters > self.strings:
            raise ValueError("there are more `inverters` than `strings`")
        if self.self_consumption and self.retail_price is None:
            raise ValueError("`self_consumption` needs a `retail_price`")
        if self.currency == "EUR" and self.per_euro not in (None, 1):
            raise ValueError("`per_euro` needs a `currency` other than EUR")
        return self

    @property
    def design(self) -> Design:
        return Design(
            self.monitoring,
            self.modules,
            self.module_kw,
            self.strings,
            self.inverters,
            self.combiners,
            self.transformers,
            self.phases,
            self.extended_monitoring,
            self.inverters_are_monitored,
        )

    @property
    def terms(self) -> Terms:
        default_rate = DISCOUNT_RATES[self.design.plant_class]
        return Terms(
            self.peak_sun_hours,
            self.sun_hours_per_year,
            self.tariff,
            default_rate if self.discount_rate is None else self.discount_rate,
            self.years,
            self.degradation,
            self.self_consumption,
            self.retail_price or 0,
            self.retail_growth,
        )

    @property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty(self.rate_error_factor, self.draws, self.seed)


def read_scenario(path: Path) -> Scenario:
    return validated(Scenario, read_toml(path, "a scenario"), str(path))
