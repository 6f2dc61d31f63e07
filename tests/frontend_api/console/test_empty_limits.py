"""What is limited to plants or portfolios covers nothing once they are gone, and never all."""

from datetime import UTC, datetime, timedelta

import pytest
from django.db import transaction
from django.urls import reverse

from sunwarden.notifications.digests import write_digests
from sunwarden.notifications.models import Delivery, RoutingRule, Webhook
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.browser import FormValues, words_of
from support.live import new_address
from support.site import Site

SCOPES = {"RoutingRule": (RoutingRule, "rule"), "Webhook": (Webhook, "webhook")}


def new_portfolio(client, name="North"):
    return client.change("savePortfolio", "it: portfolio { id }", name=name)["it"]["id"]


@pytest.fixture(params=SCOPES)
def emptied(request, owner, client, outside):
    """The kind and id of a rule or webhook whose only plant is gone, with the last portfolio."""
    plant, kind = owner.plant(), request.param
    portfolio = public_id(owner.portfolio_of(plant))
    contact = client.save("Contact", name="Ops", email=new_address())["node"]["id"]
    more = {"url": outside.url} if kind == "Webhook" else {"contacts": [contact]}
    id = client.save(kind, name="Hill", plants=[public_id(plant)], **more)["node"]["id"]
    client.change("deletePlant", id=public_id(plant), name=plant.name)
    client.change("deletePortfolio", id=portfolio)
    return kind, id


def covers_all(owner, kind):
    with owner.tenant():
        scope = SCOPES[kind][0].objects.get()
    return not (scope.plants or scope.portfolios)


def test_a_rules_form_widens_it_only_when_asked_to(owner, emptied, signed_in):
    kind, id = emptied
    path = reverse(SCOPES[kind][1], args=[id])
    for _ in ("with nothing to choose from", "with another plant"):
        listing = words_of(signed_in.fill_in(path))
        assert not covers_all(owner, kind)
        assert ("Saved." in listing, "No plants" in listing) == (True, True)
        owner.plant(name="Other")
    assert "All plants" in words_of(signed_in.fill_in(path, lifts_limit="on"))
    assert "All plants" in words_of(signed_in.fill_in(path))


def test_writing_back_what_was_read_does_not_widen_a_rule(owner, client, emptied):
    kind, id = emptied
    read = client.read(id, kind, "id name plants { id } portfolios { id } kinds")
    assert client.save(kind, **read)["errors"] == []
    assert not covers_all(owner, kind)
    assert client.read(id, kind, "coversAllPlants") == {"coversAllPlants": False}
    client.save(kind, id=id, plants=None)
    assert covers_all(owner, kind)


def test_unticking_a_rules_last_plant_is_refused_but_the_api_can_clear_it(
    owner, client, outside, signed_in
):
    plant = public_id(owner.plant())
    id = client.save("Webhook", name="Hill", url=outside.url, plants=[plant])["node"]["id"]
    answer = signed_in.fill_in(reverse("webhook", args=[id]), plants=[])
    assert (answer.status_code, covers_all(owner, "Webhook")) == (400, False)
    both = {"id": id, "plants": [plant], "coversAllPlants": True}
    assert client.refusal("saveWebhook", **both) == ("invalid", "coversAllPlants")
    client.save("Webhook", id=id, plants=[])
    assert covers_all(owner, "Webhook")


def test_a_members_form_widens_them_only_when_asked_to(owner, client, signed_in):
    id, portfolio = public_id(owner.member(Role.VIEWER)), new_portfolio(client)
    client.change("updateMember", id=id, portfolios=[portfolio])
    client.change("deletePortfolio", id=portfolio)

    def saved(**changes):
        assert "Saved." in words_of(signed_in.fill_in(reverse("member", args=[id]), **changes))
        return client.read(id, "Member", "portfolios { name }")["portfolios"]

    assert saved() == []
    south = new_portfolio(client, "South")
    assert saved() == []
    assert (saved(portfolios=south), saved(portfolios=[])) == ([{"name": "South"}], [])
    assert (saved(lifts_limit="on"), saved()) == (None, None)


@pytest.mark.parametrize("name", ["invite", "new_token", "new_webhook"])
def test_a_form_is_refused_if_what_was_ticked_has_gone_meanwhile(client, outside, signed_in, name):
    portfolio, path = new_portfolio(client), reverse(name)
    typed = {"name": "x", "email": new_address(), "url": outside.url, "portfolios": portfolio}
    form = FormValues(signed_in.get(path).text).values | typed
    client.change("deletePortfolio", id=portfolio)
    answer = signed_in.post(path, data=form)
    assert (answer.status_code, "has been removed" in words_of(answer)) == (400, True)


@pytest.mark.parametrize("loses_it_by", ["deleteRoutingRule", "saveRoutingRule"])
def test_a_digest_does_not_grow_to_all_plants_with_the_loss_of_its_rule(owner, client, loses_it_by):
    site = Site(owner, client)
    site.runs("S1")
    reader, other = site.contact("reader", digestAt="07:00"), site.contact("other")
    given = {"name": "Barn", "contacts": [reader], "plants": [public_id(owner.plant(name="Barn"))]}
    rule = client.save("RoutingRule", **given)["node"]

    def digest():
        with owner.tenant():
            write_digests(datetime.now(UTC) + timedelta(days=1))
            subject = Delivery.objects.latest("created_at").subject
            transaction.set_rollback(True)
        return subject.rpartition(": ")[2]

    assert digest() == "no open alarms"
    client.change(loses_it_by, **rule, **{"contacts": [other]} if "save" in loses_it_by else {})
    assert digest() == "no plants are covered"
    client.save("Contact", id=reader, digestsAllPlants=True)
    assert digest() == "1 alarm open"


def test_an_empty_list_in_a_filter_matches_nothing(owner, client):
    Site(owner, client).runs("S1")
    for root, names in {
        "plants": ["portfolios"],
        "alarms": ["plants", "portfolios", "kinds", "severities"],
        "alarmEvents": ["plants", "portfolios", "kinds", "severities"],
    }.items():
        assert client.query(f"{{ {root} {{ totalCount }} }}")[root]["totalCount"]
        for name in names:
            found = client.query(f"{{ {root}(filter: {{{name}: []}}) {{ totalCount }} }}")
            assert found[root] == {"totalCount": 0}


def test_a_page_of_a_plant_or_portfolio_that_is_gone_does_not_show_all(owner, client, signed_in):
    plant, portfolio = public_id(owner.plant()), new_portfolio(client)
    client.change("deletePlant", id=plant, name="Hillside")
    client.change("deletePortfolio", id=portfolio)
    paths = (f"/alarms?plant={plant}", f"/?portfolio={portfolio}")
    assert [signed_in.get(path).status_code for path in paths] == [404, 404]
