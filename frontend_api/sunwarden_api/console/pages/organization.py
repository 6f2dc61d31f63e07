"""The organization as a whole, and going from one to another."""

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_POST

from sunwarden.tenants.access import Permission
from sunwarden_api.console import mutation_forms
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.http.authentication import CHOSEN_ORGANIZATION

_AUDIT = f"""query ($after: String) {{
  auditLog(first: 50, after: $after) {{ {PAGE_INFO} nodes {{ createdAt author action subject }} }}
}}"""


@page
def settings(visit: PageContext) -> HttpResponse:
    return redirect("members" if visit.actor.may(Permission.OVERSEE) else "tokens")


@require_POST
@page
def switch(visit: PageContext) -> HttpResponse:
    visit.request.session[CHOSEN_ORGANIZATION] = visit.request.POST.get("organization", "")
    return redirect("portfolio")


@page
def organization(visit: PageContext) -> HttpResponse:
    visit.actor.require(Permission.OVERSEE)
    export = "export: organizationExport { status url createdAt expiresAt size }" * visit.actor.may(
        Permission.OWN
    )
    found = visit.ask(f"""{{ {export}
      organization {{ name keepReadingsDays keepLogsDays }}
      costSettings {{ currency labourRate transportCost }}
    }}""")
    found["portfolios"] = visit.every("portfolios", "id name plants { totalCount }")
    return visit.show("settings/organization", "Organization", 200, **found)


@page
def audit(visit: PageContext) -> HttpResponse:
    found = visit.ask(_AUDIT, after=visit.given("after"))
    return visit.show("settings/audit", "Audit log", entries=found["auditLog"])


class Change(MutationForm):
    mutation, right, back = "updateOrganization", Permission.OWN, "organization"
    title, text = "Name and retention", "What is older than these goes at once, and for good."

    name = mutation_forms.text("Name", required=True)
    keep_readings_days = mutation_forms.count(
        "Keep readings for, days", "90 or more; empty for ever."
    )
    keep_logs_days = mutation_forms.count("Keep logs for, days", "30 or more; empty for ever.")

    def prepare(self) -> None:
        self.initial_from("organization")


class Costs(MutationForm):
    mutation, right, back = "updateCostSettings", Permission.ADMINISTER, "organization"
    title = "What repairs cost"

    currency = mutation_forms.text("Currency")
    labour_rate = mutation_forms.number("An hour of labour")
    transport_cost = mutation_forms.number("A trip to a plant")

    def prepare(self) -> None:
        self.initial_from("costSettings")


class Portfolio(MutationForm):
    mutation, right, back = "savePortfolio", Permission.ADMINISTER, "organization"
    title = "Add a portfolio"

    name = mutation_forms.text("Name", required=True)

    def prepare(self) -> None:
        if self.id:
            self.title = self.load("Portfolio")["name"]
            self.links = {"Remove this portfolio": reverse("remove_portfolio", args=[self.id])}


class RemovePortfolio(RemovalForm):
    mutation, right, back = "deletePortfolio", Permission.ADMINISTER, "organization"
    kind, title = "Portfolio", "Remove {}?"


class Export(MutationForm):
    mutation, right, back = "exportOrganization", Permission.OWN, "organization"
    title, button, said = "Export all data?", "Export it", "The export is being packed."
    text = "A worker packs it into a zip archive, in place of the last."


class Delete(MutationForm):
    mutation, right, is_grave = "deleteOrganization", Permission.OWN, True
    title, button, back = "Delete the organization?", "Delete it for good", "organization"
    text = "All its plants, readings, alarms and members go with it. This cannot be undone."

    name = mutation_forms.text("Type its name", required=True)

    def done(self, payload: Answer) -> HttpResponseBase:
        return redirect("portfolio")
