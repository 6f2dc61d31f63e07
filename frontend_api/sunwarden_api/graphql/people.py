"""Members, invitations and tokens."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any
from uuid import UUID

import strawberry

from sunwarden.assets import models as assets
from sunwarden.errors import NotFoundError
from sunwarden.notifications.invitations import invite
from sunwarden.tenants import members, models, tokens
from sunwarden.tenants.access import Actor, Right
from sunwarden.tenants.models import Role, TokenScope
from sunwarden_api.graphql.ahead import Portfolio
from sunwarden_api.graphql.context import Info
from sunwarden_api.graphql.fields import described, field, given, optional
from sunwarden_api.graphql.payloads import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.relay import Node, keys_of, row_of
from sunwarden_api.graphql.rows import Stored, named_in, show_all
from sunwarden_api.graphql.scalars import check_moment


@strawberry.interface(description="A role, in all portfolios or in some.")
class Grant(Stored):
    @field("What it may do.")
    def role(self) -> Role:
        return Role(self.row.role)

    @field("Those that it is limited to; null for all.")
    def portfolios(self) -> list[Portfolio] | None:
        if self.row.portfolios is None:
            return None
        return self.many(named_in, "portfolios", assets.Portfolio)

    @field("When it was made.")
    def created_at(self) -> datetime:
        made: datetime = self.row.created_at
        return made


@strawberry.type(description="A person in the organization.")
class Member(Node, Grant):
    row: strawberry.Private[models.Member]

    @field("With which they sign in.")
    def email(self) -> str:
        return self._user.email

    @field("As they gave it.")
    def name(self) -> str | None:
        return self._user.name or None

    @property
    def _user(self) -> models.User:
        self.fetch("user")
        return self.row.user


@strawberry.type(description="An invitation that has not been accepted yet.")
class Invitation(Node, Grant):
    row: strawberry.Private[models.Invitation]

    @field("Where its link went.")
    def email(self) -> str:
        return self.row.email

    @field("Who sent it.")
    def author(self) -> str:
        return self.row.author

    @field("When its link stops working.")
    def expires_at(self) -> datetime:
        return self.row.expires_at


@strawberry.type(description="An API token. Its text is shown only when it is made.")
class Token(Node, Grant):
    row: strawberry.Private[models.Token]

    @field("For people to know it by.")
    def name(self) -> str:
        return self.row.name

    @field("What it is for.")
    def scope(self) -> TokenScope:
        return TokenScope(self.row.scope)

    @field("Who made it.")
    def author(self) -> str:
        return self.row.author

    @field("The last four characters of its text.")
    def ends_with(self) -> str:
        return self.row.ends_with

    @field("For a personal token: whose it is. It never exceeds, or outlasts, their membership.")
    def member(self) -> Member | None:
        return self.related("member")

    @field("When it stops working.")
    def expires_at(self) -> datetime:
        return self.row.expires_at

    @field("When it was revoked, if it was.")
    def revoked_at(self) -> datetime | None:
        return self.row.revoked_at

    @field("The last UTC day on which it was used.")
    def last_used_on(self) -> date | None:
        return self.row.last_used_on

    @field("The working tokens that it made, also through others, as far as you may see them.")
    def descendants(self, info: Info) -> list["Token"]:
        return self.many(_visible_descendants, info.context.actor)


@strawberry.input(description="Whom to invite.")
class InviteMemberInput:
    email: str = described("The link goes there, and nowhere else.")
    role: Role = described("No higher than your own.")
    portfolios: list[strawberry.ID] | None = described("To limit them to; else all.", None)


@strawberry.input(description="What is left out stays as it is.")
class UpdateMemberInput:
    id: strawberry.ID = described("The member's id.")
    role: Role | None = optional("No higher than your own.")
    portfolios: list[strawberry.ID] | None = optional("To limit them to; null for all.")


@strawberry.input(description="A new token. It can have no more than you have.")
class CreateTokenInput:
    name: str = described("For people to know it by.")
    scope: TokenScope = described("What it is for.", TokenScope.FULL)
    role: Role | None = described("Else the least for READ or PUSH, or yours short of OWNER.", None)
    portfolios: list[strawberry.ID] | None = described("To limit it to; else all of yours.", None)
    expires_at: datetime | None = described(
        "Within 10 years, and no later than a token that makes it; else in a year.", None
    )
    is_personal: bool | None = described(
        "Else true for a person, but for an administrator's PUSH token.", None
    )


@strawberry.input(description="Which token.")
class RevokeTokenInput:
    id: strawberry.ID = described("Its id.")
    revoke_descendants: bool = described("Also the tokens that it made, and theirs.", False)


@strawberry.type(description="The answer to `inviteMember`.")
class InviteMemberPayload(Payload):
    invitation: Invitation | None = described("The new one.", None)


@strawberry.type(description="The answer to `updateMember`.")
class UpdateMemberPayload(Payload):
    member: Member | None = described("As they are now.", None)


@strawberry.type(description="The answer to `createToken`.")
class CreateTokenPayload(Payload):
    token: Token | None = described("The new one.", None)
    secret: str | None = described("What to send after `Bearer`. It is never shown again.", None)


@strawberry.type(description="The answer to `revokeToken`.")
class RevokeTokenPayload(Payload):
    token: Token | None = described("As it is now. Its `descendants` still work.", None)
    revoked_descendants: list[Token] = strawberry.field(
        default_factory=list, description="Those that were revoked with it."
    )


@strawberry.type
class PeopleMutations:
    @mutation(
        "Emails a link that is good for 7 days, in place of an earlier one.", Right.ADMINISTER
    )
    def invite_member(self, info: Info, input: InviteMemberInput) -> InviteMemberPayload:
        row = invite(info.context.actor, input.email, input.role, _limit(input.portfolios))
        return InviteMemberPayload(invitation=Invitation(row=row))

    @mutation("Takes an invitation back.", Right.ADMINISTER)
    def delete_invitation(self, input: DeleteInput) -> DeletePayload:
        row_of(input.id, models.Invitation, "id").delete()
        return DeletePayload(deleted_id=input.id)

    @mutation("Changes a member's role or portfolios, at once.", Right.ADMINISTER)
    def update_member(self, info: Info, input: UpdateMemberInput) -> UpdateMemberPayload:
        row = row_of(input.id, models.Member, "id")
        limit = _limit(input.portfolios) if "portfolios" in given(input) else row.portfolios
        members.change_member(info.context.actor, row, input.role or Role(row.role), limit)
        return UpdateMemberPayload(member=Member(row=row))

    @mutation(
        "Removes a member, with their personal tokens and open invitations.", Right.ADMINISTER
    )
    def delete_member(self, info: Info, input: DeleteInput) -> DeletePayload:
        members.remove_member(info.context.actor, row_of(input.id, models.Member, "id"))
        return DeletePayload(deleted_id=input.id)

    @mutation("Makes a token. Any member may make personal ones.", Right.KEEP_OWN_TOKENS)
    def create_token(self, info: Info, input: CreateTokenInput) -> CreateTokenPayload:
        if input.expires_at:
            check_moment(input.expires_at, "expiresAt")
        terms: dict[str, Any] = given(input, but="name") | {"portfolios": _limit(input.portfolios)}
        row, secret = tokens.issue(info.context.actor, input.name, tokens.Terms(**terms))
        return CreateTokenPayload(token=Token(row=row), secret=secret)

    @mutation("Ends a token at once: your own, or any if you administer.", Right.KEEP_OWN_TOKENS)
    def revoke_token(self, info: Info, input: RevokeTokenInput) -> RevokeTokenPayload:
        actor = info.context.actor
        row = row_of(input.id, tokens.tokens_of(actor), "id")
        revoked = tokens.revoke(actor, row, with_descendants=input.revoke_descendants)
        return RevokeTokenPayload(token=Token(row=row), revoked_descendants=show_all(revoked))


def _visible_descendants(rows: list[models.Token], actor: Actor) -> dict[UUID, list[models.Token]]:
    visible = set(tokens.tokens_of(actor).values_list("id", flat=True))
    found = tokens.descendants_of(rows)
    return {id: [token for token in made if token.id in visible] for id, made in found.items()}


def _limit(ids: Sequence[str] | None) -> list[UUID] | None:
    if ids is None:
        return None
    keys = keys_of(ids, assets.Portfolio, "portfolios")
    if assets.Portfolio.objects.filter(id__in=keys).count() < len(keys):
        raise NotFoundError("One of the portfolios does not exist.", field="portfolios")
    return keys
