from datetime import timedelta

from django.utils import timezone

from sunwarden.tenants.models import Role, Token
from sunwarden.tenants.tokens import Actor, authenticate, issue


def test_a_token_names_its_actor_and_is_stored_only_as_a_hash(owner):
    text = issue(owner.organization.id, "logger", Role.OPERATOR)
    assert authenticate(text) == Actor(owner.organization.id, Role.OPERATOR, "logger")
    with owner.tenant():
        stored = Token.objects.values().get()
    assert text[-48:] not in f"{stored} {bytes(stored['digest']).hex()}"


def test_a_token_does_not_work_for_another_organization(owner, outsider):
    text = issue(owner.organization.id, "test", Role.OWNER)
    assert (
        authenticate(text.replace(owner.organization.id.hex, outsider.organization.id.hex)) is None
    )


def test_expired_and_revoked_tokens_are_refused(owner):
    expired = issue(owner.organization.id, "old", Role.OWNER, timezone.now() - timedelta(seconds=1))
    revoked = issue(owner.organization.id, "lost", Role.OWNER)
    with owner.tenant():
        Token.objects.filter(name="lost").update(revoked_at=timezone.now())
    assert [authenticate(text) for text in (expired, revoked, "", "sw_x")] == [None] * 4
