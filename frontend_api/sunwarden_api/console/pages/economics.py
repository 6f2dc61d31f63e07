"""The repair queue, what faults have cost, and which monitoring pays."""

from django import forms
from django.http import HttpResponseBase
from strawberry.utils.str_converters import to_camel_case

from sunwarden.errors import InputError
from sunwarden_api.console import mutation_forms
from sunwarden_api.console.files import FILE, download
from sunwarden_api.console.fragments import REPAIR_ROW
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.pages.plants import plant_of, show_tab

_PRIORITY = "{ failures lostKwh downtimeCost repairCost costPerKwp hoursToDetect hoursToRespond }"
_PRIORITIES = f"""costPriorities {{
  currency notes total {_PRIORITY} modes {{ mode {{ name }} priority {_PRIORITY} }}
}}"""
_QUEUE = f"""query ($after: String) {{ {_PRIORITIES} repairQueue {{
  currency notes repairs(first: 50, after: $after) {{ {PAGE_INFO} nodes {{ {REPAIR_ROW} }} }}
  visits(first: 20) {{ nodes {{
    plant {{ id name }} safetyRank lostMoneyPerDay cost paybackDays repairs {{ safetyRank }}
  }} }}
}} }}"""
_FMEA = """fmea { monitoring notes rows {
  mode { name description } occurrence detection performance safety performanceRpn safetyRpn
} }"""
_OUTCOME = "{ chanceOfBest undetectedCost { value } netPresentValue { value low high } }"
_STUDY = f"""notes scenario {{ currency years discountRate kwp monitoring }}
  solutions {{ solution price base {_OUTCOME} extended {_OUTCOME} }}"""


class _Assumptions(forms.Form):
    years = mutation_forms.count("Years")
    discount_rate = mutation_forms.number("Discount rate", "Such as 0.04.")
    tariff = mutation_forms.number("Tariff a kWh")
    module_kw = mutation_forms.number("Module, kWp", "Such as 0.3.")
    modules = mutation_forms.count("Modules")
    strings = mutation_forms.count("Strings")
    peak_sun_hours = mutation_forms.number("kWh a day on each kWp")
    self_consumption = mutation_forms.number("Share used on site", "Such as 0.3.")
    retail_price = mutation_forms.number("Retail price a kWh")

    def scenario(self) -> Answer:
        self.is_valid()
        return {to_camel_case(n): v for n, v in self.cleaned_data.items() if v is not None}


@page
def repairs(visit: PageContext) -> HttpResponseBase:
    if visit.given("download"):
        export = f"{{ repairQueue {{ export(format: XLSX) {FILE} }} }}"
        return download(visit.ask(export)["repairQueue"]["export"])
    found = visit.ask(_QUEUE, after=visit.given("after"))
    queue, costs = found["repairQueue"], found["costPriorities"]
    return visit.show("repairs", "Repairs", queue=queue, costs=costs)


@page
def economics(visit: PageContext, id: str) -> HttpResponseBase:
    plant, form = plant_of(visit, id, _PRIORITIES), _Assumptions(visit.request.GET)

    def study(fields: str) -> Answer:
        asked = f"study(scenario: $scenario) {{ {fields} }}"
        return visit.node(id, "Plant", asked, "$scenario: ScenarioInput", scenario=form.scenario())

    if visit.given("download"):
        return download(study(f"export(format: XLSX) {FILE}")["study"]["export"])
    found: Answer = {}
    try:
        found |= visit.node(id, "Plant", _FMEA)
        found |= study(_STUDY)
    except InputError as error:
        found["refusal"] = str(error)
    more = {"form": form, "scenario": form.scenario(), "costs": plant["costPriorities"]}
    return show_tab(visit, "economics", plant, **found, **more)
