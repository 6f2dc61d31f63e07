"""Creating and changing plants and their equipment."""

from django import forms
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from strawberry.utils.str_converters import to_camel_case

from sunwarden.assets.sheet_rows import split_aliases
from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import Answer

_MODULE_HINT = "For I-V curves. A name from Settings → Module types."


class PlantForm(MutationForm):
    permission = Permission.CONFIGURE
    tab = "plant_settings"

    def prepare(self) -> None:
        self.plant = self.context.node(str(self.id), "Plant", "name timezone currency root { id }")
        self.zone, self.back = self.plant["timezone"], reverse(self.tab, args=[self.id])
        self.fixed = {"plant": self.id}


class _SiteForm(MutationForm):
    mutation, permission, payload_fields = "savePlant", Permission.CONFIGURE, "plant { id }"

    name = inputs.text("Name", required=True)
    portfolio = inputs.one_of("Portfolio", required=False)
    latitude = inputs.number("Latitude, °N", "South is negative.", required=True)
    longitude = inputs.number("Longitude, °E", "West is negative.", required=True)
    dc_kw = inputs.number(
        "Installed power, kWp", "For the performance ratio; else its equipment's sum."
    )
    ac_kw = inputs.number("Inverters' power, kW")
    export_limit_kw = inputs.number(
        "Export limit, kW", "If the grid connection has one. 0 allows no export."
    )
    tilt = inputs.number("Tilt, °", "From the horizontal.")
    azimuth = inputs.number("Azimuth, °", "South is 180.")
    tariff = inputs.number("Tariff a kWh", "To put a price on losses.")
    currency = inputs.text("Currency", "Such as EUR.")
    timezone = inputs.zone("The plant's own. Stamps with no offset are read in it.")

    def prepare(self) -> None:
        portfolios = self.context.all_nodes("portfolios", "id name")
        self.fields["portfolio"].required = must_choose = len(portfolios) > 1
        self.set_choices("portfolio", portfolios, "Choose one" if must_choose else None)


class NewPlant(_SiteForm):
    title, button, template = "Add a plant", "Continue", "onboarding/plant"

    def done(self, payload: Answer) -> HttpResponseBase:
        return redirect("upload", payload["plant"]["id"])


class ChangePlant(_SiteForm):
    title, sends_only_changes = "Site and size", True

    address = inputs.text("Address")
    contact = inputs.text("Contact at the site", "A name, and a phone number or email address.")
    technology = inputs.text("Module technology", "To compare degradation across the fleet.")
    module = inputs.text("Module type", _MODULE_HINT)

    def prepare(self) -> None:
        super().prepare()
        del self.fields["tariff"]
        root = self.load("Plant", "root { tilt azimuth module capacities { dcKw acKw } }")["root"]
        sizes = (root.pop("capacities") or [{}])[-1]
        self.initial |= root | {"dc_kw": sizes.get("dcKw"), "ac_kw": sizes.get("acKw")}
        self.back = reverse("plant_settings", args=[self.id])

    def done(self, payload: Answer) -> HttpResponseBase:
        if "timezone" in self.changed_data:
            plant = self.context.node(str(self.id), "Plant", "shiftedImports { id }")
            if plant["shiftedImports"]:
                self.back = reverse("reread_shifted", args=[self.id])
        return super().done(payload)


class AnalysisSettings(PlantForm):
    mutation, title, sends_only_changes = "savePlant", "Analysis", True
    text = "The plant's history is analysed again with these."

    sensitivity = inputs.one_of("Sensitivity", "Sensitivity", "How small a loss raises an alarm.")
    silence_minutes = inputs.count("Minutes of daylight without readings", "Before an alarm.")
    alert_value = inputs.number("Alert value of the indicators", "A quantile, such as 0.85.")
    neighbour_km = inputs.number("Neighbours within, km")
    warranty_rate = inputs.number("Warranty, % a year", "A loss is negative, such as -0.5.")
    degradation_filters = inputs.one_of("Filters for degradation", "DegradationFilterSet")
    typical_temperature = inputs.number(
        "Typical module temperature, °C",
        "The year's mean, weighted by irradiance. Else that of the first whole year of readings.",
    )
    cleaning_cost = inputs.number("Cost of one cleaning")
    unpaid_after_negative_hours = inputs.number(
        "Tariff unpaid from so many hours of negative prices",
        "In a row; 0 for any. Leave it empty if the plant earns the prices themselves.",
    )
    curtailment_lowers_ratio = inputs.checkbox("Curtailment lowers the performance ratio")

    def prepare(self) -> None:
        super().prepare()
        names = {to_camel_case(name): name for name in self.fields}
        data = self.context.node(str(self.id), "Plant", f"settings {{ {' '.join(names)} }}")
        self.initial, self.fixed = {names[n]: v for n, v in data["settings"].items()}, {}

    def input(self) -> Answer:
        return {"id": self.id, "settings": super().input()}


class Tariff(PlantForm):
    mutation, title = "setTariff", "Set a tariff"

    price = inputs.number("Price of a kWh", "Leave it empty to remove the tariff of that day.")
    valid_from = inputs.day("From", "Leave it empty for since ever.")
    kind = inputs.one_of(
        "For", "TariffKind", "Own use needs a grid or load meter, or no export.", required=False
    )


class Maintenance(PlantForm):
    mutation, permission, title = "createMaintenanceWindow", Permission.OPERATE, "Announce work"
    text = (
        "What it stops raises no alarm, and escalation waits. A contract excuses the downtime once "
        "someone has confirmed it. "
        "An insulation fault pages people only if it is still logged afterwards. "
        "An arc always pages."
    )

    equipment = inputs.one_of("On")
    reason = inputs.text("What the work is", required=True)
    start = inputs.moment("From", "In the plant's zone.", required=True)
    end = inputs.moment("Until", required=True)

    def prepare(self) -> None:
        super().prepare()
        items = self.context.all_nodes("equipment", "id name", of=str(self.id))
        self.set_choices("equipment", [self.plant["root"] | {"name": "The whole plant"}, *items])
        self.fixed = {}


class RemoveMaintenance(RemovalForm):
    mutation, permission, title = (
        "deleteMaintenanceWindow",
        Permission.OPERATE,
        "Take back this work?",
    )

    def prepare(self) -> None:
        data = self.load("MaintenanceWindow", "reason equipment { plant { id } }")
        self.text = f"{data['reason']}: its hours will be judged like any other."
        self.back = reverse("plant_settings", args=[data["equipment"]["plant"]["id"]])


class RemovePlant(MutationForm):
    mutation, permission, is_destructive = "deletePlant", Permission.CONFIGURE, True
    button, success_message = "Remove it for good", "The plant was removed."
    text = "All its readings and alarms go with it. This cannot be undone."

    name = inputs.text("Type its name", required=True)

    def prepare(self) -> None:
        self.title, self.initial = f"Remove {self.load('Plant')['name']}?", {}


class _Equipment(PlantForm):
    mutation, tab = "saveEquipment", "plant_equipment"

    name = inputs.text("Name", "After a rename, files may still use the old one.", required=True)
    kind = forms.ChoiceField(
        choices=[c for c in inputs.choices_of("EquipmentKind") if c[0] != "PLANT"]
    )
    parent_name = inputs.text("Feeds", "Its parent's name; else as its own says, in INV1/S1.")
    dc_kw = inputs.number("Installed power, kWp", "Else its children's sum.")
    ac_kw = inputs.number("Rated power, kW")
    role = forms.ChoiceField(
        label="A meter's role",
        required=False,
        choices=[("", "None"), *inputs.choices_of("MeterRole")],
    )
    capacity_kwh = inputs.number("A battery's capacity, kWh")
    string_count = inputs.count("Strings")
    module_count = inputs.count("Modules", "In series, for a string.")
    module = inputs.text("Module type", _MODULE_HINT)
    tilt = inputs.number("Tilt, °")
    azimuth = inputs.number("Azimuth, °")
    installed_on = inputs.day("First day in service")
    retired_on = inputs.day("First day out of service")
    maker = inputs.text("Maker")
    model = inputs.text("Model")
    serial = inputs.text("Serial number")
    warranty_end = inputs.day("Last day of the warranty")
    aliases = inputs.text("Aliases", "What else files call it, with semicolons between.")

    def clean_aliases(self) -> list[str]:
        return split_aliases(self.cleaned_data["aliases"])


class NewEquipment(_Equipment):
    title = "Add equipment"


class ChangeEquipment(_Equipment):
    # Sizes that are only its children's sums must not become its own.
    sends_only_changes = True

    sizes_from = inputs.day("The sizes hold from", "For a repowering. Empty corrects today's.")

    def prepare(self) -> None:
        data = self.load("Equipment", "parent { name }")
        self.initial["parent_name"] = data["parent"] and data["parent"]["name"]
        self.initial["aliases"] = "; ".join(data["aliases"])
        self.title, self.back = f"Change {data['name']}", reverse("device", args=[self.id])


class MergeEquipment(MutationForm):
    mutation, permission, is_destructive = "mergeEquipment", Permission.CONFIGURE, True
    payload_fields, button = "equipment { id name }", "Merge them"
    text = (
        "For one device that is listed twice. The other piece takes this one's readings, parts, "
        "alarms, events and curves, and its name as an alias. This cannot be undone."
    )

    into = inputs.one_of("Into")
    force = inputs.checkbox("Even though their readings differ", "The later import's are kept.")

    def prepare(self) -> None:
        data = self.load("Equipment", "name kind isDeclared plant { id }")
        self.title, self.back = f"Merge {data['name']}", reverse("device", args=[self.id])
        items = self.context.all_nodes("equipment", "id name kind", of=data["plant"]["id"])
        # The kind of equipment that was only met in a file is a guess.
        others = [i for i in items if i["kind"] == data["kind"] or not data["isDeclared"]]
        others.sort(key=lambda item: item["kind"] != data["kind"])
        self.set_choices("into", [i for i in others if i["id"] != self.id], "Choose one")
        # It is offered only once a merge has been refused.
        if not self.is_bound:
            del self.fields["force"]

    def done(self, payload: Answer) -> HttpResponseBase:
        kept = payload["equipment"]
        self.success_message = f"It is now part of {kept['name']}. The plant is analysed again."
        self.back = reverse("device", args=[kept["id"]])
        return super().done(payload)


class ConfirmEstimates(PlantForm):
    mutation, tab = "confirmEstimates", "plant_equipment"
    title, button = "Confirm all estimates?", "Confirm"
    text = (
        "The estimated figures are saved as if you had entered them, and the plant is analysed "
        "again. A device that has always been weak is estimated too small, which hides its loss."
    )
    success_message = "Confirmed. The plant is being analysed again."


class ConfirmEstimate(MutationForm):
    mutation, permission, button = "confirmEstimates", Permission.CONFIGURE, "Confirm"
    success_message = ConfirmEstimates.success_message

    def prepare(self) -> None:
        data = self.load("Equipment", "name plant { id } estimate { summary }")
        plant, estimate = data["plant"]["id"], data["estimate"]
        self.title = f"Confirm the estimate for {data['name']}?"
        self.text = "It has no estimate left to confirm."
        if estimate:
            self.text = f"Estimated: {estimate['summary']}. {ConfirmEstimates.text}"
        self.fixed = {"plant": plant, "equipment": [self.id]}
        self.back = reverse("plant_equipment", args=[plant])
        self.links = {"Enter other figures": reverse("change_equipment", args=[self.id])}


class ImportEquipment(PlantForm):
    mutation, payload_fields, tab = (
        "importEquipment",
        "equipment { id } warnings",
        "plant_equipment",
    )
    title, button = "Import a list of equipment", "Import"
    text = (
        "A spreadsheet with a row for each: name, kind, parent, dc_kw, ac_kw, strings, modules, "
        "maker, model, serial, warranty end."
    )

    file = forms.FileField(label="The list", help_text="A blank cell changes nothing.")
    sheet = inputs.text("Sheet", "Of a workbook that has several.")
    member = inputs.text("File in the archive")
    header_row = inputs.count("Row of the column names")
    decimal = inputs.text("Decimal mark", "A point or a comma, if the file leaves it open.")
    separator = inputs.text("Separator")
    encoding = inputs.text("Encoding")

    def done(self, payload: Answer) -> HttpResponseBase:
        self.success_message = " ".join(
            [f"{len(payload['equipment']):,} rows were read.", *payload["warnings"]]
        )
        return super().done(payload)


class ImportEvents(PlantForm):
    mutation, permission, tab = "importEvents", Permission.PUSH, "plant_data"
    payload_fields = "rowsRead setAside { count reason } warnings"
    title, button = "Import an event log", "Import"

    file = forms.FileField(
        label="The log", help_text="With a time, a device and a code or message."
    )

    def done(self, payload: Answer) -> HttpResponseBase:
        aside = [f"Set aside: {each['count']:,}, {each['reason']}." for each in payload["setAside"]]
        read = f"{payload['rowsRead']:,} rows were read."
        self.success_message = " ".join([read, *aside, *payload["warnings"]])
        return super().done(payload)


class DeleteReadings(PlantForm):
    mutation, permission, tab, is_destructive = (
        "deleteReadings",
        Permission.OPERATE,
        "plant_data",
        True,
    )
    payload_fields, title, button = "import { deletedReadings }", "Delete readings", "Delete them"
    text = "Results and alarms follow. An administrator can undo it in the list of imports."

    equipment = inputs.one_of("Of", hint="With all that is below it.")
    quantity = forms.ChoiceField(
        label="Quantity",
        required=False,
        choices=[("", "All"), *inputs.choices_of("Quantity")],
    )
    start = inputs.moment("From", "In the plant's zone.", required=True)
    end = inputs.moment("Until", "A reading at this very time stays.", required=True)

    def prepare(self) -> None:
        super().prepare()
        items = self.context.all_nodes("equipment", "id name", of=str(self.id))
        self.set_choices("equipment", [self.plant["root"] | {"name": "The whole plant"}, *items])

    def done(self, payload: Answer) -> HttpResponseBase:
        self.success_message = f"Readings deleted: {payload['import']['deletedReadings']:,}."
        return super().done(payload)
