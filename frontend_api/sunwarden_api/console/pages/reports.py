"""Reports on demand and by schedule, their commentaries, and the firm's letterhead."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlencode

from sunwarden.errors import InputError
from sunwarden.reports.models import ReportSection
from sunwarden.reports.options import INTERNAL_SECTIONS
from sunwarden.reports.periods import Period
from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.files import FILE, download
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import Answer, PageContext, page

_SCHEDULE = """id dayOfMonth formats period language isEnabled lastSentMonth
  plant { name } portfolio { name } recipients { address edition }"""
_LOGO = "letterhead { name logo { base64 } }"
_CHOICES = """$day: Date!, $format: ReportFormat!, $period: ReportPeriod! = MONTH,
  $language: ReportLanguage! = EN, $edition: ReportEdition! = INTERNAL,
  $sections: [ReportSection!]"""
_REPORT = f"""report(day: $day, format: $format, period: $period, language: $language,
  edition: $edition, sections: $sections) {FILE}"""
_LANGUAGES = [("EN", "English"), ("PT", "Portuguese (model-translated)")]
_EDITIONS = [("INTERNAL", "Internal"), ("CLIENT", "For the client")]
_SECTIONS = {section.name: section.label.capitalize() for section in ReportSection}


def subjects_of(context: PageContext) -> dict[str, list[tuple[str, str]]]:
    return {
        name.capitalize(): [
            (each["id"], each["name"]) for each in context.all_nodes(name, "id name")
        ]
        for name in ("portfolios", "plants")
    }


def _kind_of(id: str) -> str:
    return "portfolio" if id.startswith("portfolio") else "plant"


def _last_month() -> date:
    return timezone.now().date().replace(day=1) - timedelta(1)


def _sections(**more: Any) -> forms.ChoiceField:
    hint = "The summary and the list of excluded time are always there."
    chooser = inputs.some_of("Sections", hint=hint, initial=list(_SECTIONS), **more)
    chooser.choices = list(_SECTIONS.items())
    return chooser


class _PeriodForm(forms.Form):
    period = inputs.one_of("Period", "ReportPeriod", required=False)
    month = forms.DateField(
        label="Month, or one in the period",
        input_formats=["%Y-%m"],
        widget=forms.DateInput({"type": "month", "placeholder": "2025-06"}, "%Y-%m"),
    )


class _ReportForm(_PeriodForm):
    """Its choices are optional, so that an address with only a subject and a month works."""

    language = forms.ChoiceField(choices=_LANGUAGES, required=False)
    edition = forms.ChoiceField(choices=_EDITIONS, required=False)


class _SectionsForm(forms.Form):
    sections = _sections()

    def for_client(self) -> None:
        chooser = self.fields["sections"]
        assert isinstance(chooser, forms.ChoiceField)
        internal = [section.name for section in INTERNAL_SECTIONS]
        chooser.choices = [each for each in _SECTIONS.items() if each[0] not in internal]


@page
def reports(context: PageContext) -> HttpResponseBase:
    is_sent = context.parameter("format") or context.parameter("commentary")
    given, subjects = context.request.GET if is_sent else None, subjects_of(context)
    initial = {name: context.parameter(name) for name in ("of", "period")}
    form = _ReportForm(
        given, initial=initial | {"month": context.parameter("month") or _last_month()}
    )
    form.fields = {"of": forms.ChoiceField(label="Of", choices=subjects), **form.fields}
    sections = _SectionsForm(given)
    if not context.actor.is_staff:
        del form.fields["edition"]
        sections.for_client()
    if form.is_valid() and sections.is_valid():
        try:
            return _answer(context, form.cleaned_data | sections.cleaned_data)
        except InputError as error:
            form.add_error("month" if error.field == "day" else None, str(error))
    may_oversee = context.actor.may(Permission.OVERSEE)
    schedules = context.all_nodes("reportSchedules", _SCHEDULE) if may_oversee else []
    for each in schedules:
        if sent := each["lastSentMonth"]:
            each["lastSent"] = Period.of(each["period"].lower(), date.fromisoformat(sent)).name
    return context.render(
        "reports",
        "Reports",
        form=form,
        sections=sections,
        schedules=schedules,
        has_plants=bool(subjects["Plants"]),
        **(context.execute(f"{{ {_LOGO} }}") if may_oversee else {}),
    )


def _answer(context: PageContext, chosen: Answer) -> HttpResponseBase:
    id, month = chosen.pop("of"), chosen.pop("month")
    if context.parameter("commentary"):
        query = {"period": chosen["period"], "month": f"{month:%Y-%m}"}
        return redirect(reverse("commentary", args=[id], query=query))
    values = {name: value for name, value in chosen.items() if value}
    # With no box ticked, the form asks for none. An address without the boxes asks for all.
    if context.parameter("language"):
        values["sections"] = chosen["sections"]
    values |= {"day": month.isoformat(), "format": str(context.parameter("format")).upper()}
    data = context.node(id, _kind_of(id).capitalize(), _REPORT, _CHOICES, **values)
    return download(data["report"])


class Commentary(MutationForm):
    mutation, permission, back = "saveReportCommentary", Permission.OPERATE, "reports"
    success_message = "The commentary is saved."

    body = inputs.text(
        "Commentary",
        "It is printed as you write it, in every edition and language. Empty it to remove it.",
        rows=12,
    )

    def prepare(self) -> None:
        assert self.id
        chosen = _PeriodForm({"month": f"{_last_month():%Y-%m}"} | self.context.request.GET.dict())
        if not chosen.is_valid():
            raise InputError("The address names no month, quarter or year.")
        kind, day = chosen.cleaned_data["period"] or "MONTH", chosen.cleaned_data["month"]
        when = {"period": kind, "day": day.isoformat()}
        subject = self.context.node(
            self.id,
            _kind_of(self.id).capitalize(),
            "name reportCommentary(day: $day, period: $period) { text author }",
            "$day: Date!, $period: ReportPeriod!",
            **when,
        )
        self.fixed = when | {_kind_of(self.id): self.id}
        self.title = f"Commentary on {subject['name']}, {Period.of(kind.lower(), day).name}"
        self.text = "Clients read it, in downloaded and in scheduled reports."
        self.back += "?" + urlencode({"of": self.id, "period": kind, "month": f"{day:%Y-%m}"})
        if written := subject["reportCommentary"]:
            self.initial["body"] = written["text"]
            self.text += f" It was last changed by {written['author']}."

    def input(self) -> Answer:
        return self.fixed | {"text": self.cleaned_data["body"]}


class Letterhead(MutationForm):
    mutation, permission, back = "saveLetterhead", Permission.ADMINISTER, "reports"
    title, text = "Letterhead", "Your firm's name and logo head each page of a report."

    name = inputs.text("Firm's name", "Without one, reports give the organization's.")
    file = forms.FileField(
        label="Logo",
        help_text="A PNG, JPEG or WebP of up to 2 MB. It is printed on white.",
        required=False,
        widget=forms.FileInput({"accept": "image/png,image/jpeg,image/webp"}),
    )
    removes_logo = inputs.checkbox("Remove the present logo")

    def prepare(self) -> None:
        stored = self.context.execute(f"{{ {_LOGO} }}")["letterhead"]
        self.initial["name"] = stored["name"]
        if not stored["logo"]:
            del self.fields["removes_logo"]

    def input(self) -> Answer:
        values = super().input()
        if not values.pop("removesLogo", False) and not values["file"]:
            del values["file"]
        return values


class Schedule(MutationForm):
    mutation, permission, back = "saveReportSchedule", Permission.ADMINISTER, "reports"
    title, text = "Schedule a report", "Each report is emailed in the month after its period."

    of = inputs.one_of("Of")
    period = inputs.one_of("Every", "ReportPeriod", required=False)
    members = inputs.some_of("To members", hint="A client always gets the client's edition.")
    contacts = inputs.some_of("To contacts")
    language = forms.ChoiceField(choices=_LANGUAGES, required=False)
    edition = forms.ChoiceField(choices=_EDITIONS, required=False, initial="CLIENT")
    formats = inputs.some_of("As", "ReportFormat", required=True, initial=["PDF"])
    day_of_month = forms.IntegerField(label="On the day", initial=3, min_value=1, max_value=28)
    sections = _sections(required=True)
    is_enabled = inputs.checkbox("In use", initial=True)

    def prepare(self) -> None:
        self.fields["of"] = forms.ChoiceField(label="Of", choices=subjects_of(self.context))
        contacts = self.context.all_nodes("contacts", "id name email")
        self.set_choices("contacts", (contact for contact in contacts if contact["email"]))
        members = self.context.all_nodes("members", "id name: email role")
        self.set_choices("members", (each for each in members if each["role"] != "TECHNICIAN"))
        if self.id:
            stored = self.load("ReportSchedule", "plant { id } portfolio { id }")
            self.initial["of"] = (stored["plant"] or stored["portfolio"])["id"]
            self.initial["sections"] = stored["sections"] or list(_SECTIONS)
            self.links = {"Remove this schedule": reverse("remove_schedule", args=[self.id])}

    def input(self) -> Answer:
        values = super().input()
        id = values.pop("of")
        # So it also gets the sections of later releases.
        if set(values["sections"]) == set(_SECTIONS):
            values["sections"] = None
        return values | {"plant": None, "portfolio": None, _kind_of(id): id}


class Send(MutationForm):
    mutation, permission, back = "sendReport", Permission.ADMINISTER, "reports"
    button, success_message = "Send it", "The report is on its way."

    def prepare(self) -> None:
        stored = self.load("ReportSchedule", "period recipients { address }")
        self.title = f"Send last {stored['period'].lower()}'s report now?"
        addresses = ", ".join(each["address"] for each in stored["recipients"])
        self.text = f"It goes to {addresses or 'nobody'}."


class Remove(RemovalForm):
    mutation, permission, back = "deleteReportSchedule", Permission.ADMINISTER, "reports"
    kind, name_field, title = "ReportSchedule", "id", "Remove this schedule?"
