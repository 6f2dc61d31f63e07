import logging

import pytest
import redis
from graphql import get_introspection_query

from sunwarden.embedded.home import free_port
from sunwarden.errors import ThrottledError
from sunwarden.services.rate_limits import RateLimit
from sunwarden.tenants.tokens import authenticate
from sunwarden.utils.ids import public_id
from sunwarden_api.graphql.core.context import Context
from sunwarden_api.graphql.schema import schema
from sunwarden_api.http.authentication import REQUESTS
from support.live import socket_of
from support.owner import Client

DOUBLING = "".join(f"fragment F{n} on Query {{ ...F{n + 1} ...F{n + 1} }}" for n in range(40))


def nested(levels):
    return "{ plants { nodes { root {" + "parent {" * (levels - 4) + "id" + "}" * levels


@pytest.mark.parametrize(
    ("within", "beyond", "words"),
    [
        (nested(20), nested(21), "21 levels"),
        (
            *(f"{{ {' '.join(f'a{n}: __typename' for n in range(most))} }}" for most in (100, 101)),
            "aliases",
        ),
        (
            "{ __typename }",
            f"{{ ...F0 }} {DOUBLING} fragment F40 on Query {{ a: __typename }}",
            "aliases",
        ),
        (
            "{ plants { nodes { equipment(first: 1000) { nodes { id } } } } }",
            """query($n: Int = 1000) {
                plants(first: $n) { nodes { equipment(first: $n) { nodes { id } } } } }""",
            "smaller `first`",
        ),
    ],
    ids=["depth", "aliases", "fragments", "pages"],
)
def test_an_operation_that_is_too_large_is_refused(client, within, beyond, words):
    assert client.query(within)
    answer = client.post(beyond).json()
    assert (answer["data"], answer["errors"][0]["extensions"]["code"]) == (None, "too_costly")
    assert words in answer["errors"][0]["message"]


def test_introspection_passes_and_endless_nesting_does_not(client):
    assert client.query(get_introspection_query())
    [error] = client.post("{ a" * 1600 + "}" * 1600).json()["errors"]
    assert (error["extensions"]["code"], "too deeply" in error["message"]) == ("invalid", True)


def test_points_are_counted_before_they_are_read(owner, client):
    plant = owner.plant(equipment=[{"name": f"I{n}", "kind": "inverter"} for n in range(800)])
    query = """query($id: ID!, $last: Date!) { node(id: $id) { ... on Plant {
        dailyResults(firstDay: "2020-01-01", lastDay: $last) { energyKwh } } } }"""
    assert client.query(query, id=public_id(plant), last="2020-01-31")
    [error] = client.post(query, id=public_id(plant), last="2029-12-31").json()["errors"]
    assert error["extensions"]["code"] == "too_costly"


def test_a_body_that_is_too_large_or_not_json(client, stack):
    large = b" " * (16 * 2**20 + 1)
    assert client.request("POST", "/graphql", content=large).status_code == 413
    unknown = Client(stack.port, "sw_unknown")
    assert unknown.request("POST", "/plants/x/imports", content=large).status_code == 413
    for body in ("{", "[" * 100_000, '{"query": 1}', "[]", "null", b"\xff"):
        headers = {"Content-Type": "application/json"}
        answer = client.request("POST", "/graphql", content=body, headers=headers)
        assert (answer.status_code, answer.json()["errors"][0]["extensions"]["code"]) == (
            400,
            "invalid",
        )


def test_a_token_past_its_requests_is_told_when_to_come_back(owner, client, stack):
    busy = Client(stack.port, token := owner.token())
    REQUESTS._add((authenticate(token).id,), REQUESTS.most - 1)
    assert busy.query("{ __typename }")
    for answer in (busy.post("{ __typename }"), busy.request("POST", "/plants/x/readings")):
        assert answer.status_code == 429
        assert 0 < int(answer.headers["Retry-After"]) <= 60
    with socket_of(busy) as socket:
        socket.subscribe("")
        assert socket.receive()["payload"][0]["extensions"]["code"] == "throttled"
    assert client.query("{ __typename }")


def test_a_limit_holds_without_redis(stack, monkeypatch):
    closed = redis.Redis(port=free_port(), retry=None)
    monkeypatch.setattr("sunwarden.services.rate_limits.client", lambda: closed)
    (limit := RateLimit("tests", 1, 60)).take("me")
    with pytest.raises(ThrottledError):
        limit.take("me")


def test_a_socket_takes_twenty_subscriptions(client):
    with socket_of(client) as socket:
        for number in range(21):
            socket.subscribe("", id=str(number))
        message = socket.receive()
    assert (message["type"], message["id"]) == ("error", "20")


@pytest.mark.parametrize("broken", ["organization_of", "check_size"])
def test_an_internal_error_is_masked_and_logged(owner, monkeypatch, caplog, broken):
    def fail(*arguments):
        raise KeyError("the inside")

    module = "query" if broken == "organization_of" else "schema"
    monkeypatch.setattr(f"sunwarden_api.graphql.{module}.{broken}", fail)
    with caplog.at_level(logging.ERROR):
        context = Context(authenticate(owner.token()))
        [error] = schema.execute_sync("{ organization { id } }", context_value=context).errors
    assert (error.message, error.extensions["code"]) == ("Internal error.", "internal")
    assert error.extensions["reference"] in caplog.text
    assert "the inside" in caplog.text


def test_a_subscription_over_http_is_told_to_use_a_socket(client):
    [error] = client.post("subscription { alarmEvents { cursor } }").json()["errors"]
    assert (error["extensions"]["code"], "WebSocket" in error["message"]) == ("invalid", True)


def test_too_long_a_document_is_too_costly(client):
    assert client.query("{" + " __typename" * 100 + "}")
    [error] = client.post("{" + " __typename" * 5000 + "}").json()["errors"]
    assert error["extensions"]["code"] == "too_costly"
    assert "5,000 tokens" in error["message"]


@pytest.mark.parametrize("document", ["{ nothing }", "{ a" * 200 + "}" * 200], ids=["flat", "deep"])
def test_an_invalid_document_is_refused_again(owner, document):
    context = Context(authenticate(owner.token()))
    for _ in range(2):
        [error] = schema.execute_sync(document, context_value=context).errors
        assert error.extensions["code"] == "invalid"
        assert "Cannot query field" in error.message
