import uuid
from typing import ClassVar, Self, TypeVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models.functions import Lower, Now

from sunwarden.tenants.scope import CurrentOrganization

M = TypeVar("M", bound=models.Model)


class Role(models.TextChoices):
    """Each may do all that those below it may."""

    OWNER = "owner"
    ADMINISTRATOR = "administrator"
    OPERATOR = "operator"
    VIEWER = "viewer"


class Organization(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    name = models.TextField()
    created_at = models.DateTimeField(db_default=Now())

    class Meta:
        constraints = [models.UniqueConstraint(Lower("name"), name="organization_name_unique")]

    def __str__(self) -> str:
        return self.name


class User(AbstractBaseUser):
    """A person, who may belong to several organizations."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    email = models.EmailField(unique=True)
    name = models.TextField(blank=True)
    is_active = models.BooleanField(default=True)
    created_at = models.DateTimeField(db_default=Now())

    USERNAME_FIELD = "email"
    objects: ClassVar[BaseUserManager[Self]] = BaseUserManager()

    class Meta:
        constraints = [models.UniqueConstraint(Lower("email"), name="user_email_unique")]


class TenantManager(models.Manager[M]):
    """Repeats the database's policy, for a role that was wrongly allowed to bypass it."""

    def get_queryset(self) -> models.QuerySet[M]:
        return super().get_queryset().filter(organization_id=CurrentOrganization())


class TenantModel(models.Model):
    """A row of one organization. The table's migration must call `security.isolate`."""

    # No index, and no check for each row: the policy lets only the current tenant through.
    organization = models.ForeignKey(
        Organization,
        models.CASCADE,
        related_name="+",
        db_default=CurrentOrganization(),
        db_index=False,
        db_constraint=False,
    )

    objects: ClassVar[TenantManager[Self]] = TenantManager()

    class Meta:
        abstract = True


class PublicModel(TenantModel):
    """A tenant's row that users can name. Its id says nothing of other tenants' rows."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    created_at = models.DateTimeField(db_default=Now())

    class Meta:
        abstract = True


class Member(PublicModel):
    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")
    role = models.TextField(choices=Role)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organization", "user"], name="member_once")]


class Token(PublicModel):
    """An API token. Only its hash is kept."""

    name = models.TextField()
    role = models.TextField(choices=Role)
    # A person's own token ends with their membership, and never exceeds their role.
    member = models.ForeignKey(Member, models.CASCADE, null=True, related_name="tokens")
    digest = models.BinaryField(unique=True)
    expires_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)
