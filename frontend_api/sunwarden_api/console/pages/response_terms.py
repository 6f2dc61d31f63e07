"""The form of a contract's response times, with a group of fields for each class of fault."""

import re
from datetime import date

from django import forms
from django.urls import reverse
from strawberry.utils.str_converters import to_camel_case

from sunwarden.contracts.response.terms import MAX_CLASSES, USUAL_KINDS, USUAL_NAMES, Weekday
from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.fragments import RESPONSE_TERMS
from sunwarden_api.console.mutation_forms import MutationForm
from sunwarden_api.console.page_context import Answer

# A usual arrangement, for a contract that has none yet.
_SUGGESTED: Answer = {
    "classes": [
        {"name": USUAL_NAMES[0], "minLostShare": 1, "clock": "DAYLIGHT", "arrivalHours": 4},
        {"name": USUAL_NAMES[1], "minLostShare": 0.3, "arrivalHours": 24},
        {"name": USUAL_NAMES[2], "minLostShare": 0, "arrivalHours": 36},
    ],
    "kinds": [kind.name for kind in USUAL_KINDS],
    "workingDays": [day.name for day in Weekday][:5],
    "workingFrom": "08:00",
    "workingUntil": "17:00",
    "holidays": [],
    "remoteFixIsArrival": True,
    "warnAt": 0.75,
    "guaranteedShare": 1,
}
_PERCENTAGES = ("min_lost_share", "warn_at", "guaranteed_share")


def _percentage(label: str, hint: str = "", low: float = 0, high: float = 100) -> forms.FloatField:
    return forms.FloatField(
        label=label, help_text=hint, required=False, min_value=low, max_value=high
    )


def _class_fields() -> dict[str, forms.Field]:
    return {
        "name": inputs.text("Name"),
        "min_lost_share": _percentage("Power lost, at least (%)"),
        "clock": inputs.one_of("Hours that count", "ClockHours", required=False),
        "acknowledgement_hours": inputs.number("Acknowledge within (h)"),
        "arrival_hours": inputs.number("Arrive within (h)"),
        "repair_hours": inputs.number("Repair within (h)"),
        "damages_per_breach": inputs.number("Damages for a breach"),
        "damages_per_hour": inputs.number("Damages for each hour late"),
    }


class _Days(forms.CharField):
    def clean(self, value: object) -> list[str]:
        days = re.split(r"[\s,;]+", super().clean(value))
        try:
            return [date.fromisoformat(day).isoformat() for day in days if day]
        except ValueError:
            raise forms.ValidationError("Write each day like 2027-12-25.") from None


class SetTerms(MutationForm):
    mutation, permission = "setResponseTerms", Permission.CONFIGURE
    template, title = "response/terms_form", "Response times"
    working_days = inputs.some_of("Working days", "Weekday", required=True)
    working_from = inputs.clock("Working hours from", "In each plant's own time.")
    working_until = inputs.clock("Working hours until")
    holidays = _Days(
        label="Holidays",
        help_text="Days such as 2027-12-25, with commas or on lines of their own.",
        required=False,
        widget=forms.Textarea({"rows": 2}),
    )
    kinds = inputs.some_of("Alarms that start a clock", "AlarmKind", required=True)
    warn_at = _percentage("Warn after (% of a limit)", low=1, high=99)
    guaranteed_share = _percentage("Faults to answer in time (% a year)", low=1)
    damages_cap = inputs.number("Most damages a year", "For each plant, in its currency.")
    remote_fix_is_arrival = inputs.checkbox("A remote fix counts as an arrival")
    applies_to_running = inputs.checkbox(
        "Apply these terms to running clocks too", "Stopped clocks always keep their terms."
    )

    def prepare(self) -> None:
        found = self.context.node(str(self.id), "Contract", f"name {RESPONSE_TERMS}")
        terms, self.fixed = found["responseTerms"] or _SUGGESTED, {"contract": self.id}
        self.title = f"Response times of {found['name']}"
        self.back = reverse("contract", args=[self.id])
        if found["responseTerms"]:
            self.links = {"Remove them": reverse("remove_response_terms", args=[self.id])}
        else:
            del self.fields["applies_to_running"]
        self._shared = list(self.fields)
        self.initial = {name: _shown(terms, name) for name in self._shared}
        self.initial["holidays"] = ", ".join(terms["holidays"])
        # One more is always offered.
        classes: list[Answer] = [*terms["classes"], {}][:MAX_CLASSES]
        self._places = range(len(classes))
        for place, each in enumerate(classes):
            for name, field in _class_fields().items():
                self.fields[f"{name}_{place}"] = field
                self.initial[f"{name}_{place}"] = _shown(each, name)

    def groups(self) -> list[list[forms.BoundField]]:
        return [[self[f"{name}_{place}"] for name in _class_fields()] for place in self._places]

    def shared(self) -> list[forms.BoundField]:
        return [self[name] for name in self._shared]

    def input(self) -> Answer:
        given = super().input()

        def values(names: list[str], suffix: str = "") -> Answer:
            return {to_camel_case(n): _sent(n, given[to_camel_case(n + suffix)]) for n in names}

        classes = (values(list(_class_fields()), f"_{place}") for place in self._places)
        named = [{k: v for k, v in c.items() if v is not None} for c in classes if c["name"]]
        classes_given = [{"minLostShare": 0} | each for each in named]
        return values(self._shared) | self.fixed | {"classes": classes_given}

    def clean(self) -> None:
        for place in self._places:
            name = f"name_{place}"
            has_limits = any(
                self.cleaned_data.get(f"{each}_{place}")
                for each in _class_fields()
                if each.endswith("_hours")
            )
            if has_limits and not (self.cleaned_data.get(name) or self.initial[name]):
                self.add_error(name, "Give this class a name.")


class RemoveTerms(MutationForm):
    mutation, permission = "deleteResponseTerms", Permission.CONFIGURE
    text = "Running clocks are removed, and no more are started. Stopped clocks stay."
    is_destructive, button, success_message = True, "Remove them", "Removed."

    def prepare(self) -> None:
        name = self.context.node(str(self.id), "Contract", "name")["name"]
        self.title, self.fixed = f"Remove the response times of {name}?", {"contract": self.id}
        self.back = reverse("contract", args=[self.id])


def _shown(values: Answer, name: str) -> object:
    value = values.get(to_camel_case(name))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value * (100 if name in _PERCENTAGES else 1):.12g}"
    return value


def _sent(name: str, value: object) -> object:
    return round(value / 100, 10) if name in _PERCENTAGES and isinstance(value, float) else value
