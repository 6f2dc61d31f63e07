"""The overview and the repair queue, for more alarms and plants than a page shows."""

from datetime import date

import pytest

from sunwarden.alarms.reconcile import reconcile
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import set_tariff
from sunwarden.economics.costs import save_mode
from sunwarden.economics.priorities import cost_priorities
from sunwarden.economics.repair_queue import repair_queue
from sunwarden.utils.ids import public_id
from support.database import statements
from support.episodes import scripted
from support.files import producing, table

OVERVIEW = """query ($after: String) { overview(firstDay: "2024-06-02", lastDay: "2024-06-30") {
  lostKwhPerDay lostMoneyPerDay { amount currency } openIncidents criticalIncidents
  energyKwh shareOfBudget plantsWithEnergy plantsWithBudget plantsSending
  plants(first: 2, after: $after) { totalCount pageInfo { endCursor } nodes { name dcKw } }
} }"""
RENAME = """mutation ($id: ID) {
  saveEquipment(input: { id: $id, name: "Barn" }) { equipment { name } }
}"""


def test_queries_do_not_grow_with_the_alarms(owner):
    def queries(work):
        with statements() as sent:
            work()
        return len(sent)

    def read():
        queue, costs = (
            repair_queue(Plant.objects.all()),
            cost_priorities(Plant.objects.all(), date.min, date.max),
        )
        return [r.alarm.incident for v in queue.visits for r in v.repairs], costs.total.cost_per_kwp

    def end(numbers):
        script.episodes(numbers).update(ended_at=script.at(1))
        return queries(lambda: reconcile(Layout(script.plant), date.min))

    with scripted(owner, 12, 120) as script:
        script.fault([1], -300)
        few = queries(read)
        for number in range(2, 13):
            script.fault([number], -300 + 24 * number)
        assert (queries(read), len(read()[0])) == (few, 12)
        assert end([1]) == end(range(2, 13))


def test_the_queue_follows_tariffs_and_failure_modes_at_once(owner):
    with scripted(owner, 4, 40) as script:
        script.fault([1])
        set_tariff(script.plant, None, 0.2)
        save_mode("inverter_dead", {"parts_cost": 1000, "hours_to_fix": 2})
        [repair] = repair_queue(Plant.objects.all()).repairs
    # 10 kWp at 4 kWh a day each; the trip, two hours at 50, and the parts.
    assert (repair.lost_money_per_day, repair.cost) == pytest.approx((8, 100 + 100 + 1000))


def test_alarms_and_incidents_follow_a_rename_without_new_readings(owner, client):
    columns = {f"{name}.ac_power [kW]": producing(8) for name in "BC"}
    dead = {"A.ac_power [kW]": producing(8, ("06-04 10:00", "07", 0))}
    plant = owner.plant(equipment=[{"name": name, "kind": "inverter"} for name in "ABC"])
    owner.upload(plant, table(columns | dead, days=5))
    owner.wait(plant)
    with owner.tenant():
        id = public_id(plant.equipment.get(name="A"))
    client.query(RENAME, id=id)
    owner.wait(plant)
    with owner.tenant():
        [alarm] = plant.alarms.all()
        assert alarm.summary.startswith("Barn has given nothing")
        assert (alarm.incident.summary, alarm.incident.equipment_label) == (alarm.summary, "Barn")


def test_the_overview_adds_up_all_plants_and_pages_them(owner, client, signed_in):
    equipment = [{"name": name, "kind": "inverter", "dc_kw": 10} for name in "ABCD"]
    columns = {f"{name}.ac_power [kW]": producing(8) for name in "BCD"}
    dead = {"A.ac_power [kW]": producing(8, ("06-04 10:00", "07", 0))}
    terms = {"Unpriced": {"budget_kwh": [3000] * 12}, "Priced": {"tariff": 0.1, "currency": "EUR"}}
    for number, (name, fields) in enumerate(terms.items()):
        plant = owner.plant(name=name, equipment=equipment, latitude=37 + number, **fields)
        owner.upload(plant, table(columns | dead, days=5))
        owner.rated(plant)
    owner.plant(name="Empty")
    found = client.query(OVERVIEW)["overview"]
    first = found.pop("plants")
    rest = client.query(OVERVIEW, after=first["pageInfo"]["endCursor"])["overview"]["plants"]
    listed = [(node["name"], node["dcKw"]) for node in first["nodes"] + rest["nodes"]]
    assert (listed, rest["totalCount"]) == ([("Priced", 40), ("Unpriced", 40), ("Empty", None)], 3)
    each = """{ plants { nodes { lostKwhPerDay lostMoneyPerDay
      performance(firstDay: "2024-06-02") { energyKwh } } } }"""
    _, priced, unpriced = client.query(each)["plants"]["nodes"]
    energies = [plant["performance"][0]["energyKwh"] for plant in (priced, unpriced)]
    assert found == {
        "lostKwhPerDay": pytest.approx(priced["lostKwhPerDay"] + unpriced["lostKwhPerDay"]),
        "lostMoneyPerDay": [
            {"amount": pytest.approx(priced["lostMoneyPerDay"]), "currency": "EUR"}
        ],
        "openIncidents": 2,
        "criticalIncidents": 2,
        "energyKwh": pytest.approx(sum(energies)),
        # Four of June's 30 days have readings.
        "shareOfBudget": pytest.approx(energies[1] / 400),
        "plantsWithEnergy": 2,
        "plantsWithBudget": 1,
        "plantsSending": 0,
    }
    page = signed_in.get("/", params={"after": first["pageInfo"]["endCursor"]}).text
    assert all(words in page for words in ("3 plants", "1 of 3", "First page", ">Empty<"))
