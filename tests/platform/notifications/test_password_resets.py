import pytest
from django.db import transaction

from sunwarden.embedded.processes import Process
from sunwarden.notifications.passwords import request_password_link
from sunwarden.tenants.models import Role
from sunwarden.tenants.scope import switch_tenant
from support.browser import link_in_mail, with_password
from support.database import sql
from support.owner import eventually


@pytest.fixture
def address(owner):
    return with_password(owner.member(Role.OWNER))


def requests_of(address):
    return sql("SELECT FROM notifications_passwordreset WHERE email = %s", address)


def test_a_link_outlasts_a_refusal(address, visitor, outside):
    outside.answers[address] = ["451 Try later"]
    (browser := visitor()).submit("/password/forgotten", email=address)
    assert browser.get(link_in_mail(outside, address)).status_code == 200
    eventually(lambda: not requests_of(address))
    assert len(outside.mails(address)) == 1


@pytest.mark.long
def test_a_link_that_is_asked_for_while_redis_is_down_comes_later(address, visitor, outside, stack):
    Process(stack.home, "broker").kill()
    try:
        answer = visitor().submit("/password/forgotten", email=address)
    finally:
        stack.supervise()
    assert "a link is on its way" in answer.text
    assert visitor().get(link_in_mail(outside, address)).status_code == 200


def test_no_organization_sees_a_request(owner, address):
    with transaction.atomic():
        request_password_link(address)
        with switch_tenant(owner.organization.id):
            assert not requests_of(address)
        assert requests_of(address)
        transaction.set_rollback(True)
