"""Twilio's messaging policy: who is writing, how to stop it, and stopping."""

from twilio.request_validator import RequestValidator

from support.browser import words_of
from support.live import Noon, new_number
from support.outside import AUTH_TOKEN
from support.owner import Client, eventually

STOP = "Reply STOP to unsubscribe."


def outcome_of_test(client, contact):
    [made] = client.change("sendTestMessage", "deliveries { id }", to=contact)["deliveries"]

    def status():
        return client.read(made["id"], "Delivery", "status")["status"]

    eventually(lambda: status() != "QUEUED")
    return status()


def opted_out(client):
    return client.query("{ smsOptOuts { nodes { id phone } } }")["smsOptOuts"]["nodes"]


def test_each_sms_names_its_sender_and_the_first_to_arrive_says_how_to_stop(owner, client, outside):
    outside.answers[number := new_number()] = [(400, {"code": 21614}, {})]
    contact = client.save("Contact", name="Ops", phone=number)["node"]["id"]
    assert [outcome_of_test(client, contact) for _ in range(2)] == ["FAILED", "SENT"]
    noon, newcomer = Noon(), new_number()
    plant = owner.plant(notify=[number, newcomer], **noon.place)
    for dead in ((), ("S1",)):
        owner.upload(plant, noon.readings(*dead))
    eventually(lambda: outside.texts(number)[2:] and outside.texts(newcomer))
    bodies = [form["Body"] for to in (number, newcomer) for form in outside.texts(to)]
    assert [body.endswith(STOP) for body in bodies] == [True, True, False, True]
    assert all(owner.organization.name[:20] in body for body in bodies)
    assert all("via Sunwarden" in body for body in bodies)
    assert "A/S1, outage" in bodies[3]
    assert "/a/" in bodies[3]


def test_an_opt_out_is_remembered_and_shown_until_it_is_lifted(client, outside, signed_in):
    outside.answers[number := new_number()] = [(400, {"code": 21610}, {})]
    contact = client.save("Contact", name="Ops", phone=number)["node"]["id"]
    # More than the day's cap, of which they must use none.
    assert {outcome_of_test(client, contact) for _ in range(6)} == {"FAILED"}
    assert len(outside.texts(number)) == 1
    assert client.read(contact, "Contact", "hasOptedOut") == {"hasOptedOut": True}
    [opt_out] = opted_out(client)
    path = f"/settings/opt-outs/{opt_out['id']}/remove"
    assert path in signed_in.get("/settings/contacts").text
    assert "START" in words_of(signed_in.get(path))
    signed_in.fill_in(path)
    assert (opted_out(client), outcome_of_test(client, contact)) == ([], "SENT")


def test_an_opt_out_is_learnt_from_a_callback_too(client, outside, stack):
    contact = client.save("Contact", name="Ops", phone=(number := new_number()))["node"]["id"]
    outcome_of_test(client, contact)
    url = outside.texts(number)[0]["StatusCallback"]
    form = {"MessageStatus": "failed", "ErrorCode": "21610"}
    headers = {"X-Twilio-Signature": RequestValidator(AUTH_TOKEN).compute_signature(url, form)}
    path = url.removeprefix(client.address)
    for _ in range(2):
        assert Client(stack.port, None).request("POST", path, data=form, headers=headers).is_success
    assert outcome_of_test(client, contact) == "FAILED"
    assert [each["phone"] for each in opted_out(client)] == [number]
