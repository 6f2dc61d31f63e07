"""Contracts, excluded time, closed months and work in reports, against hand calculations."""

import json
from datetime import date, datetime, timedelta

import pytest

from sunwarden.assets.models import MaintenanceWindow, Plant
from sunwarden.assets.periods import add_period
from sunwarden.contracts.closing.statements import close_month
from sunwarden.contracts.edits import create_contract
from sunwarden.contracts.models import Contract
from sunwarden.contracts.response.checks import check_clocks
from sunwarden.contracts.response.models import ResponseClock
from sunwarden.contracts.response.saving import save_terms
from sunwarden.jobs.models import Job
from sunwarden.reports.data import load_report
from sunwarden.reports.files import file_of
from sunwarden.reports.models import Language, ReportFormat
from sunwarden.reports.options import ReportOptions
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.browser import words_of
from support.commands import sunwarden
from support.contracts import exclude, make_contract, steady, steady_plant, utc
from support.episodes import scripted
from support.files import table
from support.owner import Client
from support.reports import column, not_portuguese, report_of, sheets_of, workbook_text
from support.work import complete_order, make_order

PLANT_FILE = """
name = "Roof"
latitude = 37.2
longitude = -8
timezone = "UTC"
tariff = 0.5
currency = "EUR"
equipment = [
    { name = "A", kind = "inverter", dc_kw = 30 },
    { name = "B", kind = "inverter", dc_kw = 10 },
]
source = [{ file = "readings.csv" }]

[contract]
availability = 0.99
excluded_time = "available"

[[exclusion]]
equipment = "B"
start = 2024-06-04T00:00:00
end = 2024-06-07T09:00:00
category = "force_majeure"
reason = "Flood"
author = "Ana"
"""
OUTAGE = {"B": [("06-02", "06-04", 0)]}


@pytest.mark.long
def test_the_page_the_pdf_the_workbook_and_the_json_agree(owner, client, signed_in, tmp_path):
    """Ten days of 10 useful hours should give 2,560 kWh.

    B is a quarter of the plant, and is down for 40 hours, of which 32 are excluded. So 10 of 100
    hours are down and 8 excused: 90 % raw and 98 % contractual. The point under the guarantee is
    25.6 kWh, or 12.80 EUR.
    """
    columns = {
        "A.ac_power [kW]": steady(19.2),
        "B.ac_power [kW]": steady(6.4, ("06-04", "06-08", 0)),
        "plant.poa_irradiance [W/m2]": steady(800),
    }
    (tmp_path / "readings.csv").write_text(table(columns, days=10, minutes=15))
    (path := tmp_path / "plant.toml").write_text(PLANT_FILE)
    answer = sunwarden("analyze", path, "--organization", owner.organization.name, "--json")
    printed = json.loads(answer.stdout)["contract"]
    with owner.tenant():
        plant, contract = Plant.objects.get(), Contract.objects.get()
    sheets = report_of(client, plant, "XLSX").sheets
    availability, damages = sheets["Contract"]
    by_hand = pytest.approx([0.9, 0.98, 12.8], abs=1e-6)
    assert [printed[key] for key in ("raw_availability", "availability", "damages")] == by_hand
    assert [availability["Raw"], availability["Contractual"], damages["Amount (EUR)"]] == by_hand
    hours = column(sheets["Downtime by category"], "Category", "Downtime (h)")
    assert hours == pytest.approx({"Forced outage": 2, "Force majeure": 8})
    [entry] = sheets["Excluded time"]
    assert (entry["Entered by"], entry["Until"]) == ("Ana", datetime(2024, 6, 7, 9))
    assert entry["Excused (h)"] == pytest.approx(8)
    pdf = report_of(client, plant, "PDF").text
    page = words_of(signed_in.get(f"/contracts/{public_id(contract)}?month=2024-06"))
    for shown in ("Raw availability 90.00 %", "Contractual availability 98.00 %", "Damages 12.80"):
        assert shown in pdf
        assert shown in page.replace("\xa0", " ")
    assert "90.00 % 98.00 % 99.00 % Missed" in pdf
    assert "Force majeure 4 Jun 00:00 7 Jun 09:00 8.00 8.00 Exclusion entered by Ana on" in pdf


def test_without_a_contract_what_raised_the_availability_is_listed(owner, client):
    plant = steady_plant(owner, faults=OUTAGE)
    exclude(owner, plant, "B", "06-02", "06-03")
    with owner.tenant():
        item = plant.equipment.get(name="B")
        add_period(MaintenanceWindow, item, utc("06-03"), utc("06-04"), "Our fault", "rui")
    owner.rated(plant)
    for subject in (plant, owner.portfolio_of(plant)):
        text = report_of(client, subject, "PDF", edition="CLIENT", sections=["KEY_FIGURES"]).text
        # A quarter of the plant is down for half of the time.
        assert (
            "availability was 100.0 %. Its raw availability, with no time excluded, was 87.5"
            in text
        )
        assert "Exclusion entered by ana" in text
        assert "Maintenance window entered by rui" in text
        assert ("after it had begun. Reason: Flood" in text, "Our fault" in text) == (True, False)
    assert "Our fault" in report_of(client, plant, "PDF").text


@pytest.mark.long
def test_a_closed_month_stays_as_issued_and_notes_what_came_later(owner, client, stack):
    plant = steady_plant(owner, minutes=15, faults=OUTAGE, budget_kwh=[7500] * 12)
    make_contract(owner, plant)
    order = make_order(owner, plant, alarms=owner.alarms(plant), note="Secret note")
    times = {"arrived_at": utc("06-03 17:00"), "completed_at": utc("06-03 18:00")}
    complete_order(owner, order, hours=3, other_cost=4321, summary="Fuse changed", **times)
    owner.rated(plant)
    with owner.tenant():
        close_month(plant, utc("06-01").date(), "ana")

    def sheets(period):
        found = report_of(client, plant, "XLSX", period=period).sheets
        return {name: rows for name, rows in found.items() if name not in ("Report", "Notes")}

    issued, quarter = sheets("MONTH"), sheets("QUARTER")
    assert issued["Contract"][0]["Contractual"] == pytest.approx(0.875)
    [work] = issued["Work done"]
    assert (work["No."], work["Hours"], work["Cost"] >= 4321) == (1, 3, True)
    assert work["What was done"].startswith("B: outage.")
    owner.upload(plant, table({"B.ac_power [kW]": steady(6.4)}, "2024-06-02", minutes=15))
    owner.rated(plant)
    exclude(owner, plant, "A", "06-01", "06-01 08:00")
    later, later_quarter = sheets("MONTH"), sheets("QUARTER")
    changes = {row["Figure"]: row for row in later.pop("Later differences")}
    assert later_quarter.pop("Later differences")
    assert (later, later_quarter) == (issued, quarter)
    for figure, expected in (("Energy", [896, 960]), ("Raw availability", [87.5, 93.75])):
        row = changes[figure]
        assert [row["As issued"], row["By today's data"]] == pytest.approx(expected)
    customer = Client(stack.port, owner.token_of(owner.member(Role.CLIENT, [plant.portfolio_id])))
    workbook = report_of(customer, plant, "XLSX", language="PT").sheets
    assert 4321 not in [cell for row in workbook["Trabalhos realizados"] for cell in row.values()]
    assert not {"Custo", "Horas"} & set(workbook["Trabalhos realizados"][0])
    typed = f"Hillside ana Fuse changed Sunwarden {owner.organization.name}"
    assert not_portuguese(workbook_text(workbook), typed) == set()
    assert "Diferenças posteriores" not in workbook
    assert "Later data differ" in report_of(customer, plant, "PDF").text


def test_a_late_response_is_listed_with_its_damages(owner):
    with scripted(owner, 4, 40) as script:
        contract = create_contract(script.plant, {"first_day": date(2020, 1, 1)})
        limits = {"acknowledgement_hours": 1, "arrival_hours": 4, "damages_per_breach": 100}
        save_terms(contract, {"classes": [{"name": "Minor loss", "min_lost_share": 0} | limits]})
        script.fault([1, 2], kwh=5)
        check_clocks(Job(subject=script.plant.id, dirty_ranges={"events": "2020-01-01"}))
        clock = ResponseClock.objects.get()
        raised = clock.raised_at = script.now - timedelta(hours=6)
        clock.losses = [[raised.isoformat(), 0.5]]
        clock.acknowledged_at, clock.arrived_at = (raised + timedelta(hours=h) for h in (0.5, 5))
        clock.save()

        def sheets(language):
            day, options = (
                raised.astimezone(script.plant.zone).date(),
                ReportOptions(language=language),
            )
            report = load_report(script.plant, day, script.now, options)
            return sheets_of(file_of(report, ReportFormat.XLSX).content)

        rows, portuguese = sheets(Language.EN)["Response times"], sheets(Language.PT)
    names = ("Stage", "Time taken (h)", "Limit (h)", "Verdict", "Damages (EUR)")
    assert [[row.get(name, row.get("Damages")) for name in names] for row in rows] == [
        ["Acknowledgement", pytest.approx(0.5, abs=0.01), 1, "In time", ""],
        ["Arrival", pytest.approx(5, abs=0.01), 4, "Late", 100],
    ]
    typed = f"Hillside Sunwarden {script.plant.timezone} {owner.organization.name}"
    assert not_portuguese(workbook_text(portuguese), typed) == set()
