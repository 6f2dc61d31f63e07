"""The form for a plant's budget."""

import calendar
from datetime import datetime

from django.urls import reverse

from sunwarden.assets.budgets import MAX_LOSS
from sunwarden.assets.specs import BudgetLosses
from sunwarden.sources.timestamps.zones import find_zone
from sunwarden_api.console import inputs
from sunwarden_api.console.page_context import Answer
from sunwarden_api.console.pages.plant_edits import PlantForm

_MONTHS = calendar.month_name[1:]
_UNITS = {"kwh": "kWh", "irradiation": "kWh/m²", "temperature": "°C"}
_LOSSES = tuple(BudgetLosses.model_fields)
_STORED = f"budgets {{ year {' '.join(_UNITS)} losses {{ {' '.join(_LOSSES)} }} }}"


def _name(column: str, month: str) -> str:
    return month if column == "kwh" else f"{month}_{column}"


class Budget(PlantForm):
    mutation, title, template = "setBudget", "Budget", "plant/budget"
    text = (
        "Only each month's energy is required. If you add the irradiation on the modules' plane "
        "that the budget assumes, and their temperature weighted by it, a miss can be split into "
        "weather and the rest."
    )

    def prepare(self) -> None:
        super().prepare()
        for month in _MONTHS:
            for column, unit in _UNITS.items():
                field = inputs.number(f"{month}, {unit}", required=column == "kwh")
                field.widget.attrs["aria-label"] = field.label
                self.fields[_name(column, month)] = field
        for name in _LOSSES:
            self.fields[name] = inputs.number(f"Assumed loss to {name}, %")
        self.fields["year"] = inputs.count(
            "Only for the year", "Else for every year with none of its own."
        )
        self._open_with_stored()
        # The page that was given a simulation offers its months.
        self.initial |= dict(zip(_MONTHS, self.context.request.GET.getlist("kwh"), strict=False))

    def _open_with_stored(self) -> None:
        """Show the budget that the address asks for, or else the one that holds this year."""
        budgets = self.context.node(str(self.id), "Plant", _STORED)["budgets"]
        stored = {str(each["year"] or "all"): each for each in budgets}
        wanted = (self.context.parameter("year"), str(datetime.now(find_zone(self.zone)).year))
        shown = next((year for year in (*wanted, "all", *stored) if year in stored), None)
        address = reverse("set_budget", args=[self.id])
        self.links = {
            "The budget for other years" if year == "all" else f"The budget for {year}": (
                f"{address}?year={year}"
            )
            for year in stored
            if year != shown
        }
        if not shown:
            return
        budget = stored[shown]
        self.initial["year"] = budget["year"]
        for column in _UNITS:
            for month, figure in zip(_MONTHS, budget[column] or (), strict=False):
                self.initial[_name(column, month)] = figure
        for name, share in (budget["losses"] or {}).items():
            self.initial[name] = None if share is None else round(100 * share, 6)

    def months(self) -> list[tuple[str, list[object]]]:
        return [(month, [self[_name(column, month)] for column in _UNITS]) for month in _MONTHS]

    def others(self) -> list[object]:
        return [self[name] for name in (*_LOSSES, "year")]

    def clean(self) -> None:
        for column in ("irradiation", "temperature"):
            names = [_name(column, month) for month in _MONTHS]
            empty = [n for n in names if n not in self.errors and self.cleaned_data[n] is None]
            if 0 < len(empty) < len(names):
                self.add_error(empty[0], f"Give the {column} of all months, or of none.")
        for name in _LOSSES:
            if not 0 <= (self.cleaned_data.get(name) or 0) <= 100 * MAX_LOSS:
                self.add_error(name, f"An assumed loss must be from 0 to {100 * MAX_LOSS:.0f} %.")

    def input(self) -> Answer:
        given = self.cleaned_data
        columns = {column: [given[_name(column, month)] for month in _MONTHS] for column in _UNITS}
        losses = {name: given[name] / 100 for name in _LOSSES if given[name] is not None}
        stated = {name: None if None in months else months for name, months in columns.items()}
        return self.fixed | stated | {"losses": losses or None, "year": given["year"]}
