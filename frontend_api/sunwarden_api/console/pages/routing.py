"""Contacts, who is told of what, and what was sent."""

from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.pages.scope_forms import ScopedForm

_SCOPE = "id name isEnabled kinds leastSeverity coversAllPlants plants { name } portfolios { name }"
_DELIVERIES = f"""query ($after: String, $filter: DeliveryFilter) {{
  deliveries(first: 50, after: $after, filter: $filter) {{ {PAGE_INFO} nodes {{
    id createdAt medium purpose status address subject body error nextAttemptAt
    attempts {{ startedAt }}
  }} }}
}}"""


@page
def contacts(context: PageContext) -> HttpResponse:
    fields = """id name email phone timezone quietFrom quietUntil wakesForCritical digestAt
      problem hasOptedOut"""
    contacts, opt_outs = (
        context.all_nodes("contacts", fields),
        context.all_nodes("smsOptOuts", "id phone createdAt"),
    )
    return context.render("settings/contacts", "Contacts", contacts=contacts, opt_outs=opt_outs)


@page
def routing(context: PageContext) -> HttpResponse:
    rules = context.all_nodes(
        "routingRules", f"{_SCOPE} media escalateAfterMinutes contacts {{ name }}"
    )
    webhooks = context.all_nodes("webhooks", f"{_SCOPE} problem")
    return context.render("settings/routing", "Routing", rules=rules, webhooks=webhooks)


@page
def deliveries(context: PageContext) -> HttpResponse:
    conditions = (
        {"statuses": ["FAILED", "CAPPED", "QUEUED"]} if context.parameter("failed") else None
    )
    data = context.execute(_DELIVERIES, after=context.parameter("after"), filter=conditions)
    return context.render("settings/deliveries", "Delivery log", 200, **data)


class Contact(MutationForm):
    mutation, permission, title, back = (
        "saveContact",
        Permission.ADMINISTER,
        "Add a contact",
        "contacts",
    )

    name = inputs.text("Name", required=True)
    email = inputs.text("Email address", "This or a phone number is needed.")
    phone = inputs.text(
        "Phone, for SMS",
        "With its country's code, such as +351912345678. They must have agreed to get SMS.",
    )
    timezone = inputs.zone("Of the hours below.")
    quiet_from = inputs.clock("Quiet from")
    quiet_until = inputs.clock("Quiet until")
    digest_at = inputs.clock("Daily digest at", "By email. Leave it empty for none.")
    digests_all_plants = inputs.checkbox(
        "A digest of all plants while in no rule",
        "In a rule, it has what the rule covers.",
        initial=True,
    )
    wakes_for_critical = inputs.checkbox("Critical alarms break the quiet")

    def prepare(self) -> None:
        if self.id:
            self.title = self.load("Contact")["name"]
            self.links = {"Remove this contact": reverse("remove_contact", args=[self.id])}


class RemoveContact(RemovalForm):
    mutation, permission, back = "deleteContact", Permission.ADMINISTER, "contacts"
    kind, title, text = "Contact", "Remove {}?", "It is taken out of its rules too."


class SendTest(MutationForm):
    mutation, permission, back = "sendTestMessage", Permission.ADMINISTER, "deliveries"
    title, button, success_message = "Send a test message?", "Send it", "The test is on its way."

    def prepare(self) -> None:
        kind = "Webhook" if str(self.id).startswith("webhook") else "Contact"
        self.text, self.fixed = f"It goes to {self.load(kind, 'name')['name']}.", {"to": self.id}


class Resend(MutationForm):
    mutation, permission, back = "resendDelivery", Permission.ADMINISTER, "deliveries"
    title, button, success_message = (
        "Send this message again?",
        "Send it",
        "The message is on its way.",
    )

    def prepare(self) -> None:
        nodes = self.load("Delivery", "address medium contact { name }")
        to = "its webhook's present address" if nodes["medium"] == "WEBHOOK" else nodes["address"]
        if nodes["contact"]:
            to = f"{nodes['contact']['name']}'s present address"
        self.text = f"It goes to {to}, as it was first written."


class RemoveOptOut(RemovalForm):
    mutation, permission, back = "deleteSmsOptOut", Permission.ADMINISTER, "contacts"
    kind, name_field, title = "SmsOptOut", "phone", "Send SMS to {} again?"
    text = "Do this only once they have sent START to the number that the SMS come from."
    is_destructive, button, success_message = False, "Lift the opt-out", "Lifted."


class _Scope(ScopedForm):
    permission, back = Permission.ADMINISTER, "routing"
    kind, removal = "", ""

    name = inputs.text("Name", required=True)
    least_severity = inputs.one_of("From the severity", "Severity", initial="WARNING")
    kinds = inputs.some_of("Only these kinds", "AlarmKind", "With none ticked, all.")
    portfolios = inputs.some_of("Only these portfolios")
    plants = inputs.some_of("And these plants", hint="With no portfolio and no plant ticked, all.")
    is_enabled = inputs.checkbox("In use", initial=True)

    def prepare(self) -> None:
        is_limited = False
        if self.id:
            stored = self.load(self.kind, "coversAllPlants")
            self.title, is_limited = stored["name"], not stored["coversAllPlants"]
            self.links = {"Remove it": reverse(self.removal, args=[self.id])}
        self.offer_limits("portfolios", "plants", is_limited=is_limited)

    def input(self) -> Answer:
        return super().input() | ({"coversAllPlants": False} if self.stays_limited else {})


class Rule(_Scope):
    mutation, title, kind, removal = "saveRoutingRule", "Add a rule", "RoutingRule", "remove_rule"
    field_order = ["name", "contacts", "escalate_after_minutes", "media"]

    contacts = inputs.some_of("Who is told", required=True)
    escalate_after_minutes = inputs.count(
        "Escalate after, minutes", "One after another until someone acknowledges; else all at once."
    )
    media = inputs.some_of("By", required=True, initial=["EMAIL", "SMS"])  # type: ignore[assignment]
    tells_when_cleared = inputs.checkbox("Also when an alarm ends", initial=True)

    def prepare(self) -> None:
        super().prepare()
        order, nodes = (
            self.initial.get("contacts", []),
            self.context.all_nodes("contacts", "id name"),
        )
        # They are told in the order in which they are posted.
        self.set_choices("contacts", sorted(nodes, key=lambda c: [*order, c["id"]].index(c["id"])))
        self.set_choices("media", [{"id": "EMAIL", "name": "Email"}, {"id": "SMS", "name": "SMS"}])
        self.fields["contacts"].widget.attrs["data-ordered"] = ""


class RemoveRule(RemovalForm):
    mutation, permission, back = "deleteRoutingRule", Permission.ADMINISTER, "routing"
    kind, title = "RoutingRule", "Remove {}?"


class Webhook(_Scope):
    mutation, title, kind, removal = "saveWebhook", "Add a webhook", "Webhook", "remove_webhook"
    payload_fields, field_order = "secret", ["name", "url"]

    url = forms.CharField(label="Address")
    sends_work_orders = inputs.checkbox("Also send each change of these plants' work orders")
    renew_secret = inputs.checkbox("Make a new signing secret", "The old one stops at once.")

    def prepare(self) -> None:
        super().prepare()
        if not self.id:
            del self.fields["renew_secret"]

    def done(self, payload: Answer) -> HttpResponseBase:
        if payload["secret"]:
            return self.render_secret("The webhook's signing secret", payload["secret"])
        return super().done(payload)


class RemoveWebhook(RemovalForm):
    mutation, permission, back = "deleteWebhook", Permission.ADMINISTER, "routing"
    kind, title, text = "Webhook", "Remove {}?", "What is queued for it is not sent."
