"""The repair queue, what faults have cost, and which monitoring pays."""

from django import forms
from django.http import HttpResponseBase
from strawberry.utils.str_converters import to_camel_case

from sunwarden.errors import InputError
from sunwarden_api.console import inputs
from sunwarden_api.console.files import FILE, download
from sunwarden_api.console.fragments import REPAIR_ROW
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.pages.plants import plant_of, render_tab

_PRIORITY = "{ failures lostKwh downtimeCost repairCost costPerKwp hoursToDetect hoursToRespond }"
_PRIORITIES = f"""costPriorities {{
  currency notes total {_PRIORITY} modes {{ mode {{ name }} priority {_PRIORITY} }}
}}"""
_QUEUE = f"""query ($after: String) {{ {_PRIORITIES}
  guessRecord {{ findings guesses right shareRight }} repairQueue {{
  currency notes repairs(first: 50, after: $after) {{ {PAGE_INFO} nodes {{ {REPAIR_ROW} }} }}
  visits(first: 20) {{ nodes {{
    plant {{ id name }} safetyRank lostMoneyPerDay cost paybackDays repairCount
  }} }}
}} }}"""
_FMEA = """fmea { monitoring notes rows {
  mode { name description } occurrence detection performance safety performanceRpn safetyRpn
} }"""
_OUTCOME = "{ chanceOfBest undetectedCost { value } netPresentValue { value low high } }"
_STUDY = f"""notes scenario {{ currency years discountRate kwp monitoring }}
  solutions {{ solution price base {_OUTCOME} extended {_OUTCOME} }}"""


class _Assumptions(forms.Form):
    years = inputs.count("Years")
    discount_rate = inputs.number("Discount rate", "Such as 0.04.")
    tariff = inputs.number("Tariff a kWh")
    module_kw = inputs.number("Module, kWp", "Such as 0.3.")
    modules = inputs.count("Modules")
    strings = inputs.count("Strings")
    peak_sun_hours = inputs.number("kWh a day on each kWp")
    self_consumption = inputs.number("Share used on site", "Such as 0.3.")
    retail_price = inputs.number("Retail price a kWh")

    def scenario(self) -> Answer:
        self.is_valid()
        return {to_camel_case(n): v for n, v in self.cleaned_data.items() if v is not None}


@page
def repairs(context: PageContext) -> HttpResponseBase:
    if context.parameter("download"):
        export = f"{{ repairQueue {{ export(format: XLSX) {FILE} }} }}"
        return download(context.execute(export)["repairQueue"]["export"])
    data = context.execute(_QUEUE, after=context.parameter("after"))
    queue, costs = data["repairQueue"], data["costPriorities"]
    return context.render(
        "repairs", "Repairs", queue=queue, costs=costs, record=data["guessRecord"]
    )


@page
def economics(context: PageContext, id: str) -> HttpResponseBase:
    plant, form = plant_of(context, id, _PRIORITIES), _Assumptions(context.request.GET)

    def study(fields: str) -> Answer:
        selection = f"study(scenario: $scenario) {{ {fields} }}"
        return context.node(
            id, "Plant", selection, "$scenario: ScenarioInput", scenario=form.scenario()
        )

    if context.parameter("download"):
        return download(study(f"export(format: XLSX) {FILE}")["study"]["export"])
    data: Answer = {}
    try:
        data |= context.node(id, "Plant", _FMEA)
        data |= study(_STUDY)
    except InputError as error:
        data["refusal"] = str(error)
    more = {"form": form, "scenario": form.scenario(), "costs": plant["costPriorities"]}
    return render_tab(context, "economics", plant, **data, **more)
