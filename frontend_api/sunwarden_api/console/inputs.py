"""Short constructors for the fields of the console's forms."""

from datetime import timedelta, timezone
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms

from sunwarden.assets.values import zone_name
from sunwarden_api.console.templatetags.figures import words
from sunwarden_api.graphql.schema import GRAPHQL_TYPES


def text(label: str, hint: str = "", *, required: bool = False, rows: int = 0) -> forms.CharField:
    widget = forms.Textarea({"rows": rows}) if rows else None
    return forms.CharField(label=label, help_text=hint, required=required, widget=widget)


def number(label: str, hint: str = "", *, required: bool = False) -> forms.FloatField:
    return forms.FloatField(label=label, help_text=hint, required=required)


def count(label: str, hint: str = "", *, required: bool = False) -> forms.IntegerField:
    return forms.IntegerField(
        label=label, help_text=hint, required=required, min_value=0, max_value=2**31 - 1
    )


def checkbox(label: str, hint: str = "", *, initial: bool = False) -> forms.BooleanField:
    return forms.BooleanField(label=label, help_text=hint, required=False, initial=initial)


def day(label: str, hint: str = "", *, required: bool = False) -> forms.DateField:
    widget = forms.DateInput({"type": "date"})
    return forms.DateField(label=label, help_text=hint, required=required, widget=widget)


def moment(label: str, hint: str = "", *, required: bool = False) -> forms.DateTimeField:
    widget = forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M")
    return forms.DateTimeField(label=label, help_text=hint, required=required, widget=widget)


def clock(label: str, hint: str = "") -> forms.TimeField:
    widget = forms.TimeInput({"type": "time"})
    return forms.TimeField(label=label, help_text=hint, required=False, widget=widget)


def zone(hint: str = "") -> forms.ChoiceField:
    return forms.ChoiceField(label="Time zone", help_text=hint, choices=_zones)


@cache
def _zones() -> list[tuple[str, str]]:
    names = sorted(available_timezones() - {"localtime", "Factory"})
    places = [(name, name.replace("_", " ")) for name in names]
    offsets = (timedelta(minutes=minutes) for minutes in range(-12 * 60, 14 * 60 + 1, 15))
    fixed = [str(timezone(offset)) for offset in offsets if offset]
    labels = {zone_name(name): f"{name} all year" for name in fixed}
    return [("", "Choose…"), *(each for each in places if each[0] not in labels), *labels.items()]


def one_of(label: str, enumeration: str = "", hint: str = "", **more: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, help_text=hint, choices=choices_of(enumeration), **more)


def some_of(label: str, enumeration: str = "", hint: str = "", **more: Any) -> forms.ChoiceField:
    more.setdefault("required", False)
    more["widget"] = forms.CheckboxSelectMultiple
    choices = choices_of(enumeration)
    return forms.MultipleChoiceField(label=label, help_text=hint, choices=choices, **more)


def choices_of(enumeration: str) -> list[tuple[str, str]]:
    return (
        [(name, words(name)) for name in GRAPHQL_TYPES[enumeration].values] if enumeration else []
    )
