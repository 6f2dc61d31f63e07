"""The hand-worked month of `report_fleet`, through the workers and GraphQL."""

import base64
import io
import zipfile
from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest
from django.db import transaction

from sunwarden.reports.data import load_report
from sunwarden.reports.files import file_of
from sunwarden.reports.models import ReportFormat
from sunwarden.utils.ids import public_id
from support.reports import FORMULA, NAME, column, pdf_text, sheets_of

QUERY = """query($id: ID!, $month: Date!, $format: ReportFormat!) { node(id: $id) {
    ... on Plant { file: monthlyReport(month: $month, format: $format) { ...File } }
    ... on Portfolio { file: monthlyReport(month: $month, format: $format) { ...File } }
} } fragment File on File { name mediaType base64 }"""


def fetched(client, subject, form, month="2024-06-15"):
    file = client.query(QUERY, id=public_id(subject), month=month, format=form)["node"]["file"]
    return SimpleNamespace(**file, content=base64.b64decode(file["base64"]))


def test_a_plants_workbook_has_the_hand_worked_figures(fleet):
    file = fetched(fleet.client, fleet.plant, "XLSX")
    sheets = sheets_of(file.content)
    june = column(sheets["Key figures"], "Figure", "June 2024")
    expected = {
        "Energy": 12 * 51.2 - 25.6,
        "Budget": 6000 * 4 / 30,
        "Against budget": -26.4,
        "Specific yield": 588.8 / 30,
        "Irradiation": 4 * 6.4,
        "Performance ratio": 100 * 588.8 / 768,
        "Revenue": 58.88,
    }
    assert {name: june[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert column(sheets["Key figures"], "Figure", "May 2024")["Energy"] == pytest.approx(435.2)
    days = column(sheets["Energy by day"], "Day", "Energy (kWh)")
    assert [days[date(2024, 6, day)] for day in (1, 2, 5)] == pytest.approx([128, 153.6, ""])
    inverters = column(sheets["Inverters compared"], "Inverter", "Against median")
    assert next(iter(inverters.items())) == (FORMULA, pytest.approx(179.2 / 204.8 - 1))
    # At 45 °C the modules give 0.92 of their rating.
    losses = column(sheets["Losses"], "Step", "Energy (kWh)")
    steps = ("At the modules' rating", "Temperature", "Outages", "Measured")
    assert [losses[step] for step in steps] == pytest.approx([768, -61.44, -25.6, 588.8], rel=1e-3)


@pytest.mark.parametrize(
    ("month", "start", "end"),
    [
        ("2024-05-01", datetime(2024, 5, 31, 12), datetime(2024, 5, 31, 23, 59)),
        ("2024-06-30", date(2024, 6, 1), datetime(2024, 6, 1, 12)),
    ],
)
def test_an_alarm_is_split_between_its_months_on_the_plants_clock(fleet, month, start, end):
    [alarm] = sheets_of(fetched(fleet.client, fleet.plant, "XLSX", month).content)["Alarms"]
    assert (alarm["Equipment"], alarm["From"], alarm["Until"]) == (FORMULA, start, end)
    assert (alarm["Lost (kWh)"], alarm["Lost (EUR)"]) == pytest.approx((25.6, 2.56), rel=1e-3)


def test_a_plants_pdf_tells_the_month_and_keeps_names_as_text(fleet):
    file = fetched(fleet.client, fleet.plant, "PDF")
    assert (file.name, file.mediaType) == ("script-alert-1-script-b-2024-06.pdf", "application/pdf")
    text = pdf_text(file.content)
    for expected in (
        f"{NAME} June 2024",
        "30.0 kWp · 3 inverters · Days and times in Europe/Lisbon",
        "June 2024 has readings from 1 to 4 June only.",
        "produced 589 kWh in June 2024, 26.4 % below budget. It earned 58.88 EUR.",
        f"1 alarm, which cost 26 kWh (2.56 EUR) in the month. It was on {FORMULA} (outage).",
        f"{FORMULA} Outage Critical 1 Jun 00:00 1 Jun 12:00 25.6 2.56",
    ):
        assert expected in text


def test_a_portfolio_adds_energy_but_not_currencies_and_says_what_it_lacks(fleet):
    portfolio = fleet.owner.portfolio_of(fleet.plant)
    text = pdf_text(fetched(fleet.client, portfolio, "PDF").content)
    for expected in (
        "produced 794 kWh in June 2024. It earned 58.88 EUR and 40.96 USD.",
        "no readings from 1 plant",
        "Budget, against budget: no budget is set at 1 plant.",
        "performance ratio: there are no readings of irradiance at 1 plant.",
    ):
        assert expected in text
    ranked = sheets_of(fetched(fleet.client, portfolio, "XLSX").content)["Plants ranked"]
    yields = column(ranked, "Plant", "Specific yield (kWh/kWp)")
    assert list(yields) == ["Roof", NAME, "Unbuilt"]
    assert list(yields.values()) == pytest.approx([20.48, 588.8 / 30, ""])


def test_a_month_without_readings_shows_no_zeros_and_says_which_days_have_some(fleet):
    text = pdf_text(fetched(fleet.client, fleet.plant, "PDF", "2023-01-01").content)
    assert "Those so far run from 29 May 2024 to 4 June 2024." in text
    assert "kWh" not in text
    sheets = sheets_of(fetched(fleet.client, fleet.plant, "XLSX", "2023-01-01").content)
    assert set(column(sheets["Key figures"], "Figure", "January 2023").values()) == {""}


def test_a_month_under_way_counts_only_whole_days(fleet):
    with fleet.owner.tenant():
        report = load_report(fleet.plant, date(2024, 6, 1), datetime(2024, 6, 3, 9, tzinfo=UTC))
    assert report.figures.sum_of("energy_kwh") == pytest.approx(2 * 3 * 51.2 - 25.6)


def test_a_month_is_partial_until_it_is_over_at_the_plant(fleet):
    def name_at(hour):
        with fleet.owner.tenant():
            report = load_report(
                fleet.plant, date(2024, 6, 1), datetime(2024, 6, 30, hour, tzinfo=UTC)
            )
            return file_of(report, ReportFormat.XLSX).name

    assert name_at(22).endswith("-2024-06-partial.xlsx")
    assert name_at(23).endswith("-2024-06.xlsx")


@pytest.mark.parametrize(
    ("month", "cause"),
    [("2099-01-01", "January 2099 has not begun"), ("0001-01-01", "must be from")],
)
def test_a_month_that_cannot_have_a_report_is_refused(fleet, month, cause):
    answer = fleet.client.post(QUERY, id=public_id(fleet.plant), month=month, format="PDF")
    [error] = answer.json()["errors"]
    assert error["extensions"] == {"code": "invalid", "field": "month"}
    assert cause in error["message"]


@pytest.mark.parametrize(
    ("name", "stem", "printed"),
    [
        (FORMULA, "1-1", FORMULA),
        ("<r>&amp;</r>", "r-amp-r", "<r>&amp;</r>"),
        ('../"..\\', "report", '../"..\\'),
        ("Солнце Ήλιος", "Солнце-Ήλιος", "Солнце Ήλιος"),
        ("太陽光発電所", "太陽光発電所", "太陽光発電所"),
        ("सौर 🦆", "सौर", "\ufffd\ufffd\ufffd \ufffd"),
        ("W" * 200, "W" * 50, "W" * 30),
    ],
)
def test_any_name_stays_text(owner, client, name, stem, printed):
    plant = owner.plant(name=name)
    pdf, workbook = (fetched(client, plant, form) for form in ("PDF", "XLSX"))
    assert (pdf.name, workbook.name) == (f"{stem}-2024-06.pdf", f"{stem}-2024-06.xlsx")
    assert printed in pdf_text(pdf.content)
    assert list(sheets_of(workbook.content)["Report"][0].values()) == ["Name", name]
    archive = zipfile.ZipFile(io.BytesIO(workbook.content))
    assert not [part for part in archive.namelist() if b"<f>" in archive.read(part)]


def test_a_long_list_is_cut_in_the_pdf_and_whole_in_the_workbook(owner):
    names = [f"Roof {number}" for number in range(32)]
    with owner.tenant():
        plants = [owner.plant(name=name) for name in reversed(names)]
        report = load_report(plants[0].portfolio, date(2024, 6, 1), datetime.now(UTC))
        pdf, workbook = (file_of(report, form).content for form in ReportFormat)
        # That spares the workers 32 analyses.
        transaction.set_rollback(True)
    assert "Roof 29 and 2 more, which the XLSX report lists" in pdf_text(pdf)
    assert [row["Plant"] for row in sheets_of(workbook)["Plants ranked"]] == names


def test_a_portfolio_without_plants_says_so(client):
    made = client.change("savePortfolio", "portfolio { id }", name="New")["portfolio"]
    found = client.query(QUERY, id=made["id"], month="2024-06-01", format="PDF")["node"]["file"]
    assert "The portfolio has no plants." in pdf_text(base64.b64decode(found["base64"]))
