"""The figures that a report shows for a period, and why one may be unknown."""

from collections.abc import Callable
from dataclasses import dataclass

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from sunwarden.performance.figures import Figures
from sunwarden.performance.inputs import CLEAR_SKY
from sunwarden.reports.formatting import headed
from sunwarden.reports.locales import amount
from sunwarden.utils.spreadsheets import SheetColumn

REVENUE = gettext_noop("Revenue")


@dataclass(frozen=True)
class Measure:
    """A figure and its format. `lack` says why a plant with energy has no such figure."""

    # Its label's message, which is translated when it is used.
    name: str
    unit: str
    form: str
    of: Callable[[Figures], float | None]
    lack: Callable[[Figures], str] = lambda f: _("There are no readings")

    @property
    def label(self) -> str:
        return _(self.name)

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
        REVENUE,
        currency,
        ",.2f",
        lambda f: f.revenue.get(currency),
        lambda f: _("No tariff is set"),
    )


def of_prices(figures: Figures) -> list[Measure]:
    """Return the measures that only plants with prices by interval or own use have."""

    def capture(code: str) -> Measure:
        return Measure(
            gettext_noop("Capture price"),
            f"{code}/MWh",
            ",.2f",
            lambda f: (price := f.capture_price.get(code)) and 1000 * price,
            lambda f: _("There are no prices by interval"),
        )

    def own_use(code: str) -> Measure:
        return Measure(
            gettext_noop("Saved by own use"),
            code,
            ",.2f",
            lambda f: f.by_currency("own_use_revenue").get(code),
            lambda f: _("Own use is not valued"),
        )

    return [
        *map(own_use, figures.by_currency("own_use_revenue")),
        *map(capture, figures.capture_price),
    ]


def _no_size(figures: Figures) -> str:
    return _("The installed power is not given")


def _budget_lacks(figures: Figures) -> str:
    return _("No budget is set") if figures.budget_kwh is None else _("The budget is zero")


def _ratio_lacks(figures: Figures) -> str:
    if not figures.sum_of("dc_kw"):
        return _no_size(figures)
    if not set(figures.sources) - {CLEAR_SKY.name}:
        return _("There are no readings of irradiance")
    return _("The irradiance on the modules is not known")


SIZE = Measure(gettext_noop("Size"), "kWp", ",.1f", lambda f: f.sum_of("dc_kw"), _no_size)
ENERGY = Measure(gettext_noop("Energy"), "kWh", ",.0f", lambda f: f.sum_of("energy_kwh"))
BUDGET = Measure(gettext_noop("Budget"), "kWh", ",.0f", lambda f: f.budget_kwh, _budget_lacks)
AGAINST_BUDGET = Measure(
    gettext_noop("Against budget"),
    "",
    "+.1%",
    lambda f: over(ENERGY.of(f), f.budget_kwh),
    _budget_lacks,
)
YIELD = Measure(
    gettext_noop("Specific yield"),
    "kWh/kWp",
    ",.1f",
    lambda f: f.hours_at_rating("energy_kwh"),
    _no_size,
)
IRRADIATION = Measure(
    gettext_noop("Irradiation"),
    "kWh/m²",
    ",.1f",
    lambda f: f.hours_at_rating("reference_kwh"),
    _ratio_lacks,
)
RATIO = Measure(
    gettext_noop("Performance ratio"), "", ".1%", lambda f: f.performance_ratio, _ratio_lacks
)
TYPICAL_RATIO = Measure(
    gettext_noop("Ratio at the year's temperature"),
    "",
    ".1%",
    lambda f: f.typical_performance_ratio,
    lambda f: _("The modules' temperature, or its yearly mean, is not known"),
)
AVAILABILITY = Measure(
    gettext_noop("Availability"),
    "",
    ".1%",
    lambda f: f.time_availability,
    lambda f: _("No daylight was logged outside exclusions"),
)
COMPLETENESS = Measure(gettext_noop("Data completeness"), "", ".1%", lambda f: f.completeness)
