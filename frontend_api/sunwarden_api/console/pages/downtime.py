"""A plant's downtime, where people confirm its categories and exclude periods."""

from datetime import date

from django import forms
from django.http import HttpResponseBase
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import RemovalForm
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.console.pages.contract_forms import CATEGORY_CHOICES
from sunwarden_api.console.pages.contracts import Days
from sunwarden_api.console.pages.plant_edits import PlantForm
from sunwarden_api.console.pages.plants import plant_of
from sunwarden_api.console.periods import ARGUMENTS, DECLARED

# Of each list. The longest stretches are shown, and the rest follow as those are confirmed.
MAX_SHOWN = 100
_ENTERED = "{ id author createdAt }"
_DOWNTIME = f"""downtime({ARGUMENTS}) {{
  equipment {{ id name kind }} start end hours excusedHours lostKwh category reason
  confirmation {_ENTERED} exclusion {_ENTERED}
}}"""
_EXCLUSION = "id equipment { name kind } start end category reason author createdAt"
_REASON = "Clients read it, beside your name."


@page
def downtime(context: PageContext, id: str) -> HttpResponseBase:
    plant = plant_of(context, id, "contracts { id name firstDay lastDay }")
    last = date.fromisoformat(plant["lastDay"]) if plant["lastDay"] else date.today()
    days = Days.of(context, {"firstDay": f"{last.year}-01-01", "lastDay": None})
    stretches = context.node(id, "Plant", _DOWNTIME, DECLARED, **days.variables)["downtime"]
    lists: dict[bool, list[Answer]] = {False: [], True: []}
    for stretch in sorted(stretches, key=lambda stretch: -stretch["hours"]):
        stretch["entry"] = stretch["confirmation"] or stretch["exclusion"]
        lists[bool(stretch["entry"])].append(stretch)
    exclusions = context.all_nodes("exclusions", _EXCLUSION, of=id)
    return context.render(
        "contracts/downtime",
        plant["name"],
        plant=plant,
        days=days,
        proposed=_shown(lists[False]),
        confirmed=_shown(lists[True]),
        exclusions=[each for each in exclusions if days.overlap(each["start"], each["end"])],
        categories=CATEGORY_CHOICES,
    )


def _shown(stretches: list[Answer]) -> Answer:
    return {
        "stretches": stretches[:MAX_SHOWN],
        "count": len(stretches),
        "hours": sum(stretch["hours"] for stretch in stretches),
    }


class _DowntimeForm(PlantForm):
    permission, tab = Permission.OPERATE, "plant_downtime"

    def prepare(self) -> None:
        super().prepare()
        self.fixed = {}
        if query := Days.of(self.context).query:
            self.back += f"?{query}"


class _Stretches(forms.MultipleChoiceField):
    """Each is its equipment's id, its start, its end and its proposed category, between spaces."""

    widget = forms.MultipleHiddenInput

    def valid_value(self, value: str) -> bool:
        return len(value.split()) == len(ConfirmStretches.keys)


class ConfirmStretches(_DowntimeForm):
    mutation, title, button = "confirmDowntime", "Confirm downtime", "Confirm"
    success_message = "Confirmed."
    keys = ("equipment", "start", "end", "category")

    stretches = _Stretches(required=False)
    # All that the list showed, for its button that needs no ticks.
    shown = _Stretches(required=False)
    category = forms.ChoiceField(
        label="As", required=False, choices=[("", "Proposed"), *CATEGORY_CHOICES]
    )
    reason = inputs.text("Reason", _REASON)

    def clean(self) -> None:
        self.chosen = self.cleaned_data.get("shown" if "all" in self.data else "stretches", [])
        if not self.chosen:
            raise forms.ValidationError("No stretch is ticked. Go back, and tick one or more.")

    def input(self) -> Answer:
        given = {"category": category} if (category := self.cleaned_data["category"]) else {}
        stretches = [
            dict(zip(self.keys, each.split(), strict=True)) | given for each in self.chosen
        ]
        return {"stretches": stretches, "reason": self.cleaned_data["reason"]}


class _PeriodForm(_DowntimeForm):
    equipment = inputs.one_of("Of")
    category = forms.ChoiceField(label="Category", choices=[("", "Choose one"), *CATEGORY_CHOICES])
    start = inputs.moment("From", "In the plant's zone.", required=True)
    end = inputs.moment("Until", required=True)
    reason = inputs.text("Reason", _REASON)

    def prepare(self) -> None:
        super().prepare()
        kinds = "filter: { kinds: [INVERTER] }"
        items = self.context.all_nodes("equipment", "id name", kinds, of=str(self.id))
        self.set_choices("equipment", [self.plant["root"] | {"name": "The whole plant"}, *items])
        self.initial = {name: self.context.parameter(name) for name in self.fields}


class ConfirmPart(_PeriodForm):
    mutation, title, button = "confirmDowntime", "Give downtime its category", "Confirm"
    success_message = "Confirmed."
    text = (
        "All downtime between these times gets the category. Shorten the period for a part of a "
        "stretch, or lengthen it for several."
    )

    def input(self) -> Answer:
        values = super().input()
        return {"reason": values.pop("reason"), "stretches": [values]}


class NewExclusion(_PeriodForm):
    mutation, title = "createExclusion", "Exclude a period"
    text = (
        "The whole period is left out of the performance figures, and a contract excuses it if it "
        "excuses the category. The raw availability stays as it is. Statements list it."
    )

    def input(self) -> Answer:
        return super().input() | {"reason": self.cleaned_data["reason"]}


class _RemoveEntry(RemovalForm):
    permission, button = Permission.OPERATE, "Take it back"

    def prepare(self) -> None:
        entry = self.load(self.kind, "author start equipment { plant { id } }")
        self.text = f"{entry['author']} entered it. {self.text}"
        self.back = reverse("plant_downtime", args=[entry["equipment"]["plant"]["id"]])
        self.back += f"?month={entry['start'][:7]}"


class RemoveConfirmation(_RemoveEntry):
    mutation, kind, title = "deleteConfirmation", "Confirmation", "Take back this confirmation?"
    text = "Its downtime will have the category that it had before."


class RemoveExclusion(_RemoveEntry):
    mutation, kind, title = "deleteExclusion", "Exclusion", "Take back this exclusion?"
    text = "Its period will count again."
