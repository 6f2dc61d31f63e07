"""Invitations. Their link goes by email alone, so that an account proves its address."""

from collections.abc import Sequence
from datetime import timedelta
from uuid import UUID

from django.utils import timezone

from sunwarden.assets.values import EmailAddress, Spec
from sunwarden.errors import InputError
from sunwarden.notifications import emails, outbox
from sunwarden.notifications.links import link_to, read_link
from sunwarden.notifications.models import Medium, Purpose
from sunwarden.services.rate_limits import RateLimit
from sunwarden.tenants.access import Actor, Permission
from sunwarden.tenants.audit import audited
from sunwarden.tenants.models import Invitation, Member, Organization, Role, User
from sunwarden.tenants.scope import tenant
from sunwarden.utils.validation import validated

ROUTE, LIFE = "join", timedelta(days=7)
INVITATIONS = RateLimit("invitations", 200, 24 * 3600)


class _Invitee(Spec):
    email: EmailAddress


def invite(by: Actor, email: str, role: Role, portfolios: Sequence[UUID] | None) -> Invitation:
    """Email an invitation. It takes the place of an earlier one to that address."""
    email, now = validated(_Invitee, {"email": email}, "The invitation").email, timezone.now()
    by.require_to_grant(role, portfolios)
    if Member.objects.filter(user__email__iexact=email).exists():
        raise InputError(f"{email} is a member already.", field="email")
    INVITATIONS.take(by.organization_id)
    outbox.lock_and_notify()
    Invitation.objects.filter(email=email).delete()
    invitation = Invitation.objects.create(
        email=email,
        role=role,
        portfolios=portfolios,
        author=by.name,
        sender=by.member,
        expires_at=now + LIFE,
    )
    name = Organization.objects.get(id=by.organization_id).name
    content = emails.render_email(
        f"Join {name} on Sunwarden",
        f"You are invited to {name}",
        [],
        note=f"Your role will be {role}. The link is good for {LIFE.days} days.",
        link=link_to(ROUTE, by.organization_id, invitation.id),
        action="Accept the invitation",
    )
    outbox.add(Medium.EMAIL, email, Purpose.INVITATION, now, content)
    return invitation


def invitation_of(link_token: str) -> Invitation | None:
    """Return the invitation that a link names, if it is still valid."""
    if not (ids := read_link(ROUTE, link_token)):
        return None
    valid = Invitation.objects.filter(expires_at__gt=timezone.now(), organization__deleted_at=None)
    with tenant(ids[0]):
        return valid.select_related("organization").filter(id=ids[1]).first()


def accept(invitation: Invitation, user: User) -> None:
    with tenant(invitation.organization_id):
        if not Invitation.objects.filter(id=invitation.id).delete()[0]:
            raise InputError("This invitation has been used or withdrawn.")
        grant = {"role": invitation.role, "portfolios": invitation.portfolios}
        member, _ = Member.objects.get_or_create(user=user, defaults=grant)
        with audited(Actor.of(member), Permission.READ, "acceptInvitation") as change:
            change.is_of(member)
