"""Contacts, who is told of what, and what was sent."""

from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden_api.console import mutation_forms
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.pages.limits import LimitEdit

_SCOPE = "id name isEnabled kinds leastSeverity coversAllPlants plants { name } portfolios { name }"
_DELIVERIES = f"""query ($after: String, $filter: DeliveryFilter) {{
  deliveries(first: 50, after: $after, filter: $filter) {{ {PAGE_INFO} nodes {{
    id createdAt medium purpose status address subject body error nextAttemptAt
    attempts {{ startedAt }}
  }} }}
}}"""


@page
def contacts(visit: PageContext) -> HttpResponse:
    fields = """id name email phone timezone quietFrom quietUntil wakesForCritical digestAt
      problem hasOptedOut"""
    found, opt_outs = (
        visit.every("contacts", fields),
        visit.every("smsOptOuts", "id phone createdAt"),
    )
    return visit.show("settings/contacts", "Contacts", contacts=found, opt_outs=opt_outs)


@page
def routing(visit: PageContext) -> HttpResponse:
    rules = visit.every("routingRules", f"{_SCOPE} media escalateAfterMinutes contacts {{ name }}")
    webhooks = visit.every("webhooks", f"{_SCOPE} problem")
    return visit.show("settings/routing", "Routing", rules=rules, webhooks=webhooks)


@page
def deliveries(visit: PageContext) -> HttpResponse:
    wanted = {"statuses": ["FAILED", "CAPPED", "QUEUED"]} if visit.given("failed") else None
    found = visit.ask(_DELIVERIES, after=visit.given("after"), filter=wanted)
    return visit.show("settings/deliveries", "Delivery log", 200, **found)


class Contact(MutationForm):
    mutation, right, title, back = "saveContact", Permission.ADMINISTER, "Add a contact", "contacts"

    name = mutation_forms.text("Name", required=True)
    email = mutation_forms.text("Email address", "This or a phone number is needed.")
    phone = mutation_forms.text(
        "Phone, for SMS",
        "With its country's code, such as +351912345678. They must have agreed to get SMS.",
    )
    timezone = mutation_forms.zone("Of the hours below.")
    quiet_from = mutation_forms.clock("Quiet from")
    quiet_until = mutation_forms.clock("Quiet until")
    digest_at = mutation_forms.clock("Daily digest at", "By email. Leave it empty for none.")
    digests_all_plants = mutation_forms.tick(
        "A digest of all plants while in no rule",
        "In a rule, it has what the rule covers.",
        initial=True,
    )
    wakes_for_critical = mutation_forms.tick("Critical alarms break the quiet")

    def prepare(self) -> None:
        if self.id:
            self.title = self.load("Contact")["name"]
            self.links = {"Remove this contact": reverse("remove_contact", args=[self.id])}


class RemoveContact(RemovalForm):
    mutation, right, back = "deleteContact", Permission.ADMINISTER, "contacts"
    kind, title, text = "Contact", "Remove {}?", "It is taken out of its rules too."


class SendTest(MutationForm):
    mutation, right, back = "sendTestMessage", Permission.ADMINISTER, "deliveries"
    title, button, said = "Send a test message?", "Send it", "The test is on its way."

    def prepare(self) -> None:
        kind = "Webhook" if str(self.id).startswith("webhook") else "Contact"
        self.text, self.fixed = f"It goes to {self.load(kind, 'name')['name']}.", {"to": self.id}


class Resend(MutationForm):
    mutation, right, back = "resendDelivery", Permission.ADMINISTER, "deliveries"
    title, button, said = "Send this message again?", "Send it", "The message is on its way."

    def prepare(self) -> None:
        found = self.load("Delivery", "address medium contact { name }")
        to = "its webhook's present address" if found["medium"] == "WEBHOOK" else found["address"]
        if found["contact"]:
            to = f"{found['contact']['name']}'s present address"
        self.text = f"It goes to {to}, as it was first written."


class RemoveOptOut(RemovalForm):
    mutation, right, back = "deleteSmsOptOut", Permission.ADMINISTER, "contacts"
    kind, called, title = "SmsOptOut", "phone", "Send SMS to {} again?"
    text = "Do this only once they have sent START to the number that the SMS come from."
    is_grave, button, said = False, "Lift the opt-out", "Lifted."


class _Scope(LimitEdit):
    right, back = Permission.ADMINISTER, "routing"
    kind, removal = "", ""

    name = mutation_forms.text("Name", required=True)
    least_severity = mutation_forms.one_of("From the severity", "Severity", initial="WARNING")
    kinds = mutation_forms.some_of("Only these kinds", "AlarmKind", "With none ticked, all.")
    portfolios = mutation_forms.some_of("Only these portfolios")
    plants = mutation_forms.some_of(
        "And these plants", hint="With no portfolio and no plant ticked, all."
    )
    is_enabled = mutation_forms.tick("In use", initial=True)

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

    contacts = mutation_forms.some_of("Who is told", required=True)
    escalate_after_minutes = mutation_forms.count(
        "Escalate after, minutes", "One after another until someone acknowledges; else all at once."
    )
    media = mutation_forms.some_of("By", required=True, initial=["EMAIL", "SMS"])  # type: ignore[assignment]
    tells_when_cleared = mutation_forms.tick("Also when an alarm ends", initial=True)

    def prepare(self) -> None:
        super().prepare()
        order, found = self.initial.get("contacts", []), self.visit.every("contacts", "id name")
        # They are told in the order in which they are posted.
        self.offer("contacts", sorted(found, key=lambda c: [*order, c["id"]].index(c["id"])))
        self.offer("media", [{"id": "EMAIL", "name": "Email"}, {"id": "SMS", "name": "SMS"}])
        self.fields["contacts"].widget.attrs["data-ordered"] = ""


class RemoveRule(RemovalForm):
    mutation, right, back = "deleteRoutingRule", Permission.ADMINISTER, "routing"
    kind, title = "RoutingRule", "Remove {}?"


class Webhook(_Scope):
    mutation, title, kind, removal = "saveWebhook", "Add a webhook", "Webhook", "remove_webhook"
    answer, field_order = "secret", ["name", "url"]

    url = forms.CharField(label="Address")
    renew_secret = mutation_forms.tick("Make a new signing secret", "The old one stops at once.")

    def prepare(self) -> None:
        super().prepare()
        if not self.id:
            del self.fields["renew_secret"]

    def done(self, payload: Answer) -> HttpResponseBase:
        if payload["secret"]:
            return self.show_secret("The webhook's signing secret", payload["secret"])
        return super().done(payload)


class RemoveWebhook(RemovalForm):
    mutation, right, back = "deleteWebhook", Permission.ADMINISTER, "routing"
    kind, title, text = "Webhook", "Remove {}?", "What is queued for it is not sent."
