"""A technician's pages: without scripts, and in a browser at a phone's width."""

import re
from datetime import timedelta

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from infra.browser import sign_in
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from sunwarden.work import actions
from support.browser import PASSWORD, with_password, words_of
from support.live import Noon
from support.owner import eventually
from support.pictures import RED, assert_bare, opened, picture
from support.reports import pdf_text
from support.work import complete_order, make_order

PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
SITE = {"address": "Rua do Sol 5 & 7, Tavira", "contact": "Caretaker, +351 (0)281 000 111"}
SMALL_TARGETS = """all => all
  .filter(it => it.offsetParent && it.getBoundingClientRect().height < 44)
  .map(it => it.outerHTML)"""


def test_the_list_puts_first_what_cannot_wait_and_a_job_needs_no_script(owner, client, visitor):
    plant, member = owner.plant(), owner.member(Role.TECHNICIAN)
    dues = {"Finished": None, "Undated": None, "Soon": 3, "Today": 0, "Late": -1, "Begun": 9}
    orders = {
        title: make_order(
            owner,
            plant,
            assignee=member,
            title=title,
            due_on=None if days is None else plant.today() + timedelta(days),
            checklist=["Mow"],
        )
        for title, days in dues.items()
    }
    make_order(owner, plant, title="Foreign")
    complete_order(owner, orders["Finished"])
    with owner.tenant():
        actions.arrive(orders["Begun"], "test")
    (person := visitor()).sign_in(with_password(member))
    listed = re.findall(r"#\d+ (\w+)", words_of(person.get("/")))
    assert listed == ["Begun", "Late", "Today", "Soon", "Undated", "Finished"]

    id = public_id(orders["Late"])
    shown = person.get(reverse("work_order", args=[id]))
    assert shown.url.path == reverse("job", args=[id])
    assert "destination=37.200000%2C-8.000000" in shown.text

    def send(route, files=None, **typed):
        return person.fill_in(reverse(route, args=[id]), files, **typed)

    assert 'aria-pressed="true"' in send("tick_job", key=1, is_done="on").text
    heic = {"file": ("a.heic", b"\0\0\0\x18ftypheic")}
    refused = send("add_photo", heic, caption="Gate")
    assert ("HEIC" in words_of(refused), 'value="Gate"' in refused.text) == (True, True)
    large = {"file": ("a.jpg", picture() + bytes(17 * 2**20))}
    assert "Gate" in words_of(send("add_photo", large, caption="Gate"))
    client.change("reportWorkOrder", id=id, parts=[{"name": "Blade", "unitCost": 7}])
    refused = send("finish_job", hours=-1, cause="Tall grass")
    assert (refused.status_code, "Tall grass" in refused.text) == (400, True)
    assert "The job is done." in words_of(send("finish_job", hours=2, part0_quantity=3))
    assert client.read(id, "WorkOrder", "state partsCost") == {"state": "DONE", "partsCost": 21}


def test_an_arc_is_a_danger_and_its_alarm_leads_to_a_claim(owner, client, signed_in):
    plant = owner.plant(equipment=[{"name": "A", "kind": "inverter", "serial": "S-1"}])
    log = f"time,device,code,message\n{plant.today()} 00:00,A,9,DC arc detected\n"
    client.change("importEvents", plant=public_id(plant), file={"text": log})
    [alarm] = owner.alarms(plant)
    id = public_id(make_order(owner, plant, alarms=[alarm]))
    shown = words_of(signed_in.get(reverse("job", args=[id])))
    assert "Danger: safety risk 5 of 5. A: Check every DC connector for burns" in shown
    assert "A logged 9 DC arc detected" in shown
    subjects = {"work_order": id, "alarm": public_id(alarm), "device": public_id(alarm.equipment)}
    for route, of in subjects.items():
        link = f"{reverse('warranty_claim', args=[of])}?format=PDF"
        assert link in signed_in.get(reverse(route, args=[of])).text
        assert "DC arc detected" in pdf_text(signed_in.get(link).content)
    refused = signed_in.get(f"{link}&first_day=2024-06-02&last_day=2024-06-01")
    assert 'id="id_last_day_error"' in refused.text


def assert_fits_a_thumb(page):
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    targets = "main :is(a, button, select, summary, input:not([type=checkbox]))"
    assert page.locator(targets).evaluate_all(SMALL_TARGETS) == []


@pytest.mark.long
def test_a_technician_from_signing_in_to_done(page, owner, client, stack):
    noon, member = Noon(), owner.member(Role.TECHNICIAN)
    plant = owner.plant(**noon.place, **SITE)

    def push(*dead):
        path = f"/plants/{public_id(plant)}/readings"
        client.request("POST", path, content=noon.readings(*dead)).raise_for_status()

    for dead in ((), (), (), ("S2",), ("S2",), ("S2",)):
        push(*dead)
    [alarm] = owner.alarms(plant)
    given = {"alarms": [public_id(alarm)], "assignee": member.name, "dueOn": str(plant.today())}
    id = client.change("createWorkOrder", "workOrder { id }", **given)["workOrder"]["id"]
    base, errors, hosts = f"http://127.0.0.1:{stack.port}", [], set()
    phone = page.context.browser.new_page(base_url=base, **PHONE)
    phone.on("pageerror", lambda error: errors.append(error))
    phone.on("request", lambda request: hosts.add(request.url.split("/")[2]))
    phone.clock.install()

    def stored(fields):
        return client.read(id, "WorkOrder", fields)

    def is_shown(text):
        phone.clock.fast_forward(10_000)
        return text in phone.locator("#verdict").inner_text()

    sign_in(phone, with_password(member), PASSWORD)
    assert_fits_a_thumb(phone)
    phone.get_by_role("link", name="A/S2").tap()
    link = phone.get_by_role("link", name="Navigate").get_attribute("href")
    assert link.endswith("destination=Rua+do+Sol+5+%26+7%2C+Tavira")
    assert phone.get_by_role("link", name="Call").get_attribute("href") == "tel:+351281000111"
    expect(phone.locator(".checks li").first).to_contain_text("fuse")
    assert_fits_a_thumb(phone)
    phone.get_by_role("button", name="Arrive").tap()
    expect(phone.get_by_text("Your arrival is recorded.")).to_be_visible()
    # The readings that are still to be pushed are an hour old.
    client.change("arriveAtWorkOrder", id=id, arrivedAt=noon.time.isoformat())

    expect(phone.locator("[data-ready]")).to_have_count(2)
    phone.get_by_label("Caption").fill("The blown fuse")
    tick = phone.locator(".ticks button").first
    phone.context.set_offline(True)
    tick.tap()
    expect(phone.get_by_role("alert")).to_contain_text("This was not saved.")
    expect(tick).to_have_attribute("aria-pressed", "false")
    phone.context.set_offline(False)
    tick.tap()
    eventually(lambda: stored("checklist { isDone }")["checklist"][0]["isDone"])
    expect(phone.get_by_role("alert")).to_have_count(0)

    def take(content):
        with phone.expect_file_chooser() as camera:
            phone.get_by_role("button", name="Take a photo").tap()
        camera.value.set_files({"name": "IMG.jpg", "mimeType": "image/jpeg", "buffer": content})

    take(b"no picture")
    expect(phone.get_by_role("alert")).to_contain_text("not a JPEG")
    phone.get_by_role("button", name="Dismiss").tap()
    phone.context.set_offline(True)
    take(picture((800, 600), orientation=6))
    expect(phone.get_by_role("alert")).to_contain_text("There is no connection.")
    phone.context.set_offline(False)
    phone.get_by_role("button", name="Try again").tap()
    expect(phone.get_by_role("link", name="The blown fuse")).to_be_visible()
    # This one is large enough for the browser to scale it.
    take(picture((4000, 3000), orientation=6) + bytes(4 * 2**20))
    expect(phone.locator(".photos img")).to_have_count(2)
    photos = stored("photos { path }")["photos"]
    for photo, size in zip(photos, ((600, 800), (1536, 2048)), strict=True):
        assert_bare(content := phone.request.get(photo["path"]).body())
        image = opened(content)
        assert (image.size, image.getpixel((size[0] - 9, 9))) == (size, pytest.approx(RED, abs=12))

    assert not is_shown("Producing again")
    phone.get_by_label("Caption").fill("Still typing")
    push()
    push()
    eventually(lambda: is_shown("Producing again"))
    expect(phone.get_by_label("Caption")).to_have_value("Still typing")
    assert_fits_a_thumb(phone)

    phone.get_by_role("link", name="Done").tap()
    phone.get_by_label("What had failed").select_option("fuse_opens_early")
    phone.get_by_label("Hours of work").fill("1.5")
    phone.get_by_label("Part", exact=True).first.fill("15 A fuse")
    assert_fits_a_thumb(phone)
    phone.get_by_role("button", name="Done").tap()
    expect(phone.get_by_text("The job is done.")).to_be_visible()
    eventually(lambda: is_shown("Producing again"))
    assert_fits_a_thumb(phone)
    assert stored("state hours parts { name } alarms { nodes { failureMode { code } } }") == {
        "state": "DONE",
        "hours": 1.5,
        "parts": [{"name": "15 A fuse"}],
        "alarms": {"nodes": [{"failureMode": {"code": "fuse_opens_early"}}]},
    }
    assert (errors, hosts) == ([], {base.removeprefix("http://")})
