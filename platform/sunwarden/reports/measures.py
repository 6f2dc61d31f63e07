"""The figures that a report shows for a period, and why one may be unknown."""

from collections.abc import Callable
from dataclasses import dataclass

from sunwarden.performance.figures import Figures
from sunwarden.performance.inputs import CLEAR_SKY
from sunwarden.reports.formatting import amount, headed
from sunwarden.utils.spreadsheets import SheetColumn

_NO_SIZE, _NO_BUDGET = "The installed power is not given", "No budget is set"
_NO_PRICES = "There are no prices by interval"


@dataclass(frozen=True)
class Measure:
    """A figure and its format. `lack` says why a plant with energy has no such figure."""

    label: str
    unit: str
    form: str
    of: Callable[[Figures], float | None]
    lack: Callable[[Figures], str] = lambda _: "There are no readings"

    def column(self, *, is_detail: bool = False) -> SheetColumn:
        return SheetColumn(headed(self.label, self.unit), self.form, is_detail)

    def text(self, figures: Figures) -> str:
        return amount(self.of(figures), self.form, self.unit)


def over(figure: float | None, reference: float | None) -> float | None:
    """Return by what fraction a figure exceeds its reference."""
    return figure / reference - 1 if figure is not None and reference else None


def has_readings(figures: Figures) -> bool:
    return figures.sum_of("energy_kwh") is not None


def revenue_in(currency: str) -> Measure:
    return Measure(
        "Revenue",
        currency,
        ",.2f",
        lambda figures: figures.revenue.get(currency),
        lambda _: "No tariff is set",
    )


def of_prices(figures: Figures) -> list[Measure]:
    """Return the measures that only plants with prices by interval or own use have."""

    def capture(code: str) -> Measure:
        def per_mwh(of: Figures) -> float | None:
            return (price := of.capture_price.get(code)) and 1000 * price

        return Measure("Capture price", f"{code}/MWh", ",.2f", per_mwh, lambda _: _NO_PRICES)

    def own_use(code: str) -> Measure:
        def saved(of: Figures) -> float | None:
            return of.by_currency("own_use_revenue").get(code)

        return Measure("Saved by own use", code, ",.2f", saved, lambda _: "Own use is not valued")

    return [
        *map(own_use, figures.by_currency("own_use_revenue")),
        *map(capture, figures.capture_price),
    ]


def _ratio_lacks(figures: Figures) -> str:
    if not figures.sum_of("dc_kw"):
        return _NO_SIZE
    if not set(figures.sources) - {CLEAR_SKY.name}:
        return "There are no readings of irradiance"
    return "The irradiance on the modules is not known"


SIZE = Measure("Size", "kWp", ",.1f", lambda f: f.sum_of("dc_kw"), lambda _: _NO_SIZE)
ENERGY = Measure("Energy", "kWh", ",.0f", lambda f: f.sum_of("energy_kwh"))
BUDGET = Measure("Budget", "kWh", ",.0f", lambda f: f.budget_kwh, lambda _: _NO_BUDGET)
AGAINST_BUDGET = Measure(
    "Against budget",
    "",
    "+.1%",
    lambda f: over(ENERGY.of(f), f.budget_kwh),
    lambda f: _NO_BUDGET if f.budget_kwh is None else "The budget is zero",
)
YIELD = Measure(
    "Specific yield",
    "kWh/kWp",
    ",.1f",
    lambda f: f.hours_at_rating("energy_kwh"),
    lambda _: _NO_SIZE,
)
IRRADIATION = Measure(
    "Irradiation", "kWh/m²", ",.1f", lambda f: f.hours_at_rating("reference_kwh"), _ratio_lacks
)
RATIO = Measure("Performance ratio", "", ".1%", lambda f: f.performance_ratio, _ratio_lacks)
AVAILABILITY = Measure(
    "Availability",
    "",
    ".1%",
    lambda f: f.time_availability,
    lambda _: "No daylight was logged outside exclusions",
)
COMPLETENESS = Measure("Data completeness", "", ".1%", lambda f: f.completeness)
