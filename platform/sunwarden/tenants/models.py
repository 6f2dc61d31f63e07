"""Organizations, users and their grants, and the base classes of every tenant's tables."""

import uuid
from typing import ClassVar, Self, TypeVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models.functions import Lower, Now

from sunwarden.tenants.scope import CurrentOrganization

M = TypeVar("M", bound=models.Model)


class Role(models.TextChoices):
    """A member's or a token's role. `access.py` says what each may do."""

    OWNER = "owner"
    ADMINISTRATOR = "administrator"
    OPERATOR = "operator"
    VIEWER = "viewer"
    TECHNICIAN = "technician"
    CLIENT = "client"


class TokenScope(models.TextChoices):
    FULL = "full"
    READ = "read"
    PUSH = "push"


class Organization(models.Model):
    """A tenant."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    name = models.TextField()
    created_at = models.DateTimeField(db_default=Now())
    # Null keeps them for ever.
    keep_readings_days = models.IntegerField(null=True)
    keep_logs_days = models.IntegerField(null=True)
    # From then on nobody gets in, and a worker erases it.
    deleted_at = models.DateTimeField(null=True)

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


class Grant(PublicModel):
    """A role, in all of an organization's portfolios or in some."""

    role = models.TextField(choices=Role)
    # Null is all of them. Ids are kept bare, so that a deleted portfolio never widens a grant.
    portfolios = ArrayField(models.UUIDField(), null=True)

    class Meta:
        abstract = True


class Member(Grant):
    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organization", "user"], name="member_once")]

    @property
    def name(self) -> str:
        return self.user.email


class Invitation(Grant):
    email = models.TextField()
    author = models.TextField()
    # It is good only for as long as they could send it.
    sender = models.ForeignKey(Member, models.CASCADE, null=True, related_name="invitations")
    expires_at = models.DateTimeField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["organization", "email"], name="invited_once")
        ]

    @property
    def name(self) -> str:
        return self.email


class Token(Grant):
    """An API token. Only its hash is kept."""

    name = models.TextField()
    scope = models.TextField(choices=TokenScope, default=TokenScope.FULL)
    # Those that a token which only pushes is limited to, kept as `portfolios` are.
    plants = ArrayField(models.UUIDField(), null=True)
    # A person's own token ends with their membership, and never exceeds it.
    member = models.ForeignKey(Member, models.CASCADE, null=True, related_name="tokens")
    # The token that made it.
    parent = models.ForeignKey(
        "self", models.SET_NULL, null=True, related_name="+", db_index=False, db_constraint=False
    )
    digest = models.BinaryField(unique=True)
    ends_with = models.TextField(default="")
    author = models.TextField(default="")
    expires_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True)
    last_used_on = models.DateField(null=True)


class AuditEntry(PublicModel):
    """Who changed what. Names are copied, so that it outlives what it tells of."""

    # Checked, so that a change that was under way cannot outlast its organization.
    organization = models.ForeignKey(
        Organization,
        models.CASCADE,
        related_name="+",
        db_default=CurrentOrganization(),
        db_index=False,
    )
    author = models.TextField()
    # Public ids: of the token or the member, and of what was changed.
    author_id = models.TextField(blank=True)
    subject_id = models.TextField(blank=True)
    action = models.TextField()
    subject = models.TextField(blank=True)
    details = models.JSONField(default=dict)

    class Meta:
        indexes = [models.Index(fields=["organization", "created_at"], name="audit_by_age")]
