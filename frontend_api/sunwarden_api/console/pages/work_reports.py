"""The forms in which the office enters what happened on site."""

from datetime import datetime

from django import forms
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from strawberry.utils.str_converters import to_camel_case

from sunwarden_api.console import inputs
from sunwarden_api.console.page_context import Answer
from sunwarden_api.console.pages.alarms import offer_failure_modes
from sunwarden_api.console.pages.work_forms import OrderForm, WorkForm

_PLAIN = ("hours", "labour_cost", "other_cost", "cause", "summary", "note")
_TIMES = ("arrived_at", "completed_at")
_PART = ("name", "quantity", "unit_cost", "old_serial", "new_serial")
_EMPTY_ROWS = 3


class Arrive(OrderForm):
    mutation, title, button = "arriveAtWorkOrder", "Record the arrival", "Record it"

    arrived_at = inputs.moment("Arrived", "In the plant's zone. Empty means now.")
    opens_window = inputs.checkbox(
        "Open a maintenance window on its equipment",
        "What the work stops then raises no alarm. It ends with the work, or after 12 hours.",
    )


class Tick(OrderForm):
    mutation, title, button = "tickWorkOrder", "Tick an item", "Save"

    key = forms.IntegerField(widget=forms.HiddenInput, min_value=0, max_value=2**31 - 1)
    is_done = inputs.checkbox("Done")

    def done(self, payload: Answer) -> HttpResponseBase:
        return redirect(f"{self.back}#item-{self.cleaned_data['key']}")


class _Effort(WorkForm):
    arrived_at = inputs.moment("Arrived", "In the plant's zone.")
    completed_at = inputs.moment("Finished", "Empty means now.")
    hours = inputs.number("Hours of work")
    labour_cost = inputs.number("Labour", "Else it is reckoned from the hours.")
    other_cost = inputs.number("Other costs", "Such as travel.")
    summary = inputs.text("What was done", "A client may read this.", rows=2)
    note = inputs.text("Internal note", rows=2)

    def name_currency(self, currency: str | None) -> None:
        for name, field in self.fields.items():
            if currency and "_cost" in name:
                field.label = f"{field.label}, {currency}"


class RecordCleaning(_Effort):
    mutation, payload_fields = "recordCleaning", "workOrder { id }"
    title, button, success_message = "Record a cleaning", "Record it", "Recorded."
    field_order = ["equipment", "completed_at"]

    equipment = inputs.one_of("What was cleaned")
    arrived_at = note = None  # type: ignore[assignment]
    is_billable = inputs.checkbox("Billable", "It is charged beyond the fixed fee.")

    def prepare(self) -> None:
        plant = self.context.node(str(self.id), "Plant", "name timezone currency")
        self.text, self.zone, self.fixed = f"At {plant['name']}.", plant["timezone"], {}
        self.back = f"{reverse('work')}?plant={self.id}"
        self.fields["completed_at"].help_text = "In the plant's zone. Empty means now."
        self.offer_equipment(plant["id"])
        self.name_currency(plant["currency"])


class Report(_Effort, OrderForm):
    mutation, title, template = "reportWorkOrder", "Times, costs and findings", "work/report"
    sends_only_changes = True
    asks_costs = True
    field_order = [*_TIMES, "hours", "labour_cost", "other_cost", "failure_mode", "cause"]

    failure_mode = inputs.one_of("What had failed", required=False)
    cause = inputs.text("What was found", rows=2)

    def prepare(self) -> None:
        order = self.load_order(
            f"""{" ".join(f"{name}: {to_camel_case(name)}" for name in (*_PLAIN, *_TIMES))}
            state isLabourReckoned reopenings failureMode {{ code }}
            parts {{ {" ".join(f"{name}: {to_camel_case(name)}" for name in _PART)} }}
            alarms(first: 1) {{ nodes {{ likelyModes {{ mode {{ code }} }} }} }}"""
        )
        self.initial = {name: order.get(name) for name in _PLAIN}
        self.initial |= {name: _to_the_minute(order[name]) for name in _TIMES}
        self.initial["failure_mode"] = order["failureMode"] and order["failureMode"]["code"]
        if order.get("isLabourReckoned"):
            self.initial["labour_cost"] = None
        if order["reopenings"]:
            self.fields["hours"].help_text = "Hours, costs and parts are of all visits together."
            if order["failureMode"] and order["state"] != "DONE":
                hint = "The last visit may have named this. Change it if it was something else."
                self.fields["failure_mode"].help_text = hint
        self.prepare_completion(order["state"] == "DONE")
        likely = [each for alarm in order["alarms"]["nodes"] for each in alarm["likelyModes"]]
        offer_failure_modes(self, likely)
        self._add_parts(order["parts"])
        if not self.asks_costs:
            self.fields = {name: f for name, f in self.fields.items() if "_cost" not in name}
        self.name_currency(order["plant"].get("currency"))
        self.send_only_edits()

    def prepare_completion(self, is_done: bool) -> None:
        if is_done:
            self.fields["completed_at"].required, self.fields["completed_at"].help_text = True, ""
        else:
            del self.fields["completed_at"]

    def _add_parts(self, parts: list[Answer]) -> None:
        self._rows = range(len(parts) + _EMPTY_ROWS)
        for row in self._rows:
            fields = (
                inputs.text("Part"),
                inputs.number("Quantity"),
                inputs.number("Cost of one"),
                inputs.text("Old serial"),
                inputs.text("New serial"),
            )
            self.fields |= {f"part{row}_{n}": field for n, field in zip(_PART, fields, strict=True)}
        for row, part in enumerate(parts):
            self.initial |= {f"part{row}_{name}": value for name, value in part.items()}

    def part_rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"part{row}_{name}"] for name in self._columns] for row in self._rows]

    @property
    def _columns(self) -> list[str]:
        return [name for name in _PART if f"part0_{name}" in self.fields]

    def visible_fields(self) -> list[forms.BoundField]:
        return [field for field in super().visible_fields() if not field.name.startswith("part")]

    def clean(self) -> None:
        for name, *rest in self.part_rows():
            if not self.cleaned_data.get(name.name) and any(field.data for field in rest):
                self.add_error(name.name, "Name the part, or empty its row.")

    def input(self) -> Answer:
        changes = super().input()
        values = {name: value for name, value in changes.items() if not name.startswith("part")}
        if len(values) < len(changes):
            rows = (
                {n: self.cleaned_data[f"part{row}_{n}"] for n in self._columns}
                for row in self._rows
            )
            values["parts"] = [_part(row) for row in rows if row["name"]]
        return values


class Complete(Report):
    mutation, title, button = "completeWorkOrder", "Complete this order", "Complete it"
    success_message = "Completed."

    def prepare_completion(self, is_done: bool) -> None:
        """The time of completion may be left empty."""


def _to_the_minute(moment: str | None) -> datetime | None:
    return datetime.fromisoformat(moment).replace(second=0, microsecond=0) if moment else None


def _part(row: Answer) -> Answer:
    quantity = 1 if row["quantity"] is None else row["quantity"]
    return {to_camel_case(name): value for name, value in row.items()} | {"quantity": quantity}
