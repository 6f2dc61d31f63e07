"""Mutations of members, invitations and tokens."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any
from uuid import UUID

import strawberry

from sunwarden.assets import models as assets
from sunwarden.errors import NotFoundError
from sunwarden.notifications.invitations import invite
from sunwarden.tenants import members, models, tokens
from sunwarden.tenants.access import Permission
from sunwarden.tenants.models import Role, TokenScope
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described, input_values, optional
from sunwarden_api.graphql.core.model_types import wrap_all
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import keys_of, row_of
from sunwarden_api.graphql.core.scalars import check_moment
from sunwarden_api.graphql.people.types import Invitation, Member, Token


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
        "Emails a link that is good for 7 days, in place of an earlier one.", Permission.ADMINISTER
    )
    def invite_member(self, info: Info, input: InviteMemberInput) -> InviteMemberPayload:
        row = invite(info.context.actor, input.email, input.role, _portfolio_keys(input.portfolios))
        return InviteMemberPayload(invitation=Invitation(row=row))

    @mutation("Takes an invitation back.", Permission.ADMINISTER)
    def delete_invitation(self, input: DeleteInput) -> DeletePayload:
        row_of(input.id, models.Invitation, "id").delete()
        return DeletePayload(deleted_id=input.id)

    @mutation("Changes a member's role or portfolios, at once.", Permission.ADMINISTER)
    def update_member(self, info: Info, input: UpdateMemberInput) -> UpdateMemberPayload:
        row = row_of(input.id, models.Member, "id")
        limit = (
            _portfolio_keys(input.portfolios)
            if "portfolios" in input_values(input)
            else row.portfolios
        )
        members.change_member(info.context.actor, row, input.role or Role(row.role), limit)
        return UpdateMemberPayload(member=Member(row=row))

    @mutation(
        "Removes a member, with their personal tokens and open invitations.", Permission.ADMINISTER
    )
    def delete_member(self, info: Info, input: DeleteInput) -> DeletePayload:
        members.remove_member(info.context.actor, row_of(input.id, models.Member, "id"))
        return DeletePayload(deleted_id=input.id)

    @mutation("Makes a token. Any member may make personal ones.", Permission.KEEP_OWN_TOKENS)
    def create_token(self, info: Info, input: CreateTokenInput) -> CreateTokenPayload:
        if input.expires_at:
            check_moment(input.expires_at, "expiresAt")
        terms: dict[str, Any] = input_values(input, exclude="name") | {
            "portfolios": _portfolio_keys(input.portfolios)
        }
        row, secret = tokens.issue_token(info.context.actor, input.name, tokens.TokenTerms(**terms))
        return CreateTokenPayload(token=Token(row=row), secret=secret)

    @mutation(
        "Ends a token at once: your own, or any if you administer.", Permission.KEEP_OWN_TOKENS
    )
    def revoke_token(self, info: Info, input: RevokeTokenInput) -> RevokeTokenPayload:
        actor = info.context.actor
        row = row_of(input.id, tokens.tokens_of(actor), "id")
        revoked = tokens.revoke(actor, row, with_descendants=input.revoke_descendants)
        return RevokeTokenPayload(token=Token(row=row), revoked_descendants=wrap_all(revoked))


def _portfolio_keys(ids: Sequence[str] | None) -> list[UUID] | None:
    if ids is None:
        return None
    keys = keys_of(ids, assets.Portfolio, "portfolios")
    if assets.Portfolio.objects.filter(id__in=keys).count() < len(keys):
        raise NotFoundError("One of the portfolios does not exist.", field="portfolios")
    return keys
