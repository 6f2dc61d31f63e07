"""An organization's name, and how long it keeps its data."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from sunwarden.assets.values import Name, Spec
from sunwarden.data_lifecycle.jobs import RETENTION
from sunwarden.jobs.queue import enqueue
from sunwarden.tenants.directory import unique_name
from sunwarden.tenants.models import Organization
from sunwarden.utils.validation import validated


class _OrganizationSpec(Spec):
    name: Name
    keep_readings_days: Annotated[int, Field(ge=90, le=36_500)] | None
    keep_logs_days: Annotated[int, Field(ge=30, le=36_500)] | None


def update_organization(organization: Organization, changes: Mapping[str, Any]) -> None:
    stored = {name: getattr(organization, name) for name in _OrganizationSpec.model_fields}
    for name, value in validated(_OrganizationSpec, {**stored, **changes}, "The organization"):
        setattr(organization, name, value)
    with unique_name("organization"):
        organization.save(update_fields=list(stored))
    enqueue(RETENTION)
