"""The organization as a whole: who is asking, its settings, its export and its end."""

from datetime import datetime

import strawberry
from django.conf import settings

from sunwarden.assets import models as assets
from sunwarden.custody import choices, erasure, exports
from sunwarden.custody import models as custody
from sunwarden.custody.models import ExportStatus
from sunwarden.errors import ForbiddenError
from sunwarden.ids import public_id
from sunwarden.tenants import directory, models
from sunwarden.tenants.access import Actor, Right
from sunwarden.tenants.models import Role, TokenScope
from sunwarden.throttle import Limit
from sunwarden_api.graphql.ahead import Portfolio
from sunwarden_api.graphql.context import Info
from sunwarden_api.graphql.fields import described, field, given, optional
from sunwarden_api.graphql.payloads import DeletePayload, Payload, mutation
from sunwarden_api.graphql.people import Member, Token
from sunwarden_api.graphql.relay import Node
from sunwarden_api.graphql.rows import show_all
from sunwarden_api.graphql.scalars import BigInt

FOUNDINGS = Limit("new organizations", 10, 24 * 3600)


@strawberry.type(description="A tenant: the owner of portfolios, members and tokens.")
class Organization(Node):
    row: strawberry.Private[models.Organization]

    @field("Unique in the service.")
    def name(self) -> str:
        return self.row.name

    @field("How many days its readings are kept; null for ever. Results and alarms stay.")
    def keep_readings_days(self) -> int | None:
        return self.row.keep_readings_days

    @field("How many days its audit log and its messages are kept; null for ever.")
    def keep_logs_days(self) -> int | None:
        return self.row.keep_logs_days


def organization_of(actor: Actor) -> models.Organization:
    return models.Organization.objects.get(id=actor.organization_id)


@strawberry.type(description="One of a person's organizations.")
class Membership:
    organization_id: strawberry.ID = described("Send it as the header `Sunwarden-Organization`.")
    organization_name: str = described("What the organization is called.")
    role: Role = described("Theirs in it.")


def _membership(organization: models.Organization, role: str) -> Membership:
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
        return show_all(assets.Portfolio.objects.order_by("name"))

    @field("Null for a token that is not personal.")
    def member(self) -> Member | None:
        return Member(row=self.actor.member) if self.actor.member else None

    @field("Null in a browser's session.")
    def token(self) -> Token | None:
        return Token(row=self.actor.token) if self.actor.token else None

    @field("All of a signed-in person's, by name. A token knows only its own.")
    def memberships(self) -> list[Membership]:
        if self.actor.token or not self.actor.member:
            return [_membership(organization_of(self.actor), self.role)]
        own = directory.memberships_of(self.actor.member.user)
        return [_membership(member.organization, member.role) for member in own]


@strawberry.type(description="A zip archive of all that the organization has.")
class OrganizationExport(Node):
    row: strawberry.Private[custody.Export]

    @field("How far it has come.")
    def status(self) -> ExportStatus:
        return ExportStatus(self.row.status)

    @field("From 0 to 1.")
    def progress(self) -> float:
        return exports.progress_of(self.row)

    @field("When it was asked for.")
    def created_at(self) -> datetime:
        return self.row.created_at

    @field("When it is removed.")
    def expires_at(self) -> datetime:
        return self.row.created_at + exports.LIFE

    @field("In bytes, once it is done.")
    def size(self) -> BigInt | None:
        return None if self.row.size is None else BigInt(self.row.size)

    @field("Where an owner can GET it, once it is done.")
    def url(self) -> str | None:
        is_done = self.row.status == ExportStatus.DONE
        return f"{settings.LINK_URL}/exports/{public_id(self.row)}" if is_done else None


@strawberry.input(description="Another organization of your own.")
class CreateOrganizationInput:
    name: str = described("Unique in the service.")


@strawberry.input(description="What is left out stays as it is.")
class UpdateOrganizationInput:
    name: str | None = optional("Unique in the service.")
    keep_readings_days: int | None = optional("90 or more; null for ever. They go by whole months.")
    keep_logs_days: int | None = optional("30 or more; null for ever.")


@strawberry.input(description="A confirmation.")
class DeleteOrganizationInput:
    name: str = described("The organization's name, exactly.")


@strawberry.type(description="The answer to `createOrganization`.")
class CreateOrganizationPayload(Payload):
    membership: Membership | None = described("Yours in the new one.", None)


@strawberry.type(description="The answer to `updateOrganization`.")
class UpdateOrganizationPayload(Payload):
    organization: Organization | None = described("As it is now.", None)


@strawberry.type(description="The answer to `exportOrganization`.")
class ExportOrganizationPayload(Payload):
    export: OrganizationExport | None = described("To follow until it is done.", None)


@strawberry.type
class OrganizationMutations:
    @mutation(
        "Makes another organization, with you as its owner. It takes a person. At most 10 a day.",
        Right.OWN,
    )
    def create_organization(
        self, info: Info, input: CreateOrganizationInput
    ) -> CreateOrganizationPayload:
        if not (member := info.context.actor.member):
            raise ForbiddenError("Sign in, or use a personal token.")
        FOUNDINGS.take(member.user_id)
        made = directory.found_organization(input.name, member.user)
        return CreateOrganizationPayload(membership=_membership(made, Role.OWNER))

    @mutation("Renames the organization, or sets how long it keeps data.", Right.OWN)
    def update_organization(
        self, info: Info, input: UpdateOrganizationInput
    ) -> UpdateOrganizationPayload:
        choices.update_organization(row := organization_of(info.context.actor), given(input))
        return UpdateOrganizationPayload(organization=Organization(row=row))

    @mutation("Has a worker pack all its data, in place of the last export.", Right.OWN)
    def export_organization(self) -> ExportOrganizationPayload:
        return ExportOrganizationPayload(export=OrganizationExport(row=exports.request_export()))

    @mutation("Shuts the organization at once, and erases all that it has, for good.", Right.OWN)
    def delete_organization(self, info: Info, input: DeleteOrganizationInput) -> DeletePayload:
        erasure.shut(row := organization_of(info.context.actor), input.name)
        return DeletePayload(deleted_id=strawberry.ID(public_id(row)))
