"""Mutations that create, change, export and delete an organization."""

import strawberry

from sunwarden.data_lifecycle import erasure, exports, organization_settings
from sunwarden.errors import ForbiddenError
from sunwarden.services.rate_limits import RateLimit
from sunwarden.tenants import directory
from sunwarden.tenants.access import Permission
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described, input_values, optional
from sunwarden_api.graphql.core.mutations import DeletePayload, Payload, mutation
from sunwarden_api.graphql.organizations.types import (
    Membership,
    Organization,
    OrganizationExport,
    membership_in,
    organization_of,
)

NEW_ORGANIZATIONS = RateLimit("new organizations", 10, 24 * 3600)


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
        Permission.OWN,
    )
    def create_organization(
        self, info: Info, input: CreateOrganizationInput
    ) -> CreateOrganizationPayload:
        if not (member := info.context.actor.member):
            raise ForbiddenError("Sign in, or use a personal token.")
        NEW_ORGANIZATIONS.take(member.user_id)
        organization = directory.create_organization(input.name, member.user)
        return CreateOrganizationPayload(membership=membership_in(organization, Role.OWNER))

    @mutation("Renames the organization, or sets how long it keeps data.", Permission.OWN)
    def update_organization(
        self, info: Info, input: UpdateOrganizationInput
    ) -> UpdateOrganizationPayload:
        row = organization_of(info.context.actor)
        organization_settings.update_organization(row, input_values(input))
        return UpdateOrganizationPayload(organization=Organization(row=row))

    @mutation("Has a worker pack all its data, in place of the last export.", Permission.OWN)
    def export_organization(self) -> ExportOrganizationPayload:
        return ExportOrganizationPayload(export=OrganizationExport(row=exports.request_export()))

    @mutation(
        "Shuts the organization at once, and erases all that it has, for good.", Permission.OWN
    )
    def delete_organization(self, info: Info, input: DeleteOrganizationInput) -> DeletePayload:
        erasure.schedule_deletion(row := organization_of(info.context.actor), input.name)
        return DeletePayload(deleted_id=strawberry.ID(public_id(row)))
