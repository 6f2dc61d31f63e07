import html
import re

from django.urls import reverse

from sunwarden.utils.ids import public_id
from support.files import pvsyst


def test_a_dropped_simulation_becomes_the_budget(owner, client, signed_in):
    plant, text = public_id(owner.plant()), pvsyst("kW", 1000)
    sent = {"data": {"do": "look"}, "files": {"file": ("hill.csv", text)}}
    offer = signed_in.post(reverse("upload", args=[plant]), headers=signed_in.csrf, **sent).text

    signed_in.fill_in(html.unescape(re.search(r'href="([^"]+)">Use it as the budget', offer)[1]))

    months = client.read(plant, "Plant", "budget(year: 2023) { budgetKwh }")["budget"]
    assert [month["budgetKwh"] for month in months[:2]] == [744_000, 672_000]
    query = 'query($text: String!) { inspectFile(file: {name: "a", text: $text}) { budgetKwh } }'
    assert client.query(query, text=text)["inspectFile"]["budgetKwh"][11] == 744_000
