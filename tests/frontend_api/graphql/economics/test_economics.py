import base64
import json
from datetime import UTC, datetime

import pytest

from sunwarden.demo.load import Demo
from sunwarden.demo.plants import HILLSIDE
from sunwarden.utils.ids import public_id
from support.commands import sunwarden
from support.files import producing, table
from support.owner import nodes

WORK = "safetyRank lostKwhPerDay lostMoneyPerDay cost paybackDays"
QUEUE = f"""query($day: Date) {{ repairQueue(day: $day) {{ notes
    repairs {{ edges {{ node {{ {WORK} alarm {{ equipment {{ name }} }} }} }} }}
    visits {{ edges {{ node {{ {WORK} plant {{ name }} }} }} }}
    export(format: CSV) {{ base64 }} }} }}"""
SIZED = [{"name": name, "kind": "inverter", "dc_kw": 10, "strings": 3} for name in ("=1+1", *"BCD")]


def with_a_dead_inverter(owner, until, **fields):
    plant = owner.plant(**{"equipment": SIZED, "tariff": 0.1, "currency": "EUR"} | fields)
    columns = {f"{name}.ac_power [kW]": producing(8) for name in "BCD"}
    columns["=1+1.ac_power [kW]"] = producing(8, ("06-03 10:00", until, 0))
    owner.upload(plant, table(columns, days=10))
    return plant, public_id(*owner.alarms(plant))


def queue(client, day="2024-06-15"):
    found = client.query(QUEUE, day=day)["repairQueue"]
    return found | {"repairs": nodes(found["repairs"]), "visits": nodes(found["visits"])}


def test_the_cost_priority_number_of_a_closed_alarm(owner, client):
    plant, alarm = with_a_dead_inverter(owner, "06-05 10:00")
    likely = client.read(alarm, "Alarm", "likelyModes { mode { code } } failureMode { code }")
    assert (likely["likelyModes"][0]["mode"]["code"], likely["failureMode"]) == (
        "inverter_dead",
        None,
    )
    client.change("updateCostSettings", labourRate=60, transportCost=80)
    client.change("saveFailureMode", code="inverter_dead", partsCost=500, detectionCost=20)
    client.change("closeAlarm", id=alarm, failureMode="inverter_dead", hoursToFix=4)
    owner.wait(plant)
    found = client.read(
        public_id(plant),
        "Plant",
        """study { own { annualKwh } scenario { kwp inverters strings sunHoursPerYear } }
        costPriorities { modes { observedRate mode { code } } total { failures confirmedFailures
            costPerKwp lostKwh repairCost hoursToDetect hoursToRespond hoursToFix } }""",
    )
    scenario, annual = found["study"]["scenario"], found["study"]["own"]["annualKwh"]
    assert (scenario["kwp"], scenario["inverters"], scenario["strings"]) == (40, 4, 12)
    # A June day gives 32 kW × 13 h × 2/π = 265 kWh, and the year's mean day is some 80 % of that.
    assert 0.7 < annual / 365 / 265 < 0.95
    # A quarter of the plant stood for 2 days of 10. The repair is 20 + 500 + 80 + 60 × 4.
    total = found["costPriorities"]["total"]
    assert total.pop("hoursToDetect") + total.pop("hoursToRespond") == pytest.approx(44)
    assert total == pytest.approx(
        {
            "failures": 1,
            "confirmedFailures": 1,
            "lostKwh": annual / 20,
            "repairCost": 840 * 36.5,
            "costPerKwp": (annual / 20 * 0.1 + 840 * 36.5) / 40,
            "hoursToFix": 4,
        },
        rel=1e-5,
    )
    [mode] = found["costPriorities"]["modes"]
    assert mode["observedRate"] == pytest.approx(36.5 / 4 / scenario["sunHoursPerYear"], rel=1e-5)


@pytest.mark.long
def test_the_queue_follows_the_season_and_the_tariff(owner, client):
    plant, _ = with_a_dead_inverter(owner, "07")
    with_a_dead_inverter(owner, "07", name="Valley", tariff=0.2)
    client.change("setTariff", plant=public_id(plant), price=0.3, validFrom="2024-12-01")
    june, december = queue(client), queue(client, "2024-12-15")
    # 8 kW × 13 h × 2/π. The repair is 100 for the trip, 4 h at 50, and 200 + 40 a kWp for parts.
    assert june["repairs"][0] == {
        "alarm": {"equipment": {"name": "=1+1"}},
        "safetyRank": 1,
        "lostKwhPerDay": pytest.approx(66.2, rel=0.01),
        "lostMoneyPerDay": pytest.approx(13.24, rel=0.01),
        "cost": 900,
        "paybackDays": pytest.approx(68, rel=0.01),
    }
    assert [visit["plant"]["name"] for visit in june["visits"]] == ["Valley", "Hillside"]
    assert [visit["plant"]["name"] for visit in december["visits"]] == ["Hillside", "Valley"]
    assert december["repairs"][0]["lostKwhPerDay"] < 0.8 * 66.2
    assert b'"Valley","\'=1+1"' in base64.b64decode(june["export"]["base64"])
    printed = sunwarden("economics", "--organization", owner.organization.name, "--json").stdout
    assert [repair["plant"] for repair in json.loads(printed)["repairs"]] == ["Hillside", "Valley"]


def test_plants_in_other_currencies_need_a_rate(owner, client):
    with_a_dead_inverter(owner, "07", currency="GBP")
    client.change("updateCostSettings", currency="EUR")
    assert queue(client)["repairs"][0]["lostMoneyPerDay"] is None
    assert "GBP" in queue(client)["notes"][0]
    client.change("updateCostSettings", exchangeRates=[{"currency": "GBP", "rate": 0.8}])
    assert queue(client)["repairs"][0]["lostMoneyPerDay"] == pytest.approx(6.62 / 0.8, rel=0.01)


def test_the_demos_queue_is_in_the_order_of_a_hand_calculation(owner, client):
    now = datetime(2024, 7, 1, tzinfo=UTC)
    [plant] = Demo(owner.organization.id, now.date(), [HILLSIDE]).add_simulated_plants(now)
    owner.wait(plant)
    found = queue(client)
    dead, weak = found["repairs"]
    assert [r["alarm"]["equipment"]["name"] for r in (dead, weak)] == ["INV1/CB2/S7", "INV3/CB1/S4"]
    assert weak["lostMoneyPerDay"] / dead["lostMoneyPerDay"] == pytest.approx(2 / 22, rel=0.15)
    [visit] = found["visits"]
    assert visit["plant"]["name"] == HILLSIDE.name
    assert visit["cost"] == pytest.approx(dead["cost"] + weak["cost"] - 100)


def test_an_own_mode_is_learnt_from_closed_alarms(owner, client, outsider, stack):
    _, alarm = with_a_dead_inverter(owner, "06-05")
    mode = {"name": "Theft", "failuresPerHour": 1e-6, "powerLoss": 1, "takesOut": "INVERTER"}
    assert client.refusal("saveFailureMode", code="theft", **mode) == ("invalid", "safetyRank")
    client.change("saveFailureMode", code="theft", safetyRank=4, **mode)
    assert client.refusal("closeAlarm", id=alarm, failureMode="x") == ("not_found", "failureMode")
    client.change("closeAlarm", id=alarm, failureMode="theft")
    found = client.read(alarm, "Alarm", "cause safetyRank likelyModes { mode { code } }")
    assert (found["cause"], found["safetyRank"]) == ("Theft", 4)
    assert {"mode": {"code": "theft"}} in found["likelyModes"]
    assert client.refusal("deleteFailureMode", code="theft") == ("invalid", "code")
    listing = "{ failureModes { code } }"
    counts = [len(c.query(listing)["failureModes"]) for c in (client, outsider.client(stack.port))]
    assert counts == [37, 36]


def test_a_study_uses_the_organizations_rates_and_names_bad_fields(client):
    query = """query($s: ScenarioInput!) {
        publishedFmea(plantClass: UTILITY) { rows { performanceRpn } }
        study(scenario: $s) { own { modes { cost } } solutions { base { netPresentValue { low } } }
        fmea { rows { safetyRpn } } export(format: XLSX) { name } } }"""
    lisbon = {"monitoring": "STRING_INVERTER", "modules": 336, "moduleKw": 0.3, "strings": 16}
    lisbon |= {"inverters": 4, "peakSunHours": 5.34, "sunHoursPerYear": 2800, "tariff": 0.095}
    client.change("saveFailureMode", code="inverter_dead", failuresPerHour=1.75e-4)
    found = client.query(query, s=lisbon | {"inverterEfficiency": 0.9814})
    assert found["publishedFmea"]["rows"][0] == {"performanceRpn": 40}
    assert found["study"]["own"]["modes"][0]["cost"] == pytest.approx(2 * 4488, abs=1)
    [error] = client.post(query, s=lisbon | {"inverterEfficiency": 98}).json()["errors"]
    assert error["extensions"] == {"code": "invalid", "field": "inverterEfficiency"}
    wrong = client.refusal("saveFailureMode", code="pid", failuresPerHour=-1)
    assert wrong == ("invalid", "failuresPerHour")
