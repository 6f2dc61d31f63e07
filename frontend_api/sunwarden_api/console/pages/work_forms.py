"""The forms that make a work order, and change what it asks for or who has it."""

from django import forms
from django.http import HttpResponseBase
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm
from sunwarden_api.console.page_context import Answer
from sunwarden_api.console.templatetags.figures import alarm_title, order_title, unfinished

_ASSIGNEES = "assignees { id: email name }"


class WorkForm(MutationForm):
    permission = Permission.OPERATE

    def offer_equipment(self, plant_id: str) -> None:
        items = self.context.all_nodes("equipment", "id name", of=plant_id)
        root = self.context.node(plant_id, "Plant", "root { id }")["root"]
        self.set_choices("equipment", [root | {"name": "The whole plant"}, *items])

    def send_only_edits(self) -> None:
        """Compare with what the form showed, so that it never undoes what others did meanwhile."""
        for field in self.fields.values():
            field.show_hidden_initial = True

    def done(self, payload: Answer) -> HttpResponseBase:
        if "workOrder" in payload:
            self.back = reverse("work_order", args=[payload["workOrder"]["id"]])
        return super().done(payload)


class OrderForm(WorkForm):
    """A form about a stored order."""

    def load_order(self, fields: str = "") -> Answer:
        fields = f"number title plant {{ id timezone currency }} {fields}"
        order = self.context.node(str(self.id), "WorkOrder", fields)
        self.text, self.zone = order_title(order), order["plant"]["timezone"]
        self.back = reverse("work_order", args=[self.id])
        return order

    def prepare(self) -> None:
        self.load_order()


class _Instructions(WorkForm):
    """Its `title` is the page's, so the order's is called `task` here."""

    task = inputs.text("What is to be done", required=True)
    equipment = inputs.one_of("On")
    kind = inputs.one_of("Kind", "WorkKind")
    priority = inputs.one_of("Priority", "WorkPriority", initial="NORMAL")
    assignee = inputs.one_of("Assignee", hint="They are told by email.", required=False)
    due_on = inputs.day("Due")
    checklist = inputs.text("Checklist", "One item a line.", rows=4)
    note = inputs.text("Internal note", "The technician reads it, and no client does.", rows=2)
    is_billable = inputs.checkbox("Billable", "It is charged beyond the fixed fee.")

    def input(self) -> Answer:
        values = super().input()
        if "task" in values:
            values["title"] = values.pop("task")
        if "checklist" in values:
            values["checklist"] = (values["checklist"] or "").splitlines()
        return values


class New(_Instructions):
    mutation, payload_fields = "createWorkOrder", "isNew workOrder { id }"
    title, button, success_message = "New work order", "Make the order", "The order is made."

    def prepare(self) -> None:
        plant = self.context.node(str(self.id), "Plant", f"name {_ASSIGNEES}")
        self.text, self.fixed = f"At {plant['name']}.", {}
        self.back = f"{reverse('work')}?plant={self.id}"
        self.initial = {"equipment": self.context.parameter("equipment")}
        self.offer_equipment(plant["id"])
        self.set_choices("assignee", plant["assignees"], "Nobody yet")


class _Repair(New):
    """An order for alarms, which give it its title, equipment and checklist."""

    title = "Order the repair"
    task = equipment = kind = checklist = None  # type: ignore[assignment]
    priority = forms.ChoiceField(
        required=False, choices=[("", "By the severity"), *inputs.choices_of("WorkPriority")]
    )

    def load_fault(self, kind: str, route: str) -> None:
        fault = self.context.node(str(self.id), kind, f"summary plant {{ {_ASSIGNEES} }}")
        self.text, self.back = fault["summary"], reverse(route, args=[self.id])
        self.set_choices("assignee", fault["plant"]["assignees"], "Nobody yet")

    def done(self, payload: Answer) -> HttpResponseBase:
        if not payload["isNew"]:
            self.success_message = "It was ordered already. Only new alarms were added to it."
        return super().done(payload)


class ForAlarm(_Repair):
    def prepare(self) -> None:
        self.load_fault("Alarm", "alarm")
        self.fixed = {"alarms": [self.id]}


class ForIncident(_Repair):
    def prepare(self) -> None:
        self.load_fault("Incident", "incident")
        self.fixed = {"incident": self.id}


class ForVisit(_Repair):
    title = "Order the visit"

    def prepare(self) -> None:
        plant = self.context.node(str(self.id), "Plant", f"name {_ASSIGNEES}")
        self.text = f"One order for all repairs at {plant['name']} that have none yet."
        self.fixed, self.back = {"visit": self.id}, reverse("repairs")
        self.set_choices("assignee", plant["assignees"], "Nobody yet")


class Change(_Instructions, OrderForm):
    mutation, title, sends_only_changes = "updateWorkOrder", "Change the order", True

    assignee = None  # type: ignore[assignment]
    alarms = inputs.some_of("Alarms", hint="Completing the order closes those that are ticked.")

    def prepare(self) -> None:
        fields = "kind priority dueOn note isBillable state equipment { id } checklist { text }"
        order = self.load_order(fields)
        self.text, plant_id = "", order["plant"]["id"]
        self.initial = {name: order[name] for name in ("kind", "priority", "note")} | {
            "task": order["title"],
            "equipment": order["equipment"]["id"],
            "due_on": order["dueOn"],
            "is_billable": order["isBillable"],
            "checklist": "\n".join(item["text"] for item in order["checklist"]),
        }
        self.offer_equipment(plant_id)
        self.send_only_edits()
        self._offer_alarms(plant_id, not unfinished([order]))

    def _offer_alarms(self, plant_id: str, is_finished: bool) -> None:
        """Offer its own alarms, and the plant's most severe open ones that have no order."""
        fields, offered = "id kind equipment { name kind }", list[Answer]()
        if not is_finished:
            offered = self.context.all_nodes("alarms", fields, of=str(self.id), kind="WorkOrder")
            self.initial["alarms"] = [alarm["id"] for alarm in offered]
            worst = "alarms(first: 20, filter: { isOpen: true }, orderBy: MOST_SEVERE)"
            selection = f"{worst} {{ nodes {{ {fields} workOrders {{ state }} }} }}"
            for alarm in self.context.node(plant_id, "Plant", selection)["alarms"]["nodes"]:
                if not unfinished(alarm["workOrders"]):
                    offered.append(alarm)
        self.set_choices("alarms", [each | {"name": alarm_title(each)} for each in offered])

    def input(self) -> Answer:
        values = super().input()
        return values | ({"alarms": values["alarms"] or []} if "alarms" in values else {})


class Assign(OrderForm):
    mutation, title, button = "assignWorkOrder", "Assign this order", "Assign"

    assignee = inputs.one_of("To whom", hint="They are told by email.", required=False)

    def prepare(self) -> None:
        order = self.load_order(f"assignee {{ email }} plant {{ {_ASSIGNEES} }}")
        self.initial = {"assignee": order["assignee"] and order["assignee"]["email"]}
        self.set_choices("assignee", order["plant"]["assignees"], "Nobody")


class Cancel(OrderForm):
    mutation, title, button = "cancelWorkOrder", "Cancel this order?", "Call it off"
    is_destructive, success_message = True, "Cancelled."

    reason = inputs.text("Why", "The assignee reads this. Its alarms stay open.", rows=2)


class Reopen(OrderForm):
    mutation, title, button = "reopenWorkOrder", "Reopen this order", "Reopen it"
    success_message = "Reopened."

    reason = inputs.text("Why", "The assignee reads this.", required=True, rows=2)
