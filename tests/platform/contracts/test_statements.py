"""Statements against hand calculations. `support.contracts.steady_plant` describes the plant."""

import pytest

from sunwarden.assets.models import MaintenanceWindow
from sunwarden.assets.periods import add_period
from sunwarden.assets.signals import mark_stale
from sunwarden.contracts.edits import update_contract
from sunwarden.contracts.models import Contract
from sunwarden.contracts.statements import statement_of
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.contracts import exclude, make_contract, steady, steady_plant, utc
from support.files import daily
from support.owner import Client

DOWNTIME = "downtime { equipment { id name } start end hours category }"
TOTAL = """statement { total { rawAvailability availability availabilityOutcome usefulHours
    downtime { category hours excusedHours } damages { amount currency } }
    entries { kind author reason isBackdated excusedHours } }"""


def test_an_exclusion_excuses_its_part_of_an_outage(owner, client):
    plant = steady_plant(owner, faults={"B": [("06-02", "06-04", 0)]})
    exclude(owner, plant, "B", "06-02", "06-03")
    owner.rated(plant)
    contract = make_contract(owner, plant)
    statement = client.read(public_id(contract), "Contract", TOTAL)["statement"]
    # A quarter of the plant is down for 20 of 40 hours, and 10 of those are excused.
    assert statement["total"] == {
        "rawAvailability": pytest.approx(0.875),
        "availability": pytest.approx(0.9375),
        "availabilityOutcome": "MISSED",
        "usefulHours": 40,
        "downtime": [
            {"category": "FORCED_OUTAGE", "hours": 2.5, "excusedHours": 0},
            {"category": "FORCE_MAJEURE", "hours": 2.5, "excusedHours": 2.5},
        ],
        "damages": [{"amount": pytest.approx(0.0425 * 1024 * 0.1, rel=0.011), "currency": "EUR"}],
    }
    assert statement["entries"] == [
        {
            "kind": "EXCLUSION",
            "author": "ana",
            "reason": "Flood",
            "isBackdated": True,
            "excusedHours": 2.5,
        }
    ]
    # Each useful hour has 25.6 kWh, and B's own fraction is 20 of 30 hours.
    client.change("updateContract", id=public_id(contract), excludedTime="REMOVED", price=0.2)
    found = total(owner, contract)
    assert found.availability == pytest.approx(0.75 + 0.25 * 20 / 30)
    assert found.damages[0].amount == pytest.approx((0.98 - 11 / 12) * 960 * 0.2, rel=0.011)


def total(owner, contract, *days):
    with owner.tenant():
        return statement_of(Contract.objects.get(id=contract.id), *days).total


def test_the_threshold_sets_the_useful_time_and_energy_weighs_it(owner):
    # From 07:00 to 09:00 it has an eighth of the light, and on the 2nd A misses that time.
    def column(level, *faults):
        return daily(steady(level, *faults), "07:00", "09:00", 1 / 8)

    more = {"plant.poa_irradiance [W/m2]": column(800), "B.ac_power [kW]": column(6.4)}
    more["A.ac_power [kW]"] = column(19.2, ("06-02 07:00", "06-02 09:00", 0))
    contract = make_contract(owner, steady_plant(owner, 2, more))
    for terms, hours, expected in (
        ({}, 20, 1 - 0.75 * 2 / 20),
        ({"basis": "energy"}, 20, 1 - 0.75 * 0.25 / 16.5),
        ({"irradiance_threshold": 120}, 16, 1),
    ):
        with owner.tenant():
            update_contract(contract, terms)
        found = total(owner, contract)
        assert (found.useful_hours, found.availability) == pytest.approx(
            (hours, expected), abs=1e-3
        )


@pytest.mark.long
def test_what_raised_a_month_from_96_9_to_99_1_is_listed_beside_the_raw_figure(owner, client):
    # Of 300 hours the plant is off for 4.5, and B for 19: 9.25 in all. 6.5 of them are excused.
    grid = ("06-05 08:00", "06-05 12:30", 0)
    own = [("06-10 08:00", "06-10 16:00", 0), ("06-20 07:00", "06-21 08:00", 0)]
    plant = steady_plant(owner, 30, faults={"A": [grid], "B": [grid, *own]})
    contract, id = make_contract(owner, plant), public_id(plant)
    exclude(owner, plant, "plant", *grid[:2], "out_of_electrical_specification")
    with owner.tenant():
        times = map(utc, own[0][:2])
        add_period(MaintenanceWindow, plant.equipment.get(name="B"), *times, "Service", "rui")
    owner.rated(plant)
    found = client.read(id, "Plant", f"performance {{ timeAvailability }} {DOWNTIME}")
    assert round(found["performance"][0]["timeAvailability"], 3) == 0.991
    assert [(s["equipment"]["name"], s["hours"], s["category"]) for s in found["downtime"]] == [
        ("plant", 4.5, "OUT_OF_ELECTRICAL_SPECIFICATION"),
        ("B", 2, "SCHEDULED_MAINTENANCE"),
        ("B", 2.75, "FORCED_OUTAGE"),
    ]
    assert total(owner, contract).availability == pytest.approx(1 - 4.75 / 300)
    service = found["downtime"][1]
    stretch = {name: service[name] for name in ("start", "end", "category")}
    client.change(
        "confirmDowntime", stretches=[stretch | {"equipment": service["equipment"]["id"]}]
    )
    with owner.tenant():
        mark_stale(plant)
    owner.rated(plant)
    statement = client.read(public_id(contract), "Contract", TOTAL)["statement"]
    figures = [statement["total"][name] for name in ("rawAvailability", "availability")]
    assert figures == pytest.approx([1 - 9.25 / 300, 1 - 2.75 / 300])
    assert [round(figure, 3) for figure in figures] == [0.969, 0.991]
    assert [tuple(entry.values()) for entry in statement["entries"]] == [
        ("EXCLUSION", "ana", "Flood", True, 4.5),
        ("MAINTENANCE_WINDOW", "rui", "Service", True, 0),
        ("CONFIRMATION", "test", "", False, 2),
    ]


def test_a_plants_own_contract_goes_before_its_portfolios(owner, client, stack):
    hill = steady_plant(owner, 2, faults={"A": [("06-02", "06-03", 0)]}, portfolio="North")
    steady_plant(owner, 2, name="Vale", portfolio="North", currency="BRL", tariff=1)
    elsewhere = owner.plant(name="Far", portfolio="South")
    terms = {"performance_ratio": 0.8, "yearly_degradation": 0.01, "first_day": "2022-06-02"}
    shared = make_contract(owner, owner.portfolio_of(hill), name="Shared", **terms)
    found = total(owner, shared)
    assert found.availability == pytest.approx(1 - 7.5 / 40)
    # Contract years 2 and 3 have a day each. 4 days have 320 kWh each at the rating.
    assert found.guaranteed_ratio == pytest.approx(0.8 * (0.99 + 0.99**2) / 2)
    assert found.performance_ratio == pytest.approx(0.8 * 32.5 / 40, rel=1e-3)
    shortfall = (0.98 - 0.8125) * 512
    claimed = max(shortfall, (found.guaranteed_ratio - 0.65) * 640)
    assert {each.currency: each.amount for each in found.damages} == pytest.approx(
        {"BRL": claimed, "EUR": claimed / 10}, rel=0.011
    )
    make_contract(owner, hill, name="Own", first_day="2024-06-02")
    assert total(owner, shared).availability == 1
    given = {"plant": public_id(hill), "lastDay": "2024-06-02"}
    assert client.refusal("createContract", **given) == ("invalid", "firstDay")
    assert client.refusal("updateContract", id=public_id(shared), damagesCap=5) == (
        "invalid",
        "currency",
    )
    make_contract(owner, elsewhere, name="Far")
    limited = Client(stack.port, owner.token(role=Role.VIEWER, portfolios=[elsewhere.portfolio_id]))
    assert limited.query("{ contracts { nodes { name } } }")["contracts"]["nodes"] == [
        {"name": "Far"}
    ]
