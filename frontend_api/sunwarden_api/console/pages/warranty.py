"""The warranty claim of a device, an alarm or a work order."""

from django import forms
from django.http import HttpResponseBase
from django.urls import reverse
from strawberry.utils.str_converters import to_snake_case

from sunwarden.errors import InputError
from sunwarden_api.console import inputs
from sunwarden_api.console.files import FILE, download
from sunwarden_api.console.page_context import PageContext, page

# By how an id begins: its type, the route of its page, and a field that names it.
_SUBJECTS = {
    "equipment": ("Equipment", "device", "name"),
    "alarm": ("Alarm", "alarm", "summary"),
    "workorder": ("WorkOrder", "work_order", "title"),
}
_CLAIM = f"warrantyClaim(format: $format, firstDay: $first, lastDay: $last) {FILE}"
_DECLARED = "$format: ReportFormat!, $first: Date, $last: Date"


class _PeriodForm(forms.Form):
    first_day = inputs.day("First day")
    last_day = inputs.day("Last day")


@page
def claim(context: PageContext, id: str) -> HttpResponseBase:
    """Send the file if the address names a format, and else ask for the period."""
    kind, route, naming = _SUBJECTS.get(id.partition("_")[0], _SUBJECTS["equipment"])
    name, format = context.node(id, kind, naming)[naming], context.parameter("format")
    form = _PeriodForm(context.request.GET if format else None)
    if format and form.is_valid():
        first, last = (day and day.isoformat() for day in form.cleaned_data.values())
        try:
            given = {"format": format.upper(), "first": first, "last": last}
            return download(context.node(id, kind, _CLAIM, _DECLARED, **given)["warrantyClaim"])
        except InputError as error:
            field = to_snake_case(error.field or "")
            form.add_error(field if field in form.fields else None, str(error))
    more = {"form": form, "name": name, "back": reverse(route, args=[id])}
    return context.render("warranty_claim", "Warranty claim", 400 if form.errors else 200, **more)
