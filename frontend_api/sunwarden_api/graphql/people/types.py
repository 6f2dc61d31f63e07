"""Members, invitations and tokens."""

from datetime import date, datetime
from uuid import UUID

import strawberry

from sunwarden.assets import models as assets
from sunwarden.tenants import models, tokens
from sunwarden.tenants.access import Actor
from sunwarden.tenants.models import Role, TokenScope
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.lazy_types import Portfolio
from sunwarden_api.graphql.core.model_types import ModelType, rows_by_ids
from sunwarden_api.graphql.core.relay import Node


@strawberry.interface(description="A role, in all portfolios or in some.")
class Grant(ModelType):
    @field("What it may do.")
    def role(self) -> Role:
        return Role(self.row.role)

    @field("Those that it is limited to; null for all.")
    def portfolios(self) -> list[Portfolio] | None:
        if self.row.portfolios is None:
            return None
        return self.many(rows_by_ids, "portfolios", assets.Portfolio)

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


def _visible_descendants(rows: list[models.Token], actor: Actor) -> dict[UUID, list[models.Token]]:
    visible = set(tokens.tokens_of(actor).values_list("id", flat=True))
    descendants = tokens.descendants_of(rows)
    return {
        id: [token for token in made if token.id in visible] for id, made in descendants.items()
    }
