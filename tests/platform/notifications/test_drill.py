"""The drill: nothing is lost when the courier is killed, Redis restarts and SMTP is down."""

import json
import threading

import pytest

from sunwarden.embedded.processes import Process
from sunwarden.notifications.models import Attempt, Delivery
from sunwarden.utils.ids import public_id
from support.live import Noon, new_address, new_number, socket_of
from support.owner import eventually


@pytest.fixture
def hanging(outside, stack):
    """An answer that never comes. Afterwards all is put back for the other tests."""
    yield (event := threading.Event())
    event.set()
    outside.stop_smtp()
    outside.start_smtp()
    stack.supervise()


@pytest.mark.long
def test_every_notification_arrives_and_only_the_cut_one_twice(
    owner, client, outside, stack, hanging
):
    noon, address, number = Noon(), new_address(), new_number()
    plant = owner.plant(notify=[address, number], **noon.place)
    path = f"/drill/{public_id(plant)}"
    client.save("Webhook", name="Tickets", url=outside.url + path)
    outside.answers[path] = [hanging]
    outside.stop_smtp()

    def push(*dead):
        route = f"/plants/{public_id(plant)}/readings"
        assert client.request("POST", route, content=noon.readings(*dead)).is_success

    def holds(rows, count):
        with owner.tenant():
            return rows.count() >= count

    with socket_of(client) as socket:
        socket.subscribe('after: "e0"')
        push()
        push("S1")
        eventually(lambda: outside.posts(path) and holds(Delivery.objects.filter(status="sent"), 1))
        eventually(lambda: holds(Attempt.objects.filter(error__contains="mail server"), 1))
        for service in ("courier", "broker"):
            Process(stack.home, service).kill()
        push("S1", "S2")
        stack.supervise()
        events = [socket.event() for _ in range(2)]
    eventually(lambda: len(outside.texts(number)) == 2)
    outside.start_smtp()
    eventually(lambda: holds(Delivery.objects.filter(status="sent"), 6))

    assert [event["alarm"]["equipment"]["name"] for event in events] == ["A/S1", "A/S2"]
    assert [mail["Subject"][-12:] for mail in outside.mails(address)] == [
        "A/S1, outage",
        "A/S2, outage",
    ]
    assert ["A/S2" in text["Body"] for text in outside.texts(number)] == [False, True]
    cut, again, second = outside.posts(path)
    assert (cut.body, cut.headers["webhook-id"]) == (again.body, again.headers["webhook-id"])
    assert json.loads(second.body)["data"]["alarm"]["equipment"] == "A/S2"
    with owner.tenant():
        assert Attempt.objects.filter(finished_at=None, delivery__medium="webhook").count() == 1
