"""Creating and changing plants and their equipment."""

import calendar
from datetime import datetime
from zoneinfo import ZoneInfo

from django import forms
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from strawberry.utils.str_converters import to_camel_case

from sunwarden.tenants.access import Permission
from sunwarden_api.console import mutation_forms
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import Answer

_MODULE_HINT = "A name from the CEC library, for I-V curves."


class _OfAPlant(MutationForm):
    right = Permission.CONFIGURE
    tab = "plant_settings"

    def prepare(self) -> None:
        self.plant = self.visit.node(str(self.id), "Plant", "name timezone currency root { id }")
        self.zone, self.back = self.plant["timezone"], reverse(self.tab, args=[self.id])
        self.fixed = {"plant": self.id}


class _Place(MutationForm):
    mutation, right, answer = "savePlant", Permission.CONFIGURE, "plant { id }"

    name = mutation_forms.text("Name", required=True)
    portfolio = mutation_forms.one_of("Portfolio", required=False)
    latitude = mutation_forms.number("Latitude, °N", "South is negative.", required=True)
    longitude = mutation_forms.number("Longitude, °E", "West is negative.", required=True)
    dc_kw = mutation_forms.number(
        "Installed power, kWp", "For the performance ratio; else its equipment's sum."
    )
    ac_kw = mutation_forms.number("Inverters' power, kW")
    tilt = mutation_forms.number("Tilt, °", "From the horizontal.")
    azimuth = mutation_forms.number("Azimuth, °", "South is 180.")
    tariff = mutation_forms.number("Tariff a kWh", "To put a price on losses.")
    currency = mutation_forms.text("Currency", "Such as EUR.")
    timezone = mutation_forms.zone("The plant's own. Stamps with no offset are read in it.")

    def prepare(self) -> None:
        portfolios = self.visit.every("portfolios", "id name")
        self.fields["portfolio"].required = must_choose = len(portfolios) > 1
        self.offer("portfolio", portfolios, "Choose one" if must_choose else None)


class NewPlant(_Place):
    title, button, template = "Add a plant", "Continue", "onboarding/plant"

    def done(self, payload: Answer) -> HttpResponseBase:
        return redirect("upload", payload["plant"]["id"])


class ChangePlant(_Place):
    title, sends_only_changes = "Site and size", True

    technology = mutation_forms.text(
        "Module technology", "To compare degradation across the fleet."
    )
    module = mutation_forms.text("Module type", _MODULE_HINT)

    def prepare(self) -> None:
        super().prepare()
        del self.fields["tariff"]
        root = self.load("Plant", "root { tilt azimuth module capacities { dcKw acKw } }")["root"]
        sizes = (root.pop("capacities") or [{}])[-1]
        self.initial |= root | {"dc_kw": sizes.get("dcKw"), "ac_kw": sizes.get("acKw")}
        self.back = reverse("plant_settings", args=[self.id])


class Tune(_OfAPlant):
    mutation, title, sends_only_changes = "savePlant", "Analysis", True
    text = "The plant's history is analysed again with these."

    sensitivity = mutation_forms.one_of(
        "Sensitivity", "Sensitivity", "How small a loss raises an alarm."
    )
    silence_minutes = mutation_forms.count(
        "Minutes of daylight without readings", "Before an alarm."
    )
    alert_value = mutation_forms.number(
        "Alert value of the indicators", "A quantile, such as 0.85."
    )
    neighbour_km = mutation_forms.number("Neighbours within, km")
    warranty_rate = mutation_forms.number("Warranty, % a year", "A loss is negative, such as -0.5.")
    degradation_filters = mutation_forms.one_of("Filters for degradation", "DegradationFilterSet")
    cleaning_cost = mutation_forms.number("Cost of one cleaning")

    def prepare(self) -> None:
        super().prepare()
        names = {to_camel_case(name): name for name in self.fields}
        found = self.visit.node(str(self.id), "Plant", f"settings {{ {' '.join(names)} }}")
        self.initial, self.fixed = {names[n]: v for n, v in found["settings"].items()}, {}

    def input(self) -> Answer:
        return {"id": self.id, "settings": super().input()}


class Tariff(_OfAPlant):
    mutation, title = "setTariff", "Set a tariff"

    price = mutation_forms.number(
        "Price of a kWh", "Leave it empty to remove the tariff of that day."
    )
    valid_from = mutation_forms.day("From", "Leave it empty for since ever.")


class Budget(_OfAPlant):
    mutation, title = "setBudget", "Budget"
    text = "What the plant should produce in each month."

    def prepare(self) -> None:
        super().prepare()
        year = datetime.now(ZoneInfo(self.zone)).year
        months = self.visit.node(str(self.id), "Plant", f"budget(year: {year}) {{ budgetKwh }}")
        for name, month in zip(calendar.month_name[1:], months["budget"], strict=True):
            self.fields[name] = mutation_forms.number(f"{name}, kWh", required=True)
            self.initial[name] = month["budgetKwh"]
        self.fields["year"] = mutation_forms.count(
            "Only for the year", "Else for every year with none of its own."
        )

    def input(self) -> Answer:
        kwh = [self.cleaned_data[name] for name in calendar.month_name[1:]]
        return self.fixed | {"kwh": kwh, "year": self.cleaned_data["year"]}


class Maintenance(_OfAPlant):
    mutation, right, title = "createMaintenanceWindow", Permission.OPERATE, "Announce work"
    text = (
        "What it stops raises no alarm and does not count against availability, and escalation "
        "waits. An insulation fault pages people only if it is still logged afterwards. "
        "An arc always pages."
    )

    equipment = mutation_forms.one_of("On")
    reason = mutation_forms.text("What the work is", required=True)
    start = mutation_forms.moment("From", "In the plant's zone.", required=True)
    end = mutation_forms.moment("Until", required=True)

    def prepare(self) -> None:
        super().prepare()
        items = self.visit.every("equipment", "id name", of=str(self.id))
        self.offer("equipment", [self.plant["root"] | {"name": "The whole plant"}, *items])
        self.fixed = {}


class RemoveMaintenance(RemovalForm):
    mutation, right, title = "deleteMaintenanceWindow", Permission.OPERATE, "Take back this work?"

    def prepare(self) -> None:
        found = self.load("MaintenanceWindow", "reason equipment { plant { id } }")
        self.text = f"{found['reason']}: its hours will be judged like any other."
        self.back = reverse("plant_settings", args=[found["equipment"]["plant"]["id"]])


class RemovePlant(MutationForm):
    mutation, right, is_grave = "deletePlant", Permission.CONFIGURE, True
    button, said = "Remove it for good", "The plant was removed."
    text = "All its readings and alarms go with it. This cannot be undone."

    name = mutation_forms.text("Type its name", required=True)

    def prepare(self) -> None:
        self.title, self.initial = f"Remove {self.load('Plant')['name']}?", {}


class _Equipment(_OfAPlant):
    mutation, tab = "saveEquipment", "plant_equipment"

    name = mutation_forms.text("Name", "As files and pushes call it.", required=True)
    kind = forms.ChoiceField(
        choices=[c for c in mutation_forms.choices_of("EquipmentKind") if c[0] != "PLANT"]
    )
    parent_name = mutation_forms.text(
        "Feeds", "Its parent's name; else as its own says, in INV1/S1."
    )
    dc_kw = mutation_forms.number("Installed power, kWp", "Else its children's sum.")
    ac_kw = mutation_forms.number("Rated power, kW")
    string_count = mutation_forms.count("Strings")
    module_count = mutation_forms.count("Modules", "In series, for a string.")
    module = mutation_forms.text("Module type", _MODULE_HINT)
    tilt = mutation_forms.number("Tilt, °")
    azimuth = mutation_forms.number("Azimuth, °")
    installed_on = mutation_forms.day("First day in service")
    retired_on = mutation_forms.day("First day out of service")


class NewEquipment(_Equipment):
    title = "Add equipment"


class ChangeEquipment(_Equipment):
    # Sizes that are only its children's sums must not become its own.
    sends_only_changes = True

    sizes_from = mutation_forms.day(
        "The sizes hold from", "For a repowering. Empty corrects today's."
    )

    def prepare(self) -> None:
        found = self.load("Equipment", "parent { name }")
        self.initial["parent_name"] = found["parent"] and found["parent"]["name"]
        self.title, self.back = f"Change {found['name']}", reverse("device", args=[self.id])


class ImportEquipment(_OfAPlant):
    mutation, answer, tab = "importEquipment", "equipment { id } warnings", "plant_equipment"
    title, button = "Import a list of equipment", "Import"
    text = "A spreadsheet with a row for each: name, kind, parent, dc_kw, ac_kw, strings, modules."

    file = forms.FileField(label="The list", help_text="A blank cell changes nothing.")

    def done(self, payload: Answer) -> HttpResponseBase:
        self.said = " ".join(
            [f"{len(payload['equipment']):,} rows were read.", *payload["warnings"]]
        )
        return super().done(payload)


class ImportEvents(_OfAPlant):
    mutation, right, tab = "importEvents", Permission.PUSH, "plant_data"
    answer = "rowsRead setAside { count reason } warnings"
    title, button = "Import an event log", "Import"

    file = forms.FileField(
        label="The log", help_text="With a time, a device and a code or message."
    )

    def done(self, payload: Answer) -> HttpResponseBase:
        aside = [f"Set aside: {each['count']:,}, {each['reason']}." for each in payload["setAside"]]
        read = f"{payload['rowsRead']:,} rows were read."
        self.said = " ".join([read, *aside, *payload["warnings"]])
        return super().done(payload)


class DeleteReadings(_OfAPlant):
    mutation, right, tab, is_grave = "deleteReadings", Permission.OPERATE, "plant_data", True
    answer, title, button = "import { deletedReadings }", "Delete readings", "Delete them"
    text = "Results and alarms follow. An administrator can undo it in the list of imports."

    equipment = mutation_forms.one_of("Of", hint="With all that is below it.")
    quantity = forms.ChoiceField(
        label="Quantity",
        required=False,
        choices=[("", "All"), *mutation_forms.choices_of("Quantity")],
    )
    start = mutation_forms.moment("From", "In the plant's zone.", required=True)
    end = mutation_forms.moment("Until", "A reading at this very time stays.", required=True)

    def prepare(self) -> None:
        super().prepare()
        items = self.visit.every("equipment", "id name", of=str(self.id))
        self.offer("equipment", [self.plant["root"] | {"name": "The whole plant"}, *items])

    def done(self, payload: Answer) -> HttpResponseBase:
        self.said = f"Readings deleted: {payload['import']['deletedReadings']:,}."
        return super().done(payload)


class UndoImport(RemovalForm):
    mutation, right, button, said = "undoImport", Permission.CONFIGURE, "Undo it", "It was undone."
    text = "The readings will be as if it had never come. What came later stays."

    force = mutation_forms.tick("Even if later readings are lost")

    def prepare(self) -> None:
        found = self.load("Import", "name deletedReadings plant { id }")
        self.title = f"Undo the import of {found['name']}?"
        if found["deletedReadings"]:
            self.title, self.text = "Undo this deletion?", f"{found['name']}. {self.text}"
        self.back = reverse("plant_data", args=[found["plant"]["id"]])
        # It is offered only once an undo has been refused.
        if not self.is_bound:
            del self.fields["force"]


class RetryImport(MutationForm):
    mutation, right, button = "retryImport", Permission.OPERATE, "Try again"
    text = "The file was kept. Its values will replace those that are stored for the same times."

    def prepare(self) -> None:
        found = self.load("Import", "name plant { id }")
        self.title, self._plant_id = f"Import {found['name']} again?", found["plant"]["id"]
        self.back = reverse("plant_data", args=[self._plant_id])

    def done(self, payload: Answer) -> HttpResponseBase:
        return redirect(f"{reverse('progress', args=[self._plant_id])}?import={self.id}")


class RemoveMapping(RemovalForm):
    mutation, right, title = "deleteMapping", Permission.CONFIGURE, "Remove this mapping?"
    text = "The readings that it brought stay. Pushes that need it will be refused."

    def prepare(self) -> None:
        plant = self.load("SavedMapping", "plant { id }")["plant"]
        self.back = reverse("plant_data", args=[plant["id"]])
