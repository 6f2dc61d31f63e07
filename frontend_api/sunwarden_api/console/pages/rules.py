"""A plant's own rules, and its table of status codes."""

from django import forms
from django.http import HttpResponse
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.console.pages.plants import plant_of, render_tab
from sunwarden_api.console.templatetags.figures import channel_title
from sunwarden_kernels.glossary import Quantity

_CODES = "statusTables statusCodes { code text meaning isOwn firstSeenOn lastSeenOn }"
_RULES = """alarmRules {
  id name channel above below unit minutes daylightOnly kind severity equipmentCount
  equipment { name kind }
}"""
_AGAIN = "Saved. The plant is being analysed again."
# A table may have come from a column that holds no codes at all.
MAX_CODES_SHOWN = 200


@page
def rules(context: PageContext, id: str) -> HttpResponse:
    plant = plant_of(context, id, f"{_RULES} {_CODES}")
    codes = plant["statusCodes"]
    unexplained = [code for code in codes if not code["meaning"]]
    explained = [c for c in codes if c["meaning"] and (c["isOwn"] or c["lastSeenOn"])]
    shown = [*unexplained[:MAX_CODES_SHOWN], *explained]
    return render_tab(context, "rules", plant, codes=shown, unexplained=len(unexplained))


class NewRule(MutationForm):
    mutation, permission, title = "saveAlarmRule", Permission.CONFIGURE, "New rule"
    text = "It is applied to the plant's history too. Breaches that are long past page nobody."
    success_message = _AGAIN

    name = inputs.text("Name", "Its alarms quote it.", required=True)
    channel = inputs.one_of("Channel")
    side = forms.ChoiceField(label="Is", choices={"below": "Below", "above": "Above"})
    value = inputs.number("The value", "In the channel's unit.", required=True)
    minutes = inputs.count("For, minutes", "Else one reading is enough.")
    scope = inputs.one_of("On", required=False)
    severity = inputs.one_of("Severity", "Severity", initial="WARNING")
    daylight_only = inputs.checkbox("In daylight only")

    def prepare(self) -> None:
        self.fixed = {"plant": self.id}
        self._offer(str(self.id), "insulation_resistance")

    def _offer(self, plant: str, channel: str) -> None:
        """Offer what the plant logs first, and then the quantities that it may log later."""
        logged = self.context.node(plant, "Plant", "loggedChannels { channel unit }")
        units = {each["channel"]: each["unit"] for each in logged["loggedChannels"]}
        others = [channel, *(each.value for each in Quantity if each is not Quantity.OTHER)]
        choices = []
        for each in dict.fromkeys([*units, *others]):
            title = channel_title(each, units.get(each, Quantity(each).unit))
            choices.append({"id": each, "name": title + " (not logged)" * (each not in units)})
        self.set_choices("channel", choices)
        if channel in units:
            self.initial["channel"] = channel
        kinds = [
            {"id": kind, "name": "The plant itself" if kind == "PLANT" else f"Every {name.lower()}"}
            for kind, name in inputs.choices_of("EquipmentKind")
        ]
        pieces = self.context.all_nodes("equipment", "id name", of=plant)
        self.set_choices("scope", [*kinds, *pieces], "All that log the channel")
        self.back = reverse("plant_rules", args=[plant])

    def input(self) -> Answer:
        given = super().input()
        side, value, scope = (given.pop(name) for name in ("side", "value", "scope"))
        part = "kind" if scope in dict(inputs.choices_of("EquipmentKind")) else "equipment"
        return given | {side: value, "kind": None, "equipment": None, part: scope}


class ChangeRule(NewRule):
    title = "Change the rule"

    def prepare(self) -> None:
        rule = self.load("AlarmRule", "above below kind equipment { id kind } plant { id }")
        side, item = "below" if rule["above"] is None else "above", rule["equipment"] or {}
        scope = rule["kind"] or ("PLANT" if item.get("kind") == "PLANT" else item.get("id"))
        self.initial |= {"side": side, "value": rule[side], "scope": scope}
        self._offer(rule["plant"]["id"], rule["channel"])
        self.links = {"Remove it": reverse("remove_alarm_rule", args=[self.id])}


class RemoveRule(RemovalForm):
    mutation, permission, title = "deleteAlarmRule", Permission.CONFIGURE, "Remove the rule {}?"
    text = "Its alarms are withdrawn, the past ones too."

    def prepare(self) -> None:
        rule = self.load("AlarmRule", "name plant { id }")
        self.title = self.title.format(rule["name"])
        self.back = reverse("plant_rules", args=[rule["plant"]["id"]])


class _StatusForm(MutationForm):
    permission, success_message = Permission.CONFIGURE, _AGAIN

    def prepare(self) -> None:
        plant = self.context.node(str(self.id), "Plant", _CODES)
        self.fixed, self.back = {"plant": self.id}, reverse("plant_rules", args=[self.id])
        code = self.context.parameter("code")
        entry: Answer = next((each for each in plant["statusCodes"] if each["code"] == code), {})
        self.initial = {"code": code, "tables": plant["statusTables"]} | entry


class StatusTables(_StatusForm):
    mutation, title = "setStatusTables", "Ready tables of status codes"
    text = (
        "Choose by how the codes are logged, since one number means different things to different "
        "makers. Where two tables have a code, the first counts."
    )

    tables = inputs.some_of("Tables", "StatusTable")

    def input(self) -> Answer:
        # Those that were chosen before keep their order.
        chosen = self.cleaned_data["tables"]
        ordered = [name for name in self.initial["tables"] if name in chosen] + chosen
        return self.fixed | {"tables": ordered}


class StatusCode(_StatusForm):
    mutation, title = "setStatusCode", "Explain a status code"

    code = inputs.text("Code", "A whole number, such as 768 or 0x0300.", required=True)
    says = inputs.text("What it says")
    meaning = inputs.one_of(
        "What it means",
        "StatusMeaning",
        "A fault or derating explains an alarm. A commanded stop raises none.",
    )

    def prepare(self) -> None:
        super().prepare()
        self.initial["says"] = self.initial.get("text")
        if self.initial.get("isOwn"):
            address = reverse("remove_status_code", args=[self.id])
            self.links = {"Remove this entry": f"{address}?code={self.initial['code']}"}

    def input(self) -> Answer:
        given = super().input()
        return {"text": given.pop("says"), **given}


class RemoveStatusCode(_StatusForm):
    mutation, title, is_destructive = "deleteStatusCode", "Remove this entry?", True
    text, button = "A ready table's meaning applies again, if it has the code.", "Remove it"

    code = inputs.text("Code", required=True)
