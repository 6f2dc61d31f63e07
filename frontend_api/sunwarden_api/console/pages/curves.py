"""I-V curves: a plant's, one of them, and their upload."""

from datetime import datetime

from django import forms
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.fragments import CURVE_ROW, PLANT
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.pages.module_types import MODULE_HINT
from sunwarden_api.console.pages.plants import plant_of, render_tab

_POINTS = "{ isc voc imp vmp pmp fillFactor }"
_CURVE = f"""label fileName author measuredAt irradiance temperature isPending points {{ voltages }}
  irradianceSource temperatureSource
  equipment {{ id name plant {{ {PLANT} }} }} explains {{ id summary }}
  besideSiblings {{ power current voltage fillFactor addedResistance siblings {{ id }} }}
  diagnosis {{
    measured {_POINTS} expected {_POINTS} atStc {_POINTS} module modules strings notes judged
    seriesResistance addedResistance shuntResistance shareOfNameplate meetsWarranty warrantedShare
    substringsBypassed missingStrings findings {{ shape evidence causes check }}
  }}"""
_ROWS = {"measured": "Measured", "expected": "Expected", "atStc": "At STC"}


@page
def curves(context: PageContext, id: str) -> HttpResponse:
    fields = f"curves(first: 50, after: $after) {{ {PAGE_INFO} nodes {{ {CURVE_ROW} }} }}"
    plant = plant_of(context, id, fields, "$after: String", after=context.parameter("after"))
    return render_tab(context, "curves", plant)


@page
def curve(context: PageContext, id: str) -> HttpResponse:
    curve = context.node(id, "Curve", _CURVE)
    diagnosis, item = curve["diagnosis"] or {}, curve["equipment"]
    points = [(name, diagnosis[key]) for key, name in _ROWS.items() if diagnosis.get(key)]
    title = f"I-V curve of {item['name']}"
    return context.render("curve", title, curve=curve, plant=item["plant"], points=points)


class _Conditions(MutationForm):
    permission = Permission.OPERATE

    irradiance = inputs.number("Irradiance, W/m²", "In the modules' plane.")
    temperature = inputs.number("Cell temperature, °C")
    module = inputs.text("Module type", f"{MODULE_HINT} Empty for the equipment's.")
    modules = inputs.count("Modules in series")
    strings = inputs.count("Strings in parallel")
    measured_at = inputs.moment("Traced at", "In the plant's zone.")


class Upload(_Conditions):
    mutation, payload_fields = "uploadCurves", "curves { id } warnings"
    title, button = "Upload I-V curves", "Upload and diagnose"
    text = "What you leave empty is taken from the file, or else from the plant's sensors."
    field_order = ["file", "equipment"]

    file = forms.FileField(
        label="The tracer's file", help_text="With one curve or many; 10 MB at most."
    )
    equipment = inputs.one_of(
        "What was traced", hint="For a file of many strings, choose what is above them."
    )

    def prepare(self) -> None:
        plant = plant_of(self.context, str(self.id))
        kinds = "filter: { kinds: [INVERTER, MPPT, COMBINER, STRING, MODULE] }"
        items = self.context.all_nodes("equipment", "id name", kinds, of=plant["id"])
        self.set_choices(
            "equipment", [plant["root"] | {"name": "As the file's labels say"}, *items]
        )
        self.initial, self.fixed = {"equipment": self.context.parameter("equipment")}, {}
        self.zone, self.back = plant["timezone"], reverse("plant_curves", args=[self.id])

    def done(self, payload: Answer) -> HttpResponseBase:
        curves, warnings = payload["curves"], payload["warnings"]
        onward = reverse("curve", args=[curves[0]["id"]]) if len(curves) == 1 else self.back
        if warnings:
            # A page of their own, since one with pending curves soon loads itself again.
            shown = {"warnings": warnings, "count": len(curves), "onward": onward}
            return self.context.render("curves_uploaded", "Some curves were left out", 200, **shown)
        if len(curves) > 1:
            messages.success(self.context.request, f"{len(curves)} curves were stored.")
        return redirect(onward)


class Correct(_Conditions):
    mutation, title, button = "updateCurve", "Correct the conditions", "Save and diagnose again"
    # What was not touched stays as the file had it.
    sends_only_changes = True
    text = "An irradiance or a temperature that you empty counts as not known."

    use_sensors = inputs.checkbox(
        "Use the plant's sensors", "For an empty irradiance or temperature, at the time given here."
    )

    def prepare(self) -> None:
        curve = self.load("Curve", "equipment { plant { timezone } }")
        self.fields["measured_at"].required = True
        self.initial["measured_at"] = datetime.fromisoformat(curve["measuredAt"]).replace(
            second=0, microsecond=0
        )
        self.zone, self.back = (
            curve["equipment"]["plant"]["timezone"],
            reverse("curve", args=[self.id]),
        )
        self.links = {"Remove this curve": reverse("remove_curve", args=[self.id])}


class Remove(RemovalForm):
    mutation, permission, title = "deleteCurve", Permission.OPERATE, "Remove this curve?"
    text = "An alarm that rests on it alone is withdrawn."

    def prepare(self) -> None:
        plant = self.load("Curve", "equipment { plant { id } }")["equipment"]["plant"]
        self.back = reverse("plant_curves", args=[plant["id"]])
