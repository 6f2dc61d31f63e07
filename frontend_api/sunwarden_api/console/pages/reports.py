"""The monthly report, on demand and by schedule."""

from datetime import date, timedelta

from django import forms
from django.http import HttpResponseBase
from django.urls import reverse
from django.utils import timezone

from sunwarden.errors import InputError
from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.files import FILE, download
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import Answer, PageContext, page

_SCHEDULE = """id dayOfMonth formats isEnabled lastSentMonth
  plant { name } portfolio { name } contacts { name }"""


def _subjects(context: PageContext) -> dict[str, list[tuple[str, str]]]:
    return {
        name.capitalize(): [
            (each["id"], each["name"]) for each in context.all_nodes(name, "id name")
        ]
        for name in ("portfolios", "plants")
    }


class _ReportForm(forms.Form):
    of = forms.ChoiceField(label="Of")
    month = forms.DateField(
        input_formats=["%Y-%m"],
        widget=forms.DateInput({"type": "month", "placeholder": "2025-06"}, "%Y-%m"),
    )


@page
def reports(context: PageContext) -> HttpResponseBase:
    month: date | str = context.parameter("month") or timezone.now().date().replace(
        day=1
    ) - timedelta(1)
    kind = context.parameter("format")
    form = _ReportForm(
        context.request.GET if kind else None,
        initial={"of": context.parameter("of"), "month": month},
    )
    subjects = _subjects(context)
    form.fields["of"] = forms.ChoiceField(label="Of", choices=subjects)
    if form.is_valid():
        id, day = form.cleaned_data["of"], form.cleaned_data["month"].isoformat()
        fields = f"monthlyReport(month: $month, format: $format) {FILE}"
        declared, of = "$month: Date!, $format: ReportFormat!", id.partition("_")[0].capitalize()
        try:
            data = context.node(id, of, fields, declared, month=day, format=str(kind).upper())
            return download(data["monthlyReport"])
        except InputError as error:
            form.add_error("month" if error.field == "month" else None, str(error))
    schedules = (
        context.all_nodes("reportSchedules", _SCHEDULE)
        if context.actor.may(Permission.OVERSEE)
        else []
    )
    has_plants = bool(subjects["Plants"])
    return context.render(
        "reports", "Reports", form=form, schedules=schedules, has_plants=has_plants
    )


class Schedule(MutationForm):
    mutation, permission, back = "saveReportSchedule", Permission.ADMINISTER, "reports"
    title, text = "Schedule a report", "Each month's report is emailed early in the next."

    of = inputs.one_of("Of")
    contacts = inputs.some_of("To", required=True)
    formats = inputs.some_of("As", "ReportFormat", required=True, initial=["PDF"])
    day_of_month = forms.IntegerField(label="On the day", initial=3, min_value=1, max_value=28)
    is_enabled = inputs.checkbox("In use", initial=True)

    def prepare(self) -> None:
        self.fields["of"] = forms.ChoiceField(label="Of", choices=_subjects(self.context))
        contacts = self.context.all_nodes("contacts", "id name email")
        self.set_choices("contacts", (contact for contact in contacts if contact["email"]))
        if self.id:
            stored = self.load("ReportSchedule", "plant { id } portfolio { id }")
            self.initial["of"] = (stored["plant"] or stored["portfolio"])["id"]
            self.links = {"Remove this schedule": reverse("remove_schedule", args=[self.id])}

    def input(self) -> Answer:
        values = super().input()
        id = values.pop("of")
        return values | {
            kind: id if id.startswith(kind) else None for kind in ("plant", "portfolio")
        }


class Send(MutationForm):
    mutation, permission, back = "sendReport", Permission.ADMINISTER, "reports"
    title, button, success_message = (
        "Send last month's report now?",
        "Send it",
        "The report is on its way.",
    )

    def prepare(self) -> None:
        contacts = self.load("ReportSchedule", "contacts { name }")["contacts"]
        self.text = f"It goes to {', '.join(contact['name'] for contact in contacts)}."


class Remove(RemovalForm):
    mutation, permission, back = "deleteReportSchedule", Permission.ADMINISTER, "reports"
    kind, name_field, title = "ReportSchedule", "id", "Remove this schedule?"
