"""Reviewing downtime in the console, and the statement that follows from it."""

import html
import re

from django.urls import reverse

from sunwarden.utils.ids import public_id
from support.browser import words_of
from support.contracts import make_contract, steady_plant


def test_an_availability_that_missing_readings_lower_says_so(owner, signed_in):
    # Of four days, A's three quarters are off for one, and B's quarter is silent for two.
    faults = {"A": [("06-01", "06-02", 0)], "B": [("06-02", "06-04", None)]}
    plant = steady_plant(owner, faults=faults)
    said = words_of(signed_in.get(reverse("plant", args=[public_id(plant)])))
    assert "counts 12.5 % of daylight as down only because readings are missing" in said
    assert "12.5 % unlogged" in words_of(signed_in.get(f"{reverse('portfolio')}?days=0"))
    contract = make_contract(owner, plant, first_day="2024-05-01")
    said = words_of(signed_in.get(reverse("contract", args=[public_id(contract)])))
    assert "5.0 h of the downtime is only a lack of readings" in said
    assert "May 2024 No readings Jun 2024 68.75 %" in said


def test_downtime_is_confirmed_many_at_once_and_in_part(owner, signed_in):
    grid = ("06-02 09:00", "06-02 11:00", 0)
    plant = steady_plant(owner, faults={"A": [grid], "B": [grid, ("06-03", "06-04", 0)]})
    statement = reverse("contract", args=[public_id(make_contract(owner, plant))])
    assert "Contractual availability 88.75 % Missed" in words_of(signed_in.get(statement))
    page = signed_in.get(reverse("plant_downtime", args=[public_id(plant)]))
    assert "Grid outage All inverters stopped together." in words_of(page)
    split = html.unescape(re.findall(r'href="([^"]+)">Split', page.text)[0])
    shown = list(map(html.unescape, re.findall(r'name="shown" value="([^"]+)"', page.text)))
    confirm = reverse("confirm_downtime", args=[public_id(plant)])
    page = signed_in.post(confirm, data={"shown": shown, "all": 1}, headers=signed_in.csrf)
    assert "No downtime waits" in words_of(page)
    assert "Contractual availability 93.75 %" in words_of(signed_in.get(statement))
    signed_in.fill_in(split, start="2024-06-03T13:00", category="SUSPENDED", reason="No <access>")
    said = words_of(signed_in.get(statement))
    assert (
        "Contractual availability 96.25 % Missed 98.00 % guaranteed Raw availability 88.75 %"
        in said
    )
    assert "Work suspended Confirmation: No <access> B 3 Jun 2024, 13:00" in said
    assert "Write a day as" in words_of(signed_in.get(f"{statement}?month=June"))
