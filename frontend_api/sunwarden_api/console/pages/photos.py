"""The forms that add, caption and delete a work order's photos."""

from django import forms
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm

_CAPTION_HINT = "A client may read it once the work is done."


class _PhotoForm(MutationForm):
    permission = Permission.WORK

    def lead_back_to(self, order_id: str) -> None:
        """Lead back to the job's page if the form was reached from there, else to the order's."""
        is_of_job = self.context.parameter("job") or not self.context.actor.is_staff
        self.back = reverse("job" if is_of_job else "work_order", args=[order_id]) + "#photos"


class Add(_PhotoForm):
    mutation, title, button = "addWorkPhoto", "Add a photo", "Add it"
    success_message = "The photo is added."

    file = forms.FileField(label="Photo", widget=forms.FileInput({"accept": "image/*"}))
    caption = inputs.text("Caption", _CAPTION_HINT)

    def prepare(self) -> None:
        self.lead_back_to(self.context.node(str(self.id), "WorkOrder", "")["id"])


class _StoredPhotoForm(_PhotoForm):
    template = "work/photo"

    def prepare(self) -> None:
        self.photo = self.load("WorkPhoto", "caption path width height workOrder { id }")
        self.lead_back_to(self.photo["workOrder"]["id"])


class Caption(_StoredPhotoForm):
    mutation, title = "updateWorkPhoto", "Photo"

    caption = inputs.text("Caption", _CAPTION_HINT)

    def prepare(self) -> None:
        super().prepare()
        job = "?job=1" * bool(self.context.parameter("job"))
        self.links = {"Delete this photo": reverse("remove_photo", args=[self.id]) + job}


class Remove(_StoredPhotoForm):
    mutation, title, is_destructive = "deleteWorkPhoto", "Delete this photo?", True
    button, success_message = "Delete it", "The photo is deleted."
