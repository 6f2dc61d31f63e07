"""Adding, changing and removing contracts."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.http import HttpResponseBase
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import Answer
from sunwarden_api.console.pages.reports import subjects_of
from sunwarden_kernels.availability.categories import LABELS, USUALLY_EXCUSED

CATEGORY_CHOICES = [(category.name, label) for category, label in LABELS.items()]


class _Percentage(forms.FloatField):
    """People type 98, where the API has 0.98. Its initial values are in % too."""

    def __init__(self, label: str, hint: str = "", most: float = 100, **more: Any) -> None:
        super().__init__(
            label=f"{label}, %", help_text=hint, required=False, min_value=0, max_value=most, **more
        )

    def clean(self, value: object) -> float | None:
        typed = super().clean(value)
        return None if typed is None else float(Decimal(str(typed)) / 100)


def _choice(label: str, hint: str = "", **choices: str) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, help_text=hint, choices=choices)


class _ContractForm(MutationForm):
    permission, payload_fields, back = Permission.CONFIGURE, "contract { id }", "contracts"
    template = "contracts/form"
    # The fields under each heading. The first group is open, and the others are one click down.
    groups = {
        "": "of name first_day last_day availability performance_ratio",
        "How availability is measured": """basis irradiance_threshold excluded_time missing_data
            min_valid_data maintenance_allowance_hours excused""",
        "How the ratio is measured": "yearly_degradation corrects_temperature",
        "Damages and bonus": "price currency damages_cap bonus_above bonus_share",
    }

    name = inputs.text("Name", required=True)
    first_day = inputs.day("First day", "Contract years count from it.")
    last_day = inputs.day("Last day")
    availability = _Percentage("Guaranteed availability", initial=98)
    performance_ratio = _Percentage("Guaranteed performance ratio")
    basis = _choice("Availability by", TIME="Time", ENERGY="Energy")
    irradiance_threshold = forms.FloatField(label="Time counts above, W/m²", initial=50)
    excluded_time = _choice(
        "Excused time", AVAILABLE="Counts as available", REMOVED="Is left out altogether"
    )
    missing_data = _choice(
        "Silence",
        "Where no counter or meter shows production.",
        UNAVAILABLE="Counts as downtime",
        REMOVED="Is left out altogether",
    )
    min_valid_data = _Percentage("Valid data needed for a verdict")
    maintenance_allowance_hours = inputs.number(
        "Maintenance allowed a year, hours", "Of the whole plant. Blank sets no limit."
    )
    excused = forms.MultipleChoiceField(
        label="Excused categories",
        required=False,
        choices=CATEGORY_CHOICES,
        initial=[category.name for category in USUALLY_EXCUSED],
        widget=forms.CheckboxSelectMultiple,
    )
    yearly_degradation = _Percentage("The guaranteed ratio falls each year by", most=10)
    corrects_temperature = inputs.checkbox(
        "Correct it to the year's mean temperature", initial=True
    )
    price = inputs.number("Price a kWh", "Blank takes each plant's own.")
    currency = inputs.text("Currency", "Of the price and the cap. Blank takes the plants'.")
    damages_cap = inputs.number("Most damages a year")
    bonus_above = _Percentage("Bonus above an availability of")
    bonus_share = _Percentage("Bonus as a share of the gain", initial=50)

    @property
    def sections(self) -> Iterator[tuple[str, list[forms.BoundField], bool]]:
        """Yield each group's heading and fields, and whether one of them has an error."""
        for title, names in self.groups.items():
            fields = [self[name] for name in names.split() if name in self.fields]
            yield title, fields, any(field.errors for field in fields)

    def input(self) -> Answer:
        # No ticks mean that nothing is excused, and not the default.
        return super().input() | {"excused": self.cleaned_data["excused"]}

    def done(self, payload: Answer) -> HttpResponseBase:
        self.back = reverse("contract", args=[payload["contract"]["id"]])
        return super().done(payload)


class NewContract(_ContractForm):
    mutation, title = "createContract", "Add a contract"

    of = inputs.one_of("For")

    def prepare(self) -> None:
        choices = {"": "Choose one"} | subjects_of(self.context)
        self.fields["of"] = forms.ChoiceField(label="For", choices=choices)
        self.initial = {"of": self.context.parameter("of")}

    def input(self) -> Answer:
        values = super().input()
        id = values.pop("of")
        return values | {id.partition("_")[0]: id}


class ChangeContract(_ContractForm):
    mutation, title = "updateContract", "Change the contract"

    def prepare(self) -> None:
        if self.load("Contract", "isFromPlantFile")["isFromPlantFile"]:
            self.text = "A plant file states this contract, and will set it again when it is read."
        for name, field in self.fields.items():
            if isinstance(field, _Percentage) and self.initial[name] is not None:
                self.initial[name] = f"{100 * self.initial[name]:.10g}"
        self.back = reverse("contract", args=[self.id])
        self.links = {"Remove this contract": reverse("remove_contract", args=[self.id])}


class RemoveContract(RemovalForm):
    mutation, permission, back = "deleteContract", Permission.CONFIGURE, "contracts"
    kind, title = "Contract", "Remove {}?"
    text = "Its plants' exclusions and confirmed downtime stay."
