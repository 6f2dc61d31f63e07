"""Answering, retrying and undoing imports, and removing their mappings."""

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import Answer
from sunwarden_api.console.pages.onboarding import progress_of
from sunwarden_api.console.templatetags.figures import prose

MAX_FOLLOWED = 20
_REREAD = """mutation ($id: ID!, $device: String) {
  rereadImport(input: { id: $id, equipment: $device }) { import { id } errors { message } }
}"""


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

    permission, payload_fields = Permission.OPERATE, "import { id }"

    def prepare(self) -> None:
        asked = "questions { reason message unassignedImportId }"
        self.record = self.load("Import", f"name plant {{ id }} {asked}")
        self.title = self.title.format(self.record["name"])
        self.back = reverse("plant_data", args=[self.record["plant"]["id"]])

    def done(self, payload: Answer) -> HttpResponseBase:
        return redirect(progress_of(self.record["plant"]["id"], [payload["import"]["id"]]))


class RetryImport(_QueueAgain):
    mutation, title, button = "retryImport", "Import {} again?", "Try again"
    text = "The file was kept. Its values will replace those that are stored for the same times."


class RereadImport(_QueueAgain):
    mutation, permission = "rereadImport", Permission.CONFIGURE
    title, button = "Read {} again?", "Read it again"
    text = "Its import is undone, and the file is read anew in the plant's time zone."

    equipment = inputs.text("Device", "If the file is of one device, and was stored as another's.")
    date = inputs.day("Day", "If the file has only times, and was stored under another day.")


class ConfirmImport(_QueueAgain):
    mutation, title, button = "confirmImport", "Store {}?", "Store it"

    equipment = inputs.text("It is the file of another device", "Its name, such as INV2.")
    earlier = inputs.text("", "That file was stored as the whole plant's.")
    date = inputs.day("It is the file of another day", "For a file that has only times.")
    is_correction = inputs.checkbox("It corrects the stored readings: replace them")

    def prepare(self) -> None:
        super().prepare()
        questions = self.record["questions"]
        self.text = " ".join(prose(each["message"]) for each in questions)
        self.text = self.text or "This file waits for no answer."
        self.links = {"Discard the file": reverse("discard_import", args=[self.id])}
        self._earlier = next(filter(None, (each["unassignedImportId"] for each in questions)), "")
        earlier = self._earlier and self.context.node(self._earlier, "Import", "name canReread")
        if earlier and earlier["canReread"] and self.context.actor.may(Permission.CONFIGURE):
            self.fields["earlier"].label = f"And the device of {earlier['name']}"
        else:
            del self.fields["earlier"]
        if not any(each["reason"] == "REPLACES_READINGS" for each in questions):
            self.fields.clear()
            self.text += " To give it another unit, discard it and add it again." * bool(questions)

    def clean(self) -> None:
        given = self.cleaned_data
        is_another = bool(given.get("equipment") or given.get("date"))
        if self.fields and is_another == given["is_correction"]:
            raise ValidationError("Either name its device or day, or say that it is a correction.")
        if given.get("equipment") and "earlier" in self.fields and not given.get("earlier"):
            self.add_error("earlier", "Name its device too, or write plant if it is the total.")

    def input(self) -> Answer:
        return {n: v for n, v in super().input().items() if n not in ("earlier", "isCorrection")}

    def done(self, payload: Answer) -> HttpResponseBase:
        ids, device = [payload["import"]["id"]], self.cleaned_data.get("earlier")
        if device and device.lower() != "plant":
            again = self.context.execute(_REREAD, id=self._earlier, device=device)["rereadImport"]
            ids += [again["import"]["id"]] if again["import"] else []
            for error in again["errors"]:
                messages.error(self.context.request, error["message"])
        return redirect(progress_of(self.record["plant"]["id"], ids))


class RereadShifted(MutationForm):
    mutation, permission = "rereadShiftedImports", Permission.CONFIGURE
    payload_fields, template = "imports { id }", "plant/reread"
    title, button = "Read the files again?", "Go on"

    keep = forms.TypedChoiceField(
        label="Their timestamps are",
        coerce=lambda choice: choice == "former",
        widget=forms.RadioSelect,
    )

    def prepare(self) -> None:
        fields = "timezone shiftedImports { name canReread formerTimezone }"
        self.plant = self.context.node(str(self.id), "Plant", fields)
        self.fixed, self.back = {"plant": self.id}, reverse("plant_data", args=[self.id])
        self.lost = [each["name"] for each in self.plant["shiftedImports"] if not each["canReread"]]
        self.initial = {"keep": "present"}
        choices = {
            "present": f"In {self.plant['timezone']}: read them again",
            "former": "In the former zone: leave the readings as they are",
        }
        self.set_choices("keep", [{"id": key, "name": text} for key, text in choices.items()])

    def done(self, payload: Answer) -> HttpResponseBase:
        if not (ids := [each["id"] for each in payload["imports"]]):
            return redirect(self.back)
        # They are read in order, so the last ones tell when all are done.
        return redirect(progress_of(str(self.id), ids[-MAX_FOLLOWED:]))


class DiscardImport(RemovalForm):
    mutation, permission, button = "discardImport", Permission.OPERATE, "Discard it"
    text, success_message = "Nothing of it has been stored.", "The file was discarded."

    def prepare(self) -> None:
        data = self.load("Import", "name plant { id } questions { reason }")
        self.title = f"Discard {data['name']}?"
        if not data["questions"]:
            self.text = self.success_message = "This file waits for no answer."
        self.back = reverse("plant_data", args=[data["plant"]["id"]])


class RemoveMapping(RemovalForm):
    mutation, permission, title = "deleteMapping", Permission.CONFIGURE, "Remove this mapping?"
    text = "The readings that it brought stay. Pushes that need it will be refused."

    def prepare(self) -> None:
        plant = self.load("SavedMapping", "plant { id }")["plant"]
        self.back = reverse("plant_data", args=[plant["id"]])
