"""Mutations that create, change, export and delete an organization."""

import strawberry
from strawberry import UNSET

from sunwarden.data_lifecycle import erasure, exports, organization_settings
from sunwarden.errors import ForbiddenError
from sunwarden.services.rate_limits import RateLimit
from sunwarden.tenants import directory
from sunwarden.tenants.access import Permission
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import input_values
from sunwarden_api.graphql.core.mutations import DeletePayload, Payload, mutation
from sunwarden_api.graphql.organizations.types import (
    Membership,
    Organization,
    OrganizationExport,
    membership_in,
    organization_of,
)

NEW_ORGANIZATIONS = RateLimit("new organizations", 10, 24 * 3600)


@strawberry.input
class CreateOrganizationInput:
    """A new organization, which you will own."""

    name: str
    """The organization's name, unique in the service."""


@strawberry.input
class UpdateOrganizationInput:
    """Changes to the organization. Omitted fields keep their values."""

    name: str | None = UNSET
    """The organization's name, unique in the service."""
    keep_readings_days: int | None = UNSET
    """How many days to keep readings: 90 or more, or null for ever.

    They are deleted by whole months.
    """
    keep_logs_days: int | None = UNSET
    """How many days to keep the audit log and messages: 30 or more, or null for ever."""


@strawberry.input
class DeleteOrganizationInput:
    """The confirmation for deleting the organization."""

    name: str
    """The organization's exact name."""


@strawberry.type
class CreateOrganizationPayload(Payload):
    """The result of `createOrganization`."""

    membership: Membership | None = None
    """Your membership of the new organization."""


@strawberry.type
class UpdateOrganizationPayload(Payload):
    """The result of `updateOrganization`."""

    organization: Organization | None = None
    """The organization after the change."""


@strawberry.type
class ExportOrganizationPayload(Payload):
    """The result of `exportOrganization`."""

    export: OrganizationExport | None = None
    """The queued export, whose status can be followed."""


@strawberry.type
class OrganizationMutations:
    @mutation(Permission.OWN)
    def create_organization(
        self, info: Info, input: CreateOrganizationInput
    ) -> CreateOrganizationPayload:
        """Creates another organization, with you as its owner.

        It needs a session or a personal token, and allows 10 a day.
        """
        if not (member := info.context.actor.member):
            raise ForbiddenError("Sign in, or use a personal token.")
        NEW_ORGANIZATIONS.take(member.user_id)
        organization = directory.create_organization(input.name, member.user)
        return CreateOrganizationPayload(membership=membership_in(organization, Role.OWNER))

    @mutation(Permission.OWN)
    def update_organization(
        self, info: Info, input: UpdateOrganizationInput
    ) -> UpdateOrganizationPayload:
        """Renames the organization, or sets how long it keeps data."""
        row = organization_of(info.context.actor)
        organization_settings.update_organization(row, input_values(input))
        return UpdateOrganizationPayload(organization=Organization(row=row))

    @mutation(Permission.OWN)
    def export_organization(self) -> ExportOrganizationPayload:
        """Queues an export of all the organization's data, which replaces the last export."""
        return ExportOrganizationPayload(export=OrganizationExport(row=exports.request_export()))

    @mutation(Permission.OWN)
    def delete_organization(self, info: Info, input: DeleteOrganizationInput) -> DeletePayload:
        """Closes the organization at once, and permanently erases all its data."""
        erasure.schedule_deletion(row := organization_of(info.context.actor), input.name)
        return DeletePayload(deleted_id=strawberry.ID(public_id(row)))
