from importlib import import_module

import pytest
from django.apps import apps
from django.db import connection
from django.utils import timezone

from sunwarden.errors import ForbiddenError
from sunwarden.tenants.models import Role, Token
from sunwarden.tenants.tokens import authenticate


def test_a_token_names_its_actor_and_is_stored_only_as_a_hash(owner):
    actor = authenticate(text := owner.token(role=Role.OPERATOR))
    assert (actor.organization_id, actor.role) == (owner.organization.id, Role.OPERATOR)
    with owner.tenant():
        stored = Token.objects.values().get()
    assert text[-48:] not in f"{stored} {bytes(stored['digest']).hex()}"


def test_a_token_does_not_work_for_another_organization(owner, outsider):
    text = owner.token()
    assert (
        authenticate(text.replace(owner.organization.id.hex, outsider.organization.id.hex)) is None
    )


def test_expired_and_revoked_tokens_are_refused(owner):
    expired, revoked = owner.token(role=Role.VIEWER), owner.token(role=Role.OWNER)
    with owner.tenant():
        Token.objects.filter(role=Role.VIEWER).update(expires_at=timezone.now())
        Token.objects.filter(role=Role.OWNER).update(revoked_at=timezone.now())
    assert [authenticate(text) for text in (expired, revoked, "", "sw_x")] == [None] * 4


def test_a_request_that_was_under_way_makes_no_token_once_its_own_is_revoked(owner):
    actor = authenticate(owner.token())
    with owner.tenant():
        Token.objects.update(revoked_at=timezone.now())
    with pytest.raises(ForbiddenError, match="revoked"):
        owner.token(actor)


def test_the_makers_of_stored_tokens_are_taken_from_the_audit_log(owner, client):
    client.change("createToken", name="child")
    with owner.tenant():
        Token.objects.update(parent=None)
    migration = import_module("sunwarden.tenants.migrations.0003_token_parent")
    with connection.schema_editor() as editor:
        migration.find_parents(apps, editor)
    with owner.tenant():
        parents = dict(Token.objects.values_list("name", "parent__name"))
    assert parents == {"test": None, "child": "test"}
