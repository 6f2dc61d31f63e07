"""Pages with one form, which runs one mutation."""

import base64
from collections.abc import Callable, Iterable
from datetime import date, datetime, time
from typing import Any, ClassVar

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

from sunwarden.sources.timestamps.zones import find_zone
from sunwarden.tenants.access import Permission
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.graphql.schema import GRAPHQL_TYPES


class MutationForm(forms.Form):
    """A form that runs one mutation, and whose fields are named like that mutation's input.

    `id` is the id in the page's address.
    """

    mutation: ClassVar[str]
    permission: ClassVar[Permission]
    # What to ask of the mutation's payload.
    payload_fields: ClassVar[str] = ""
    template: ClassVar[str] = "edit"
    is_destructive: ClassVar[bool] = False
    # For forms that show values which were not stated, but inherited or found.
    sends_only_changes: ClassVar[bool] = False
    title, text, button, success_message, back = "", "", "Save", "Saved.", "portfolio"

    def __init__(self, context: PageContext, id: str | None) -> None:
        request = context.request
        super().__init__(*((request.POST, request.FILES) if request.method == "POST" else ()))
        self.context, self.id, self.zone = context, id, "UTC"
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
        messages.success(self.context.request, self.success_message)
        return redirect(self.back)

    def render_secret(self, title: str, secret: str) -> HttpResponseBase:
        """Show a secret in the response itself, so that no address or session holds it."""
        return self.context.render("settings/secret", title, secret=secret, back=self.back)

    def load(self, kind: str, more: str = "") -> Answer:
        """Fetch the form's subject, and take the initial values from its fields."""
        assert self.id
        form_names = {to_camel_case(name): name for name in self.fields}
        stored = {
            n: get_named_type(f.type)
            for n, f in GRAPHQL_TYPES[kind].fields.items()
            if n in form_names
        }
        selection = [name + " { id }" * hasattr(of, "fields") for name, of in stored.items()]
        subject = self.context.node(self.id, kind, " ".join([*selection, more]))
        self.initial = {form_names[name]: _ids(subject[name]) for name in stored}
        return subject

    def initial_from(self, root_field: str) -> None:
        selection = " ".join(f"{name}: {to_camel_case(name)}" for name in self.fields)
        self.initial = self.context.execute(f"{{ {root_field} {{ {selection} }} }}")[root_field]

    def set_choices(self, name: str, items: Iterable[Answer], none: str | None = None) -> None:
        choices = [(item["id"], item["name"]) for item in items]
        chooser = self.fields[name]
        assert isinstance(chooser, forms.ChoiceField)
        chooser.choices = [("", none), *choices] if none else choices
        if not choices and not chooser.required:
            del self.fields[name]

    def respond(self) -> HttpResponseBase:
        with timezone.override(find_zone(self.zone)):
            if self.is_valid() and (payload := self._run()) is not None:
                return self.done(payload)
            status = 400 if self.errors else 200
            return self.context.render(self.template, self.title, status, form=self)

    @classmethod
    def as_view(cls) -> Callable[..., HttpResponseBase]:
        @require_http_methods(["GET", "HEAD", "POST"])
        @page
        def view(context: PageContext, id: str | None = None) -> HttpResponseBase:
            context.actor.require(cls.permission)
            return cls(context, id).respond()

        return view

    def _run(self) -> Answer | None:
        fields = f"{{ errors {{ field message }} {self.payload_fields} }}"
        if argument := GRAPHQL_TYPES["Mutation"].fields[self.mutation].args.get("input"):
            kinds = get_named_type(argument.type).fields
            values = {
                name: value
                for name, value in self.input().items()
                if value is not None or not is_non_null_type(kinds[name].type)
            }
            query = (
                f"mutation ($input: {argument.type}) {{ {self.mutation}(input: $input) {fields} }}"
            )
        else:
            values, query = {}, f"mutation {{ {self.mutation} {fields} }}"
        payload: Answer = self.context.execute(query, input=values)[self.mutation]
        for error in payload["errors"]:
            path = map(to_snake_case, (error["field"] or "").split("."))
            self.add_error(next((n for n in path if n in self.fields), None), error["message"])
        return None if payload["errors"] else payload


class RemovalForm(MutationForm):
    """Confirms a deletion. The `{}` in `title` is filled with the subject's `name_field`."""

    kind: ClassVar[str]
    name_field: ClassVar[str] = "name"
    is_destructive, button, success_message = True, "Remove it", "Removed."

    def prepare(self) -> None:
        self.title = self.title.format(self.load(self.kind, self.name_field)[self.name_field])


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
