"""Recording that a device was replaced, and taking that back."""

from datetime import datetime

from django.http import HttpResponseBase
from django.urls import reverse

from sunwarden.sources.timestamps.zones import find_zone
from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import Answer
from sunwarden_api.console.templatetags.figures import day


class Replace(MutationForm):
    mutation, permission, payload_fields = "replaceEquipment", Permission.CONFIGURE, "remarks"
    button = "Record it"
    text = (
        "The new unit keeps this one's name, place and history. Its counters and its baseline "
        "start afresh on that day."
    )

    date = inputs.day("Day of the exchange", required=True)
    serial = inputs.text("New serial number", "Files may use this one or the old one.")
    maker = inputs.text("Maker")
    model = inputs.text("Model")
    warranty_end = inputs.day("Last day of the new warranty")
    ac_kw = inputs.number("Rated power, kW", "Only if it differs.")
    dc_kw = inputs.number("Installed power, kWp", "Only if the modules have changed.")
    capacity_kwh = inputs.number("Capacity, kWh", "Only if it differs.")
    old_serial = inputs.text("Old serial number", "Only if the register lacks it.")
    note = inputs.text("Note", rows=2)

    def prepare(self) -> None:
        fields = "name kind maker model plant { timezone }"
        item = self.context.node(str(self.id), "Equipment", fields)
        today = datetime.now(find_zone(item["plant"]["timezone"])).date()
        self.initial = {"date": today, "maker": item["maker"], "model": item["model"]}
        self.title, self.back = f"Replace {item['name']}", reverse("device", args=[self.id])
        if item["kind"] != "BATTERY":
            del self.fields["capacity_kwh"]

    def done(self, payload: Answer) -> HttpResponseBase:
        recorded = "Recorded. The plant is analysed again from that day."
        self.success_message = " ".join([recorded, *payload["remarks"]])
        return super().done(payload)


class Remove(RemovalForm):
    mutation, permission = "deleteReplacement", Permission.CONFIGURE
    text = "The register gets the old unit back, and the plant is analysed again from that day."

    def prepare(self) -> None:
        data = self.load("Replacement", "day equipment { id name }")
        self.title = f"Remove the replacement of {data['equipment']['name']} on {day(data['day'])}?"
        self.back = reverse("device", args=[data["equipment"]["id"]])
