"""Answering, retrying and undoing imports, and removing their mappings."""

from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import Answer
from sunwarden_api.console.templatetags.figures import prose


class UndoImport(RemovalForm):
    mutation, permission, button, success_message = (
        "undoImport",
        Permission.CONFIGURE,
        "Undo it",
        "It was undone.",
    )
    text = "The readings will be as if it had never come. What came later stays."

    force = inputs.checkbox("Even if later readings are lost")

    def prepare(self) -> None:
        data = self.load("Import", "name deletedReadings plant { id }")
        self.title = f"Undo the import of {data['name']}?"
        if data["deletedReadings"]:
            self.title, self.text = "Undo this deletion?", f"{data['name']}. {self.text}"
        self.back = reverse("plant_data", args=[data["plant"]["id"]])
        # It is offered only once an undo has been refused.
        if not self.is_bound:
            del self.fields["force"]


class _QueueAgain(MutationForm):
    """`title` has a place for the file's name."""

    permission = Permission.OPERATE

    def prepare(self) -> None:
        self.record = self.load("Import", "name plant { id } questions { reason message }")
        self.title = self.title.format(self.record["name"])
        self.back = reverse("plant_data", args=[self.record["plant"]["id"]])

    def done(self, payload: Answer) -> HttpResponseBase:
        progress = reverse("progress", args=[self.record["plant"]["id"]])
        return redirect(f"{progress}?import={self.id}")


class RetryImport(_QueueAgain):
    mutation, title, button = "retryImport", "Import {} again?", "Try again"
    text = "The file was kept. Its values will replace those that are stored for the same times."


class ConfirmImport(_QueueAgain):
    mutation, title, button = "confirmImport", "Store {}?", "Store it"

    def prepare(self) -> None:
        super().prepare()
        self.text = " ".join(prose(each["message"]) for each in self.record["questions"])
        self.links = {"Discard the file": reverse("discard_import", args=[self.id])}


class DiscardImport(RemovalForm):
    mutation, permission, button = "discardImport", Permission.OPERATE, "Discard it"
    text, success_message = "Nothing of it has been stored.", "The file was discarded."

    def prepare(self) -> None:
        data = self.load("Import", "name plant { id }")
        self.title = f"Discard {data['name']}?"
        self.back = reverse("plant_data", args=[data["plant"]["id"]])


class RemoveMapping(RemovalForm):
    mutation, permission, title = "deleteMapping", Permission.CONFIGURE, "Remove this mapping?"
    text = "The readings that it brought stay. Pushes that need it will be refused."

    def prepare(self) -> None:
        plant = self.load("SavedMapping", "plant { id }")["plant"]
        self.back = reverse("plant_data", args=[plant["id"]])
