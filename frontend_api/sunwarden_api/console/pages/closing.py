"""A plant's months: which are closed, what has changed since, and the forms that decide."""

from datetime import date, datetime

from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.urls import reverse

from sunwarden.errors import InputError
from sunwarden.sources.timestamps.zones import find_zone
from sunwarden.tenants.access import Permission
from sunwarden.utils.months import last_day_of, shifted
from sunwarden_api.console import inputs
from sunwarden_api.console.fragments import PLANT, RESPONSE_FIGURES
from sunwarden_api.console.mutation_forms import MutationForm
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.console.pages.contracts import Days
from sunwarden_api.console.periods import ARGUMENTS, DECLARED

MAX_NAMED = 10
_FIGURE = "figure amount unit"
_VERSION = f"id version author createdAt reason figures {{ {_FIGURE} }}"
_DIFFERENCES = f"differences {{ figure isKept issued {{ {_FIGURE} }} now {{ {_FIGURE} }} }}"
_YEAR = f"""closedMonths({ARGUMENTS}) {{ month {_VERSION} differences {{ isKept }} }}
  performance(by: MONTH, {ARGUMENTS}) {{ firstDay energyKwh }}"""
_CLOSED = f"""closedMonths({ARGUMENTS}) {{
  {_VERSION} {_DIFFERENCES} versions {{ {_VERSION} reviews {{ author createdAt note figures }} }}
}} responseTimes({ARGUMENTS}) {{ {RESPONSE_FIGURES} }}"""
_DRAFT = f"monthDraft(month: $month) {{ obstacle warnings figures {{ {_FIGURE} }} }}"


@page
def months(context: PageContext, id: str) -> HttpResponse:
    plant = context.node(id, "Plant", f"{PLANT} closedMonths {{ month }}")
    latest = _last_whole_month(plant["timezone"])
    known = [plant["firstDay"], plant["lastDay"], *(s["month"] for s in plant["closedMonths"])]
    numbers = [min(int(day[:4]), latest.year) for day in known if day] or [latest.year]
    years = list(map(str, range(min(numbers), max(numbers) + 1)))
    year = next((each for each in years if each == context.parameter("year")), years[-1])
    found = context.node(id, "Plant", _YEAR, DECLARED, first=f"{year}-01-01", last=f"{year}-12-31")
    rows = {each["firstDay"][:7]: each for each in found["performance"]}
    for each in found["closedMonths"]:
        issued = {figure["figure"]: figure["amount"] for figure in each["figures"]}
        open_differences = [d for d in each.get("differences", ()) if not d["isKept"]]
        rows[each["month"][:7]] = {
            "statement": each,
            "energyKwh": issued.get("ENERGY"),
            "toReview": len(open_differences),
        }
    listed = [
        row | {"month": f"{month}-01", "hasEnded": f"{month}-01" <= latest.isoformat()}
        for month, row in sorted(rows.items(), reverse=True)
    ]
    more = {"plant": plant, "months": listed, "years": years, "year": year}
    return context.render("closing/months", plant["name"], 200, **more)


@page
def month(context: PageContext, id: str) -> HttpResponse:
    plant = context.node(id, "Plant", PLANT)
    days = _month_of(context, plant["timezone"])
    found = context.node(id, "Plant", _CLOSED, DECLARED, **days.variables)
    statement = next(iter(found["closedMonths"]), None)
    differences = statement.get("differences", []) if statement else []
    return context.render(
        "closing/month",
        f"{plant['name']}, {days.first:%B %Y}",
        plant=plant,
        month=f"{days.first:%Y-%m}",
        statement=statement,
        differences=differences,
        needs_review=not all(each["isKept"] for each in differences),
        draft=_draft(context, id, days) if differences or not statement else None,
        responses=found["responseTimes"],
    )


def _draft(context: PageContext, id: str, days: Days) -> Answer | None:
    found = context.node(id, "Plant", _DRAFT, "$month: Date!", month=str(days.first))
    return found.get("monthDraft")


def _last_whole_month(zone: str) -> date:
    return shifted(datetime.now(find_zone(zone)).date(), -1)


def _month_of(context: PageContext, zone: str) -> Days:
    """Return the month that the address names, or else the last that has ended."""
    month = context.parameter("month") or f"{_last_whole_month(zone):%Y-%m}"
    try:
        first = date.fromisoformat(f"{month}-01")
        return Days(first, last_day_of(first))
    except (ValueError, OverflowError):
        raise InputError("Write a month as 2025-06.") from None


def _address(plant_id: object, month: object) -> str:
    return f"{reverse('plant_month', args=[plant_id])}?month={str(month)[:7]}"


class CloseMonth(MutationForm):
    mutation, permission, template = "closeMonth", Permission.CONFIGURE, "closing/close"
    text = "Its figures will stay as they are now. Later data will show as differences to review."
    button, success_message = "Close the month", "The month is closed."
    month = forms.DateField(widget=forms.HiddenInput)

    def prepare(self) -> None:
        plant = self.context.node(str(self.id), "Plant", "name timezone")
        days = _month_of(self.context, plant["timezone"])
        self.title, self.fixed = f"Close {days.first:%B %Y} at {plant['name']}?", {"plant": self.id}
        self.initial, self.back = {"month": days.first}, _address(self.id, days.first)
        self.month_text = f"{days.first:%Y-%m}"
        self.draft = _draft(self.context, str(self.id), days)


class ClosePortfolioMonth(MutationForm):
    mutation, permission = "closePortfolioMonth", Permission.CONFIGURE
    payload_fields = "closedCount hasMore leftOpen { name }"
    text = "Each plant's figures will stay as they are now. A month that is closed already stays."
    button = "Close the month"
    month = forms.DateField(
        label="Month", input_formats=["%Y-%m"], widget=forms.DateInput({"type": "month"}, "%Y-%m")
    )
    ignores_warnings = inputs.checkbox(
        "Close the plants that have warnings too",
        "Such as downtime without a confirmed category, or no readings.",
    )

    def prepare(self) -> None:
        name = self.context.node(str(self.id), "Portfolio", "name")["name"]
        self.title, self.fixed = f"Close a month at all plants of {name}", {"portfolio": self.id}
        self.initial = {"month": _month_of(self.context, "UTC").first}
        self.back = f"{reverse('portfolio')}?portfolio={self.id}"

    def done(self, payload: Answer) -> HttpResponseBase:
        count, names = payload["closedCount"], [plant["name"] for plant in payload["leftOpen"]]
        self.success_message = f"Closed at {count} plant{'s' * (count != 1)}."
        if names:
            rest = f" and {len(names) - MAX_NAMED} more" * (len(names) > MAX_NAMED)
            self.success_message += (
                " Left open, for a warning or an unfinished month or analysis: "
                f"{', '.join(names[:MAX_NAMED])}{rest}."
            )
        if payload["hasMore"]:
            self.success_message += " More plants remain. Send the form again for those."
            self.back = f"{self.context.request.path}?month={self.cleaned_data['month']:%Y-%m}"
        return super().done(payload)


class _Review(MutationForm):
    permission, template = Permission.CONFIGURE, "closing/review"

    def prepare(self) -> None:
        fields = f"month plant {{ id name }} {_DIFFERENCES}"
        found = self.context.node(str(self.id), "MonthStatement", fields)
        self.differences, plant = found["differences"], found["plant"]
        self.title = self.title.format(
            f"{date.fromisoformat(found['month']):%B %Y} at {plant['name']}"
        )
        self.back = _address(plant["id"], found["month"])


class Revise(_Review):
    mutation, title = "reviseMonth", "Revise {}"
    text = "Pages and reports will take today's figures. The earlier versions stay."
    button, success_message = "Issue the revision", "The revision is issued."
    reason = inputs.text("Reason", "The client can read it.", required=True, rows=2)


class Keep(_Review):
    mutation, title = "keepMonth", "Keep {} as issued"
    text = "These differences will need no more review. Any further change will show again."
    button, success_message = "Keep what was issued", "The month stays as it was issued."
    note = inputs.text("Note", "The client cannot read it.", rows=2)
