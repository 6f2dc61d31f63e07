"""Response times and closed months as people use them, with the real workers."""

from datetime import timedelta

import pytest
from django.db.models import F
from django.urls import reverse

from sunwarden.alarms.models import AlarmEvent
from sunwarden.contracts.response.jobs import request_check
from sunwarden.contracts.response.models import ResponseClock
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.browser import with_password, words_of
from support.clocks import settled
from support.contracts import exclude, make_contract, steady_plant
from support.live import Noon
from support.owner import eventually

CLOCKS = """{ responseClocks { nodes { id incident { id mainAlarm { id } }
  response { state nextStage { stage limitHours } } } } }"""


def signed_in_as(visitor, member):
    (person := visitor()).sign_in(with_password(member))
    return person


@pytest.mark.long
def test_a_live_fault_is_timed_warned_of_and_held_against_the_guarantee(
    owner, client, signed_in, visitor, outside
):
    plant = owner.plant(**(noon := Noon()).place, currency="EUR")
    contract = public_id(make_contract(owner, plant, availability=None))
    form = reverse("set_response_terms", args=[contract])
    refused = signed_in.fill_in(form, repair_hours_2=3, holidays="2027-12-25")
    assert "'Minor loss': its limits all run from the alarm" in words_of(refused)
    saved = signed_in.fill_in(form, arrival_hours_2=0.5, damages_per_breach_2=150, name_1="")
    assert "Minor loss Any loss All hours – 30 min – 150.00" in words_of(saved)
    assert "Major loss" not in words_of(saved)
    for dead in ((), (), (), ("S2",), ("S2",), ("S2",)):
        owner.upload(plant, noon.readings(*dead))
    [clock] = eventually(lambda: client.query(CLOCKS)["responseClocks"]["nodes"])
    assert clock["response"]["nextStage"] == {"stage": "ARRIVAL", "limitHours": 0.5}
    technician, alarm = owner.member(Role.TECHNICIAN), clock["incident"]["mainAlarm"]["id"]
    made = {"alarms": [alarm], "assignee": technician.user.email}
    order = client.change("createWorkOrder", "workOrder { id }", **made)["workOrder"]["id"]
    pages = {"alarm": alarm, "incident": clock["incident"]["id"], "work_order": order}
    for path in (*(reverse(name, args=[id]) for name, id in pages.items()), "/response-times"):
        assert "Arrival due in" in words_of(signed_in.get(path)), path
    on_site = signed_in_as(visitor, technician)
    assert "Arrival due in" in words_of(on_site.get(reverse("job", args=[order])))
    settled(owner)
    assert "1 response clock running · No guarantee is at risk" in words_of(signed_in.get("/"))
    with owner.tenant():
        AlarmEvent.objects.update(created_at=F("created_at") - timedelta(hours=1))
        stored = ResponseClock.objects.get()
        stored.losses[0][0] = (stored.raised_at - timedelta(hours=1)).isoformat()
        stored.save()
        request_check(plant.id)
    eventually(
        lambda: [m for m in outside.mails(technician.user.email) if "overdue" in m["Subject"]]
    )
    arrive = f'mutation {{ arriveAtWorkOrder(input: {{ id: "{order}" }}) {{ errors {{ code }} }} }}'
    assert on_site.ask(arrive).json() == {"data": {"arriveAtWorkOrder": {"errors": []}}}
    assert client.query(CLOCKS)["responseClocks"]["nodes"][0]["response"]["state"] == "BREACHED"
    settled(owner)
    shown = words_of(signed_in.get("/"))
    assert "Hillside: response times" in shown
    assert "150.00 EUR owed already Out of reach" in shown
    guest = signed_in_as(visitor, owner.member(Role.CLIENT, [plant.portfolio_id]))
    assert "Breached 150.00 EUR" in words_of(
        guest.get(reverse("response_clock", args=[clock["id"]]))
    )
    assert "1 fault: 0 answered in time, 1 late" in words_of(guest.get(f"/contracts/{contract}"))


@pytest.mark.long
def test_a_month_is_closed_reviewed_and_revised(owner, client, signed_in, visitor):
    plant = steady_plant(owner, minutes=15, faults={"B": [("06-02", "06-03", 0)]})
    id, contract = public_id(plant), public_id(make_contract(owner, plant))
    month, close = (
        f"{reverse(n, args=[id])}?month=2024-06" for n in ("plant_month", "close_month")
    )
    assert "Some downtime has no confirmed category" in words_of(signed_in.get(close))
    # B, a quarter of the plant, was off on one of the four days.
    for _ in range(2):
        shown = words_of(signed_in.fill_in(close))
        assert "As issued Energy 960.0 kWh" in shown
        assert "Raw availability 93.75 %" in shown
    client.change("setTariff", plant=id, price=0.2)
    exclude(owner, plant, "B", "06-02", "06-03")
    owner.rated(plant)
    shown = words_of(signed_in.get(month))
    assert "Revenue 96.00 EUR 192.00 EUR +96.00 EUR" in shown
    assert "differences to review" in words_of(signed_in.get(reverse("plant_months", args=[id])))
    fields = "issued: performance(asIssued: true) { revenue { amount } } closedMonths { id }"
    found = client.read(id, "Plant", fields)
    assert found["issued"][0]["revenue"][0]["amount"] == pytest.approx(96)
    statement, of_contract = found["closedMonths"][0]["id"], f"/contracts/{contract}?month=2024-06"
    kept = signed_in.fill_in(reverse("keep_month", args=[statement]), note="For our eyes")
    assert "Differences that were reviewed" in words_of(kept)
    guest = signed_in_as(visitor, owner.member(Role.CLIENT, [plant.portfolio_id]))
    assert "Revenue 96.00 EUR" in (shown := words_of(guest.get(month)))
    assert "For our eyes" not in shown
    assert "192.00" not in shown
    assert "Jun 2024 960 kWh" in words_of(guest.get(reverse("plant_months", args=[id])))
    assert "Excused downtime 0.00 h" in shown
    assert "What was excluded, by whom and when Nothing." in words_of(guest.get(of_contract))
    shown = words_of(signed_in.fill_in(reverse("revise_month", args=[statement]), reason="A flood"))
    assert "Version 2 , revised by" in shown
    assert "Differences" not in shown
    assert "Version 2: A flood" in words_of(guest.get(of_contract))
