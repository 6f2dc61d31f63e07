"""From a logger's push to the subscriber, the mailbox, the phone and the webhook."""

import base64
import re

from standardwebhooks import Webhook

from sunwarden.utils.ids import public_id
from support.live import Noon, new_address, new_number, socket_of
from support.outside import ACCOUNT, AUTH_TOKEN, text_of
from support.owner import Client, eventually, nodes


def test_a_dead_string_reaches_everyone_and_a_click_acknowledges_it(owner, client, outside, stack):
    noon, address, number = Noon(), new_address(), new_number()
    # The readings are hours old, so a slow run would see an alarm for silence too.
    fields = {"settings": {"silence_minutes": 1000}, **noon.place}
    plant = owner.plant(notify=[address, number], tariff=0.1, currency="EUR", **fields)
    path = f"/hook/{public_id(plant)}"
    secret = client.save("Webhook", name="Tickets", url=outside.url + path)["secret"]

    def push(*dead):
        route = f"/plants/{public_id(plant)}/readings"
        assert client.request("POST", route, content=noon.readings(*dead)).is_success

    with socket_of(client) as socket:
        socket.subscribe('after: "e0"', "change isHistory alarm { kind equipment { name } }")
        push()
        began = noon.time.astimezone(plant.zone)
        push("S2")
        alarm = {"kind": "OUTAGE", "equipment": {"name": "A/S2"}}
        assert socket.event() == {"change": "OPENED", "isHistory": False, "alarm": alarm}

    [post] = eventually(lambda: outside.posts(path))
    event = Webhook(secret).verify(post.body, post.headers)
    assert (event["type"], event["data"]["alarm"]["equipment"]) == ("alarm.opened", "A/S2")

    [mail] = eventually(lambda: outside.mails(address))
    assert mail["Subject"] == "[critical] Hillside: A/S2, outage"
    for form in ("plain", "html"):
        text = text_of(mail, form)
        assert f"{began.day} {began:%B %Y at %H:%M} UTC" in text
        assert re.search(r"about [\d.]+ kWh \([\d.]+ EUR\) a day", text)
        assert "Check its fuse" in text

    [sms] = eventually(lambda: outside.texts(number))
    assert sms["Body"].startswith(
        f"Hillside: CRITICAL A/S2, outage since {began.day} {began:%b %H:%M}"
    )
    [request] = [r for r in outside.requests if number[1:] in r.body]
    assert request.path == f"/2010-04-01/Accounts/{ACCOUNT}/Messages.json"
    assert (
        base64.b64decode(request.headers["Authorization"][6:]) == f"{ACCOUNT}:{AUTH_TOKEN}".encode()
    )

    def trail():
        found = client.query("{ alarms { edges { node { trail { change author } } } } }")
        return [tuple(line.values()) for line in nodes(found["alarms"])[0]["trail"]]

    stranger, link = Client(stack.port, None), re.search(r"/a/\S+", text_of(mail))[0]
    assert "Acknowledge this alarm" in stranger.request("GET", link).text
    assert stranger.request("POST", link[:-2] + "xx").status_code == 404
    assert trail() == [("OPENED", None)]
    assert "Acknowledge this alarm" not in stranger.request("POST", link).text
    assert trail()[1:] == [("ACKNOWLEDGED", address)]

    push()
    assert eventually(lambda: outside.mails(address)[1:])[0]["Subject"].startswith("[cleared]")
    assert "CLEARED" in eventually(lambda: outside.texts(number)[1:])[0]["Body"]
