"""Members and tokens."""

from datetime import timedelta

from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.urls import reverse
from django.utils import timezone

from sunwarden.tenants.access import Permission
from sunwarden_api.console import mutation_forms
from sunwarden_api.console.mutation_forms import RemovalForm
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.console.pages.limits import LimitEdit

_GRANT = "id role portfolios { name }"
_ROLES = (
    "Viewers look. Operators also act on alarms and bring data. "
    "Administrators also change plants and settings. Owners can also export and delete it all."
)


@page
def members(visit: PageContext) -> HttpResponse:
    return visit.show(
        "settings/members",
        "Members",
        members=visit.every("members", f"{_GRANT} name email createdAt"),
        invitations=visit.every("invitations", f"{_GRANT} email expiresAt"),
    )


@page
def tokens(visit: PageContext) -> HttpResponse:
    fields = f"""{_GRANT} name scope endsWith expiresAt revokedAt lastUsedOn
      member {{ email }} descendants {{ id }}"""
    found, now = visit.every("tokens", fields), timezone.now().isoformat()
    for token in found:
        token["hasExpired"] = bool(token["expiresAt"]) and token["expiresAt"] < now
    return visit.show("settings/tokens", "Tokens", tokens=found)


class _Grant(LimitEdit):
    right, back = Permission.ADMINISTER, "members"

    role = mutation_forms.one_of("Role", "Role", _ROLES, initial="VIEWER")
    portfolios = mutation_forms.some_of("Only these portfolios", hint="With none ticked, all.")


class Invite(_Grant):
    mutation, title, button = "inviteMember", "Invite a member", "Send the invitation"
    said, field_order = "The invitation is on its way. It is good for 7 days.", ["email"]

    email = forms.EmailField(label="Email address")

    def prepare(self) -> None:
        self.offer_limits("portfolios")


class ChangeMember(_Grant):
    mutation = "updateMember"

    def prepare(self) -> None:
        self.title = self.load("Member", "email")["email"]
        self.links = {"Remove this member": reverse("remove_member", args=[self.id])}
        self.offer_limits("portfolios", is_limited=self.initial["portfolios"] is not None)

    def input(self) -> Answer:
        given = super().input()
        if self.stays_limited:
            given["portfolios"] = given.get("portfolios") or []
        return given


class RemoveMember(RemovalForm):
    mutation, right, back = "deleteMember", Permission.ADMINISTER, "members"
    kind, called, title, text = "Member", "email", "Remove {}?", "Their personal tokens end too."


class RemoveInvitation(RemovalForm):
    mutation, right, back = "deleteInvitation", Permission.ADMINISTER, "members"
    kind, called, title, button = (
        "Invitation",
        "email",
        "Withdraw the invitation of {}?",
        "Withdraw it",
    )


class NewToken(LimitEdit):
    mutation, right, answer = "createToken", Permission.KEEP_OWN_TOKENS, "secret"
    title, button, back = "Make a token", "Make it", "tokens"

    name = mutation_forms.text("Name", "What it is for, such as the logger's name.", required=True)
    scope = forms.ChoiceField(
        label="It may",
        choices={
            "READ": "Read",
            "PUSH": "Push readings, and read nothing",
            "FULL": "Do what you may",
        },
    )
    days = forms.IntegerField(
        label="Days until it expires", initial=365, min_value=1, max_value=3650
    )
    portfolios = mutation_forms.some_of(
        "Only these portfolios", hint="With none ticked, all of yours."
    )

    def prepare(self) -> None:
        self.offer_limits("portfolios")
        if not self.visit.actor.may(Permission.PUSH):
            self.offer("scope", [{"id": "READ", "name": "Read"}])

    def input(self) -> Answer:
        given = super().input()
        given["expiresAt"] = (timezone.now() + timedelta(given.pop("days"))).isoformat()
        return given

    def done(self, payload: Answer) -> HttpResponseBase:
        return self.show_secret("Your new token", payload["secret"])


class RevokeToken(RemovalForm):
    mutation, right, back = "revokeToken", Permission.KEEP_OWN_TOKENS, "tokens"
    kind, title, button, said = "Token", "Revoke {}?", "Revoke it", "Revoked."
    text = "Whatever uses it is refused from now on."
    template = "settings/revoke_token"

    revoke_descendants = mutation_forms.tick(
        "Revoke these too", "Do so if this token may have leaked."
    )

    def prepare(self) -> None:
        token = self.load("Token", "name revokedAt descendants { name endsWith author lastUsedOn }")
        self.title, self.descendants = self.title.format(token["name"]), token["descendants"]
        if not self.descendants:
            del self.fields["revoke_descendants"]
        elif token["revokedAt"]:
            self.title, self.text = f"Revoke the tokens that {token['name']} made?", ""
            self.button, self.fixed["revokeDescendants"] = "Revoke them", True
            del self.fields["revoke_descendants"]
