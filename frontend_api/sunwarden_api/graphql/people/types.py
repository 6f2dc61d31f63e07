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
from sunwarden_api.graphql.core.model_types import (
    ModelType,
    column,
    foreign_key,
    rows_by_ids,
)
from sunwarden_api.graphql.core.relay import Node


@strawberry.interface(description="A role, in all portfolios or in some.")
class Grant(ModelType):
    role: Role = column("What it may do.")
    created_at: datetime = column("When it was made.")

    @field("Those that it is limited to; null for all.")
    def portfolios(self) -> list[Portfolio] | None:
        if self.row.portfolios is None:
            return None
        return self.many(rows_by_ids, "portfolios", assets.Portfolio)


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
    email: str = column("Where its link went.")
    author: str = column("Who sent it.")
    expires_at: datetime = column("When its link stops working.")


@strawberry.type(description="An API token. Its text is shown only when it is made.")
class Token(Node, Grant):
    row: strawberry.Private[models.Token]
    name: str = column("For people to know it by.")
    scope: TokenScope = column("What it is for.")
    author: str = column("Who made it.")
    ends_with: str = column("The last four characters of its text.")
    member: Member | None = foreign_key(
        "For a personal token: whose it is. It never exceeds, or outlasts, their membership."
    )
    expires_at: datetime = column("When it stops working.")
    revoked_at: datetime | None = column("When it was revoked, if it was.")
    last_used_on: date | None = column("The last UTC day on which it was used.")

    @field("The working tokens that it made, also through others, as far as you may see them.")
    def descendants(self, info: Info) -> list["Token"]:
        return self.many(_visible_descendants, info.context.actor)


def _visible_descendants(rows: list[models.Token], actor: Actor) -> dict[UUID, list[models.Token]]:
    visible = set(tokens.tokens_of(actor).values_list("id", flat=True))
    descendants = tokens.descendants_of(rows)
    return {
        id: [token for token in made if token.id in visible] for id, made in descendants.items()
    }
