"""The tracker of a whole plant, or of one piece of equipment."""

from dataclasses import asdict

from django.urls import reverse
from strawberry.utils.str_converters import to_camel_case

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm
from sunwarden_api.console.page_context import Answer
from sunwarden_kernels.pv_model import Tracker

_USUAL = asdict(Tracker())
_TRACKER = f"tracker {{ {' '.join(f'{name}: {to_camel_case(name)}' for name in _USUAL)} }}"


class _TrackerForm(MutationForm):
    permission = Permission.CONFIGURE
    success_message = "Saved. The plant is being analysed again."

    is_tracked = inputs.checkbox("The modules follow the sun", "On one horizontal axis.")
    max_angle = inputs.number("Largest rotation, °", "From the horizontal.")
    backtracks = inputs.checkbox("It backtracks", "So that the rows do not shade each other.")
    ground_cover = inputs.number("Ground cover", "The rows' width over their pitch, such as 0.35.")
    axis_azimuth = inputs.number("Direction of the axis, °", "Along the meridian is 180.")

    def show(self, tracker: Answer | None) -> None:
        self.initial = (tracker or _USUAL) | {"is_tracked": bool(tracker)}

    def tracker(self) -> Answer | None:
        figures = {to_camel_case(name): self.cleaned_data[name] for name in _USUAL}
        return figures if self.cleaned_data["is_tracked"] else None


class PlantTracker(_TrackerForm):
    mutation, title = "savePlant", "Tracker"
    text = "For all of the plant's modules. If some are fixed, set it on each tracked inverter."

    def prepare(self) -> None:
        plant = self.context.node(str(self.id), "Plant", f"settings {{ {_TRACKER} }}")
        self.show(plant["settings"]["tracker"])
        self.back = reverse("plant_settings", args=[self.id])

    def input(self) -> Answer:
        return {"id": self.id, "settings": {"tracker": self.tracker()}}


class EquipmentTracker(_TrackerForm):
    mutation = "saveEquipment"
    text = "For it and all below it. Until you change this, it has the tracker of what it feeds."

    def prepare(self) -> None:
        item = self.context.node(str(self.id), "Equipment", f"name kind {_TRACKER}")
        self._has_modules = item["kind"] != "TRACKER"
        self.show(item["tracker"])
        self.title, self.back = f"Tracker of {item['name']}", reverse("device", args=[self.id])

    def input(self) -> Answer:
        # An inherited tracker that was left as it is must not become its own.
        change = {
            "tracker": (tracker := self.tracker()),
            "isFixed": self._has_modules and not tracker,
        }
        return {"id": self.id} | (change if self.has_changed() else {})
