"""The organization, the viewer, exports and audit entries."""

from datetime import datetime

import strawberry
from django.conf import settings
from strawberry.scalars import JSON

from sunwarden.assets import models as assets
from sunwarden.data_lifecycle import exports
from sunwarden.data_lifecycle import models as lifecycle
from sunwarden.data_lifecycle.models import ExportStatus
from sunwarden.tenants import directory, models
from sunwarden.tenants.access import Actor
from sunwarden.tenants.models import Role, TokenScope
from sunwarden.utils.ids import public_id
from sunwarden_api.graphql.core.fields import described, field
from sunwarden_api.graphql.core.lazy_types import Portfolio
from sunwarden_api.graphql.core.model_types import column, wrap_all
from sunwarden_api.graphql.core.relay import Node
from sunwarden_api.graphql.core.scalars import BigInt
from sunwarden_api.graphql.people.types import Member, Token


@strawberry.type(description="A tenant: the owner of portfolios, members and tokens.")
class Organization(Node):
    row: strawberry.Private[models.Organization]
    name: str = column("Unique in the service.")
    keep_readings_days: int | None = column(
        "How many days its readings are kept; null for ever. Results and alarms stay."
    )
    keep_logs_days: int | None = column(
        "How many days its audit log and its messages are kept; null for ever."
    )


def organization_of(actor: Actor) -> models.Organization:
    return models.Organization.objects.get(id=actor.organization_id)


@strawberry.type(description="One of a person's organizations.")
class Membership:
    organization_id: strawberry.ID = described("Send it as the header `Sunwarden-Organization`.")
    organization_name: str = described("What the organization is called.")
    role: Role = described("Theirs in it.")


def membership_in(organization: models.Organization, role: str) -> Membership:
    id = strawberry.ID(public_id(organization))
    return Membership(organization_id=id, organization_name=organization.name, role=Role(role))


@strawberry.type(description="Who is asking.")
class Viewer:
    actor: strawberry.Private[Actor]

    name: str = described("What trails and the audit log call them.")
    role: Role = described("What they may do.")
    scope: TokenScope = described("FULL, unless a token has less.")

    @field("Those that they are limited to; null for all.")
    def portfolios(self) -> list[Portfolio] | None:
        if self.actor.portfolios is None:
            return None
        return wrap_all(assets.Portfolio.objects.order_by("name"))

    @field("Null for a token that is not personal.")
    def member(self) -> Member | None:
        return Member(row=self.actor.member) if self.actor.member else None

    @field("Null in a browser's session.")
    def token(self) -> Token | None:
        return Token(row=self.actor.token) if self.actor.token else None

    @field("All of a signed-in person's, by name. A token knows only its own.")
    def memberships(self) -> list[Membership]:
        if self.actor.token or not self.actor.member:
            return [membership_in(organization_of(self.actor), self.role)]
        members = directory.memberships_of(self.actor.member.user)
        return [membership_in(member.organization, member.role) for member in members]


@strawberry.type(description="A zip archive of all that the organization has.")
class OrganizationExport(Node):
    row: strawberry.Private[lifecycle.Export]
    status: ExportStatus = column("How far it has come.")
    created_at: datetime = column("When it was asked for.")
    size: BigInt | None = column("In bytes, once it is done.")

    @field("From 0 to 1.")
    def progress(self) -> float:
        return exports.progress_of(self.row)

    @field("When it is removed.")
    def expires_at(self) -> datetime:
        return self.row.created_at + exports.LIFE

    @field("Where an owner can GET it, once it is done.")
    def url(self) -> str | None:
        is_done = self.row.status == ExportStatus.DONE
        return f"{settings.LINK_URL}/exports/{public_id(self.row)}" if is_done else None


@strawberry.type(description="One change that a person or a token made. Pushes are not logged.")
class AuditEntry(Node):
    row: strawberry.Private[models.AuditEntry]
    created_at: datetime = column("When it was made.")
    author: str = column("The member's email address or the token's name, as it was then.")
    author_id: strawberry.ID | None = column(
        "The member's or the token's id. Null for the command line.", blank_as_null=True
    )
    action: str = column("The mutation's name, or the command's.")
    subject: str | None = column(
        "The name of what was changed, as it was then.", blank_as_null=True
    )
    subject_id: strawberry.ID | None = column("Its id, though it may be gone.", blank_as_null=True)

    @field("The input, without files and webhooks' addresses. Long texts and lists are cut.")
    def input(self) -> JSON:
        return JSON(self.row.details)
