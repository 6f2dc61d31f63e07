"""Pages with one form, which runs one mutation."""

import base64
from collections.abc import Callable, Iterable
from datetime import date, datetime, time
from functools import cache
from typing import Any, ClassVar
from zoneinfo import ZoneInfo, available_timezones

from django import forms
from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_http_methods
from graphql import get_named_type, is_non_null_type
from strawberry.utils.str_converters import to_camel_case, to_snake_case

from sunwarden.tenants.access import Permission
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.console.templatetags.figures import words
from sunwarden_api.graphql.schema import schema

_TYPES: dict[str, Any] = schema._schema.type_map


class MutationForm(forms.Form):
    """Its fields are named as the mutation's input. `id` is what the page's address names."""

    mutation: ClassVar[str]
    right: ClassVar[Permission]
    # What to ask of the mutation's payload.
    answer: ClassVar[str] = ""
    template: ClassVar[str] = "edit"
    is_grave: ClassVar[bool] = False
    # For forms that show values which were not stated, but inherited or found.
    sends_only_changes: ClassVar[bool] = False
    title, text, button, said, back = "", "", "Save", "Saved.", "portfolio"

    def __init__(self, visit: PageContext, id: str | None) -> None:
        request = visit.request
        super().__init__(*((request.POST, request.FILES) if request.method == "POST" else ()))
        self.visit, self.id, self.zone = visit, id, "UTC"
        self.initial: Answer = {}
        self.fixed: Answer = {"id": id} if id else {}
        # Further pages, by their labels.
        self.links: dict[str, str] = {}
        self.back = reverse(self.back)
        self.prepare()

    def prepare(self) -> None:
        """Sets what depends on the subject: titles, choices, initial values and the way back."""

    def input(self) -> Answer:
        names = self.changed_data if self.sends_only_changes else self.cleaned_data
        return {to_camel_case(name): _plain(self.cleaned_data[name]) for name in names} | self.fixed

    def done(self, payload: Answer) -> HttpResponseBase:
        messages.success(self.visit.request, self.said)
        return redirect(self.back)

    def show_secret(self, title: str, secret: str) -> HttpResponseBase:
        """In the answer itself, so that no address or session holds it."""
        return self.visit.show("settings/secret", title, secret=secret, back=self.back)

    def load(self, kind: str, more: str = "") -> Answer:
        """The subject, whose fields become the initial values of those of the same names."""
        assert self.id
        own = {to_camel_case(name): name for name in self.fields}
        stored = {n: get_named_type(f.type) for n, f in _TYPES[kind].fields.items() if n in own}
        asked = [name + " { id }" * hasattr(of, "fields") for name, of in stored.items()]
        found = self.visit.node(self.id, kind, " ".join([*asked, more]))
        self.initial = {own[name]: _ids(found[name]) for name in stored}
        return found

    def initial_from(self, root_field: str) -> None:
        asked = " ".join(f"{name}: {to_camel_case(name)}" for name in self.fields)
        self.initial = self.visit.ask(f"{{ {root_field} {{ {asked} }} }}")[root_field]

    def offer(self, name: str, items: Iterable[Answer], none: str | None = None) -> None:
        choices = [(item["id"], item["name"]) for item in items]
        chooser = self.fields[name]
        assert isinstance(chooser, forms.ChoiceField)
        chooser.choices = [("", none), *choices] if none else choices
        if not choices and not chooser.required:
            del self.fields[name]

    def respond(self) -> HttpResponseBase:
        with timezone.override(ZoneInfo(self.zone)):
            if self.is_valid() and (payload := self._run()) is not None:
                return self.done(payload)
            status = 400 if self.errors else 200
            return self.visit.show(self.template, self.title, status, form=self)

    @classmethod
    def as_view(cls) -> Callable[..., HttpResponseBase]:
        @require_http_methods(["GET", "HEAD", "POST"])
        @page
        def view(visit: PageContext, id: str | None = None) -> HttpResponseBase:
            visit.actor.require(cls.right)
            return cls(visit, id).respond()

        return view

    def _run(self) -> Answer | None:
        fields = f"{{ errors {{ field message }} {self.answer} }}"
        if argument := _TYPES["Mutation"].fields[self.mutation].args.get("input"):
            kinds = get_named_type(argument.type).fields
            given = {
                name: value
                for name, value in self.input().items()
                if value is not None or not is_non_null_type(kinds[name].type)
            }
            query = (
                f"mutation ($input: {argument.type}) {{ {self.mutation}(input: $input) {fields} }}"
            )
        else:
            given, query = {}, f"mutation {{ {self.mutation} {fields} }}"
        payload: Answer = self.visit.ask(query, input=given)[self.mutation]
        for error in payload["errors"]:
            path = map(to_snake_case, (error["field"] or "").split("."))
            self.add_error(next((n for n in path if n in self.fields), None), error["message"])
        return None if payload["errors"] else payload


class RemovalForm(MutationForm):
    """Asks first. `title` has a place for what `called` calls the subject."""

    kind: ClassVar[str]
    called: ClassVar[str] = "name"
    is_grave, button, said = True, "Remove it", "Removed."

    def prepare(self) -> None:
        self.title = self.title.format(self.load(self.kind, self.called)[self.called])


def text(label: str, hint: str = "", *, required: bool = False, rows: int = 0) -> forms.CharField:
    widget = forms.Textarea({"rows": rows}) if rows else None
    return forms.CharField(label=label, help_text=hint, required=required, widget=widget)


def number(label: str, hint: str = "", *, required: bool = False) -> forms.FloatField:
    return forms.FloatField(label=label, help_text=hint, required=required)


def count(label: str, hint: str = "", *, required: bool = False) -> forms.IntegerField:
    return forms.IntegerField(
        label=label, help_text=hint, required=required, min_value=0, max_value=2**31 - 1
    )


def tick(label: str, hint: str = "", *, initial: bool = False) -> forms.BooleanField:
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
    return [("", "Choose…"), *((name, name.replace("_", " ")) for name in names)]


def one_of(label: str, enumeration: str = "", hint: str = "", **more: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, help_text=hint, choices=choices_of(enumeration), **more)


def some_of(label: str, enumeration: str = "", hint: str = "", **more: Any) -> forms.ChoiceField:
    more.setdefault("required", False)
    more["widget"] = forms.CheckboxSelectMultiple
    choices = choices_of(enumeration)
    return forms.MultipleChoiceField(label=label, help_text=hint, choices=choices, **more)


def choices_of(enumeration: str) -> list[tuple[str, str]]:
    return [(name, words(name)) for name in _TYPES[enumeration].values] if enumeration else []


def _plain(value: object) -> object:
    if isinstance(value, UploadedFile):
        return {"name": value.name, "base64": base64.b64encode(value.read()).decode()}
    if isinstance(value, date | datetime | time):
        return value.isoformat()
    return None if value in ("", []) else value


def _ids(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_ids, value))
    return value["id"] if isinstance(value, dict) else value
