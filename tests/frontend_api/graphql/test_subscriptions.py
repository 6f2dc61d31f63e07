from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection
from django.utils import timezone
from websockets.exceptions import ConnectionClosed, InvalidStatus

from sunwarden.alarms import actions
from sunwarden.alarms.models import Alarm
from sunwarden.tenants.directory import add_member
from sunwarden.tenants.models import Role, Token
from sunwarden.utils.ids import public_id
from support.files import producing, table
from support.live import socket_of
from support.owner import Client, nodes


def alarm_at(owner, **fields):
    plant = owner.plant(**fields)
    owner.upload(plant, table({"A.ac_power [kW]": producing(0), "B.ac_power [kW]": producing(9)}))
    return owner.alarms(plant)[0]


def comment(owner, alarm, text):
    with owner.tenant():
        actions.comment(Alarm.objects.get(id=alarm.id), "test", text)


@pytest.mark.long
def test_a_client_that_reconnects_gets_all_that_it_missed_in_order(owner, client):
    alarm = alarm_at(owner)
    cursor = client.query("{ alarmEventCursor }")["alarmEventCursor"]

    def write(number):
        comment(owner, alarm, str(number))
        connection.close()

    seen = []
    with ThreadPoolExecutor(6) as pool:
        pool.map(write, range(240))
        for count in (10, 230):
            with socket_of(client) as socket:
                socket.subscribe(f'after: "{cursor}"', "cursor text")
                seen += [socket.event() for _ in range(count)]
            cursor = seen[-1]["cursor"]
    assert sorted(int(event["text"]) for event in seen) == list(range(240))
    logged = client.query(
        '{ alarmEvents(first: 999, after: "e1") { edges { node { cursor text } } } }'
    )
    assert seen == nodes(logged["alarmEvents"])


def test_each_subscription_of_a_socket_gets_its_own_events_alone(owner, outsider, client):
    alarms = [alarm_at(outsider), alarm_at(owner), alarm_at(owner, name="Other", portfolio="North")]
    filters = {
        "all": "{}",
        "plant": f'{{ plants: ["{public_id(alarms[1].plant)}"] }}',
        "portfolio": f'{{ portfolios: ["portfolio_{alarms[2].plant.portfolio_id.hex}"] }}',
        "mild": "{ severities: [INFO, WARNING] }",
    }
    with socket_of(client) as socket:
        for name, wanted in filters.items():
            socket.subscribe(f'after: "e2", filter: {wanted}', "text", id=name)
        for who, alarm, text in zip((outsider, owner, owner), alarms, "xyz", strict=True):
            comment(who, alarm, text)
        got = [socket.receive() for _ in range(4)]
        socket.send(type="subscribe", id="query", payload={"query": "{ plants { totalCount } }"})
        assert socket.receive()["payload"] == {"data": {"plants": {"totalCount": 2}}}
    texts = sorted(
        (message["id"], message["payload"]["data"]["alarmEvents"]["text"]) for message in got
    )
    assert texts == [("all", "y"), ("all", "z"), ("plant", "y"), ("portfolio", "z")]


@pytest.mark.parametrize(
    ("arguments", "fields", "cause"),
    [
        ('after: "e99"', "text", "no cursor"),
        ("", "nothing", "Cannot query"),
        ('filter: {plants: ["x"]}', "text", "not the id"),
    ],
)
def test_a_bad_subscription_gets_its_error_at_once(client, arguments, fields, cause):
    with socket_of(client) as socket:
        socket.subscribe(arguments, fields)
        answer = socket.receive()
    assert (answer["type"], cause in answer["payload"][0]["message"]) == ("error", True)


def test_identity_and_origin_are_checked(client, stack):
    for token in (None, "sw_wrong"):
        with pytest.raises(ConnectionClosed, match="4403"), socket_of(Client(stack.port, token)):
            pass
    with pytest.raises(InvalidStatus, match="403"), socket_of(client, origin="https://example.org"):
        pass
    with socket_of(client, origin=client.address):
        pass


@pytest.mark.parametrize("revoked", ["token", "membership"])
def test_revoking_ends_the_stream(owner, stack, revoked):
    alarm, member = alarm_at(owner), owner.member(Role.OWNER)
    client = Client(stack.port, owner.token_of(member))
    add_member(owner.organization.id, member.user.email, Role.VIEWER)
    assert (
        client.post("{ contacts { totalCount } }").json()["errors"][0]["extensions"]["code"]
        == "forbidden"
    )
    with socket_of(client) as socket:
        socket.subscribe('after: "e0"')
        socket.event()
        with owner.tenant():
            member.delete() if revoked == "membership" else Token.objects.update(
                revoked_at=timezone.now()
            )
        if revoked == "token":
            comment(owner, alarm, "Too late")
        with pytest.raises(ConnectionClosed, match="4403"):
            socket.receive()
