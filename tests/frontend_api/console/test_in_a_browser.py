"""The console's scripts, in a browser."""

import re
from datetime import datetime, timedelta

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.files import bell
from support.world import furnish

PLANT = "<script>alert(1)</script> & Sons"
MARKUP = "<img src=x onerror=alert(1)>"


def export(first_day, days, dead):
    """As a portal might write it. `dead` says from which day of June an inverter gives nothing."""
    lines = ["Yield report;Example portal", "", "Time;Device name;Active power(kW);Remark"]
    for step in range(96 * days):
        moment = datetime(2024, 6, first_day) + timedelta(minutes=15 * step)
        for name in ("=1+1", "INV-02", "INV-03", "INV-04"):
            kw = 8 * bell(moment - timedelta(hours=1)) * (moment.day < dead.get(name, 99))
            lines.append(f"{moment:%d.%m.%Y %H:%M};{name};" + f"{kw:.3f};".replace(".", ","))
    return "\r\n".join(lines).encode()


def drawn(page):
    expect(page.locator("figure:not([data-drawn])")).to_have_count(0)
    assert not page.get_by_text("could not be drawn").all_inner_texts()


def test_a_double_click_makes_one_token_and_shows_it(page, client):
    page.goto(reverse("new_token"))
    page.get_by_label("Name").fill("Logger")
    page.locator("main button").evaluate("it => { it.click(); setTimeout(() => it.click(), 20) }")
    secret = page.locator("code.copy").inner_text()
    page.reload()
    expect(page.locator("code.copy")).to_have_text(secret)
    assert client.query("{ tokens { nodes { name } } }")["tokens"]["nodes"] == [
        {"name": "Logger"},
        {"name": "test"},
    ]


def test_from_a_file_to_an_acknowledged_alarm(page, client):
    page.get_by_role("link", name="Add a plant").click()
    typed = {
        "Name": PLANT,
        "Latitude": "37.2",
        "Longitude": "-8",
        "Tariff": "0.1",
        "Currency": "EUR",
    }
    for label, text in typed.items():
        page.get_by_label(label).fill(text)
    page.get_by_label("Time zone").select_option("Europe/Lisbon")
    page.get_by_role("button", name="Continue").click()
    file = {"name": "June.csv", "mimeType": "text/csv", "buffer": export(10, 10, {"=1+1": 17})}
    page.locator("[type=file]").set_input_files(file)
    expect(page.get_by_label("What Active power(kW) measures")).to_have_value("ac_power")
    page.get_by_role("button", name="Confirm and import").click()

    expect(page.get_by_role("heading", level=1)).to_have_text(PLANT)
    plant_id = re.search(r"plant_\w+", page.url)[0]
    drawn(page)
    # The first reading above zero is at 07:15 in Lisbon, wherever the browser is.
    x, y = page.locator(".plot").first.evaluate("it => [it.data[0].x, it.data[0].y]")
    assert next(time for time, kw in zip(x, y, strict=True) if kw) == "2024-06-13 07:15"
    page.get_by_role("button", name="Worst first").click()
    expect(page.locator(".heat .rows a").first).to_have_text("=1+1")
    top_row = "it => [...it.getContext('2d').getImageData(0, 0, it.width, 1).data]"
    reds = page.locator(".heat canvas").evaluate(top_row)[::4]
    assert [red < 100 for red in reds] == [False] * 7 + [True] * 3
    cells = page.locator(".heat .cells")
    cells.click(position={"x": cells.bounding_box()["width"] * 0.85, "y": 8})

    expect(page.get_by_role("heading", level=1)).to_have_text("=1+1")
    expect(page.get_by_label("Day", exact=True)).to_have_value("2024-06-18")
    drawn(page)
    page.get_by_role("link", name="=1+1: Outage").click()
    expect(page.locator(".sentence")).to_contain_text("=1+1 has given nothing since 17 June 2024")
    drawn(page)
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#trail")).to_contain_text("Acknowledged by")

    page.get_by_role("navigation", name="Main").get_by_role("link", name="Alarms").click()
    expect(page.locator("#connection")).to_have_text("Live")
    expect(page.locator(".alarms li")).to_have_count(1)
    page.evaluate("window.isTheSamePage = true")
    later = export(20, 1, {"=1+1": 17, "INV-03": 20})
    assert client.request("POST", f"/plants/{plant_id}/readings", content=later).is_success
    expect(page.get_by_role("link", name=f"{PLANT} · INV-03: Outage")).to_be_visible()
    expect(page.locator("#unseen")).to_have_text("1")
    assert page.evaluate("window.isTheSamePage")


@pytest.mark.long
def test_names_stay_text_and_pages_fit_a_phone(page, owner, stack, outside):
    client = owner.client(stack.port, Role.OWNER)
    ids = furnish(owner, client, outside, MARKUP)
    furnish(owner, client, outside, f"<b>{'long' * 15}</b>")
    tabs = ("equipment", "neighbours", "degradation", "curves", "economics", "data", "settings")
    paths = [
        reverse(name, args=[ids["plant"]]) for name in ("plant", *(f"plant_{t}" for t in tabs))
    ]
    paths += [reverse(name, args=[ids[name]]) for name in ("alarm", "curve")]
    paths += map(
        reverse, ("portfolio", "alarms", "repairs", "reports", "members", "routing", "audit")
    )
    page.set_viewport_size({"width": 360, "height": 740})
    for path in paths:
        assert "script-src" not in (policy := page.goto(path).headers["content-security-policy"])
        assert policy.startswith("default-src 'self';")
        drawn(page)
        assert MARKUP in page.locator("main").text_content(), path
        assert page.locator("main img, main b").count() == 0, path
        assert page.evaluate("document.documentElement.scrollWidth") == 360, path
        if path.endswith("neighbours"):
            expect(page.locator(".legendtext").nth(1)).to_contain_text("<b>long")
    for width in (761, 1041, 1241):
        page.set_viewport_size({"width": width, "height": 740})
        assert page.locator(".bar nav").evaluate("it => it.scrollWidth <= it.clientWidth"), width


@pytest.mark.long
def test_a_day_without_daylight_readings_gives_a_weather_station_no_gap(page, owner):
    plant = owner.plant(equipment=[{"name": "Mast", "kind": "weather_station"}])
    hours = (datetime(2024, 6, 1) + timedelta(hours=hour) for hour in range(26))
    rows = "".join(f"{hour:%Y-%m-%dT%H:%M}Z,{8 * bell(hour):.2f}\n" for hour in hours)
    owner.upload(plant, f"time,INV.ac_power [kW]\n{rows}")
    owner.wait(plant)
    page.goto(reverse("plant_data", args=[public_id(plant)]))
    expect(page.locator(".heat .rows a")).to_have_text(["Whole plant", "INV"])
