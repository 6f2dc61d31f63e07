"""Module types: an organization's datasheets, and a search of the CEC library."""

from django import forms
from django.http import HttpResponse
from django.urls import reverse
from strawberry.utils.str_converters import to_snake_case

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import PageContext, page

MODULE_HINT = "A name from Settings → Module types."
_FIGURES = "name isc voc imp vmp cells bypassDiodes iscCoefficient vocCoefficient"
_SEARCH = f"query ($search: String!) {{ libraryModules(search: $search) {{ power {_FIGURES} }} }}"


@page
def module_types(context: PageContext) -> HttpResponse:
    own = context.all_nodes("moduleTypes", f"id rating {{ power {_FIGURES} }}")
    search = context.parameter("search")
    return context.render(
        "settings/module_types",
        "Module types",
        datasheets=[each["rating"] | {"id": each["id"]} for each in own],
        search=search,
        found=context.execute(_SEARCH, search=search)["libraryModules"] if search else [],
    )


class Datasheet(MutationForm):
    mutation, permission, back = "saveModuleType", Permission.ADMINISTER, "module_types"
    title = "Add a datasheet"
    text = "Give one module's figures at STC: 1,000 W/m² and 25 °C, not NOCT or NMOT."

    name = inputs.text("Name", "As equipment and tracers' files call it.", required=True)
    power = inputs.number("Rated power, W", "Only to check the other figures.")
    isc = inputs.number("Short-circuit current Isc, A", required=True)
    voc = inputs.number("Open-circuit voltage Voc, V", required=True)
    imp = inputs.number("Current at maximum power Imp, A", required=True)
    vmp = inputs.number("Voltage at maximum power Vmp, V", required=True)
    isc_coefficient = inputs.number(
        "Temperature coefficient of Isc, %/K", "Such as 0.05.", required=True
    )
    voc_coefficient = inputs.number(
        "Temperature coefficient of Voc, %/K", "Such as -0.27.", required=True
    )
    cells = inputs.count("Cells", "Such as 60, or 144 for half-cut cells.", required=True)
    bypass_diodes = inputs.count("Bypass diodes", "Empty for the usual number.")

    def prepare(self) -> None:
        if not self.id:
            self.initial = {"name": self.context.parameter("name")}
            return
        rating = self.context.node(self.id, "ModuleType", f"rating {{ {_FIGURES} }}")["rating"]
        self.initial = {to_snake_case(name): value for name, value in rating.items()}
        # Equipment refers to it by its name, so another name would be another type.
        del self.fields["name"]
        self.title, self.fixed = rating["name"], {"name": rating["name"]}
        self.links = {"Remove this datasheet": reverse("remove_module_type", args=[self.id])}

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        taken = {each["name"].lower() for each in self.context.all_nodes("moduleTypes", "name")}
        if name.lower() in taken:
            raise forms.ValidationError("There is a datasheet of this name. Change it in the list.")
        return name


class Remove(RemovalForm):
    mutation, permission, back = "deleteModuleType", Permission.ADMINISTER, "module_types"
    kind, title = "ModuleType", "Remove {}?"
    text = "Curves that name it are diagnosed again without it."
