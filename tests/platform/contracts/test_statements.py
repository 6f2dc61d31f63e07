"""Statements against hand calculations. `support.contracts.steady_plant` describes the plant."""

import pytest

from sunwarden.utils.ids import public_id
from support.contracts import exclude, make_contract, steady_plant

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
