"""Members and tokens."""

from datetime import timedelta

from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.urls import reverse
from django.utils import timezone

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.console.pages.scope_forms import ScopedForm

_GRANT = "id role portfolios { name }"
_ROLES = (
    "Viewers look. Operators also act on alarms and bring data. "
    "Administrators also change plants and settings. Owners can also export and delete it all. "
    "Technicians see only the work orders that are assigned to them. "
    "Clients see their portfolios' results, and no comments, costs or settings."
)


@page
def members(context: PageContext) -> HttpResponse:
    return context.render(
        "settings/members",
        "Members",
        members=context.all_nodes("members", f"{_GRANT} name email createdAt"),
        invitations=context.all_nodes("invitations", f"{_GRANT} email expiresAt"),
    )


@page
def tokens(context: PageContext) -> HttpResponse:
    fields = f"""{_GRANT} name scope endsWith expiresAt revokedAt lastUsedOn
      member {{ email }} plants {{ name }} descendants {{ id }}"""
    tokens, now = context.all_nodes("tokens", fields), timezone.now().isoformat()
    for token in tokens:
        token["hasExpired"] = bool(token["expiresAt"]) and token["expiresAt"] < now
    return context.render("settings/tokens", "Tokens", tokens=tokens)


class _Grant(ScopedForm):
    permission, back = Permission.ADMINISTER, "members"

    role = inputs.one_of("Role", "Role", _ROLES, initial="VIEWER")
    portfolios = inputs.some_of(
        "Only these portfolios", hint="With none ticked, all. A client needs at least one."
    )


class Invite(_Grant):
    mutation, title, button = "inviteMember", "Invite a member", "Send the invitation"
    success_message, field_order = "The invitation is on its way. It is good for 7 days.", ["email"]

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
        values = super().input()
        if self.stays_limited:
            values["portfolios"] = values.get("portfolios") or []
        return values


class RemoveMember(RemovalForm):
    mutation, permission, back = "deleteMember", Permission.ADMINISTER, "members"
    kind, name_field, title, text = (
        "Member",
        "email",
        "Remove {}?",
        "Their personal tokens end too.",
    )


class RemoveInvitation(RemovalForm):
    mutation, permission, back = "deleteInvitation", Permission.ADMINISTER, "members"
    kind, name_field, title, button = (
        "Invitation",
        "email",
        "Withdraw the invitation of {}?",
        "Withdraw it",
    )


def token_days(initial: int) -> forms.IntegerField:
    return forms.IntegerField(
        label="Days until it expires", initial=initial, min_value=1, max_value=3650
    )


class TokenForm(MutationForm):
    """Makes a token. It needs the field `days`."""

    mutation, payload_fields = "createToken", "secret"

    def input(self) -> Answer:
        values = super().input()
        values["expiresAt"] = (timezone.now() + timedelta(values.pop("days"))).isoformat()
        return values


class NewToken(TokenForm, ScopedForm):
    permission = Permission.KEEP_OWN_TOKENS
    title, button, back = "Make a token", "Make it", "tokens"

    name = inputs.text("Name", "What it is for, such as the logger's name.", required=True)
    scope = forms.ChoiceField(
        label="It may",
        choices={
            "READ": "Read",
            "PUSH": "Push readings, and read nothing",
            "FULL": "Do what you may",
        },
    )
    days = token_days(365)
    portfolios = inputs.some_of("Only these portfolios", hint="With none ticked, all of yours.")
    plants = inputs.some_of("Only these plants", hint="For a token that pushes readings.")

    def prepare(self) -> None:
        self.offer_limits("portfolios", "plants")
        if not self.context.actor.may(Permission.PUSH):
            self.set_choices("scope", [{"id": "READ", "name": "Read"}])
            self.fields.pop("plants", None)

    def done(self, payload: Answer) -> HttpResponseBase:
        return self.render_secret("Your new token", payload["secret"])


class RevokeToken(RemovalForm):
    mutation, permission, back = "revokeToken", Permission.KEEP_OWN_TOKENS, "tokens"
    kind, title, button, success_message = "Token", "Revoke {}?", "Revoke it", "Revoked."
    text = "Whatever uses it is refused from now on."
    template = "settings/revoke_token"

    revoke_descendants = inputs.checkbox("Revoke these too", "Do so if this token may have leaked.")

    def prepare(self) -> None:
        token = self.load("Token", "name revokedAt descendants { name endsWith author lastUsedOn }")
        self.title, self.descendants = self.title.format(token["name"]), token["descendants"]
        if not self.descendants:
            del self.fields["revoke_descendants"]
        elif token["revokedAt"]:
            self.title, self.text = f"Revoke the tokens that {token['name']} made?", ""
            self.button, self.fixed["revokeDescendants"] = "Revoke them", True
            del self.fields["revoke_descendants"]
