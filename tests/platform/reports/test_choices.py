"""A report's period, sections, edition, commentary and letterhead."""

import base64
import io
from dataclasses import replace
from datetime import date

import pytest
from django.utils import timezone
from PIL import Image
from pypdf import PdfReader

from sunwarden.performance.bridge import Caveat
from sunwarden.reports.data import load_report
from sunwarden.reports.periods import Period
from sunwarden.reports.summary import summary_of
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from sunwarden_kernels.performance.bridge import Bar
from support.browser import with_password, words_of
from support.owner import Client
from support.reports import column, pdf_text, report_of, sheets_of, workbook_text


@pytest.mark.parametrize(
    ("kind", "names", "last"),
    [
        ("month", ["February 2024", "January 2024", "February 2023"], date(2024, 2, 29)),
        ("quarter", ["Q1 2024", "Q4 2023", "Q1 2023"], date(2024, 3, 31)),
        ("year", ["2024", "2023", "2022"], date(2024, 12, 31)),
    ],
)
def test_a_period_is_compared_with_its_like(kind, names, last):
    period = Period.of(kind, date(2024, 2, 17))
    assert ([each.name for each in period.compared], period.last) == (names, last)


@pytest.mark.parametrize(
    ("period", "name", "stem", "by_month"),
    [
        ("QUARTER", "Q2 2024", "2024-Q2", "The last 12 months"),
        ("YEAR", "2024", "2024", "Energy by month"),
    ],
)
def test_a_longer_period_adds_its_months_and_has_an_alarm_once(fleet, period, name, stem, by_month):
    file = report_of(fleet.client, fleet.plant, "XLSX", period=period)
    assert file.name.endswith(f"-b-{stem}.xlsx")
    figures, budget = column(file.sheets["Key figures"], "Figure", name), 6000 * (3 / 31 + 4 / 30)
    expected = {"Energy": 20 * 51.2, "Budget": budget, "Performance ratio": 100 * 1024 / (21 * 64)}
    assert {key: figures[key] for key in expected} == pytest.approx(expected, rel=1e-4)
    months = column(file.sheets[by_month], "Month", "Energy (kWh)")
    assert [months["May 2024"], months["Jun 2024"]] == pytest.approx([435.2, 588.8])
    [alarm] = file.sheets["Alarms"]
    assert alarm["Lost (kWh)"] == pytest.approx(51.2, rel=1e-3)
    start, *bars, end = (row["Energy (kWh)"] for row in file.sheets["From budget to actual"])
    assert (start, start + sum(bars), end) == pytest.approx((budget, 1024, 1024), rel=1e-4)


def test_the_summary_does_not_give_some_plants_weather_as_that_of_all(fleet):
    def summary(*caveats):
        told = {"bars": {Bar.IRRADIATION: -70}, "caveats": dict.fromkeys(caveats, 1)}
        return " ".join(summary_of(replace(report, bridge=replace(report.bridge, **told))))

    with fleet.owner.tenant():
        report = load_report(fleet.plant, date(2024, 6, 1), timezone.now())
        assert "the weather accounts for −70" in summary(Caveat.NO_ASSUMED_LOSSES)
        assert "weather" not in summary(Caveat.NO_BUDGET_IRRADIATION)
        assert "weather" not in summary(Caveat.NO_MEASURED_IRRADIATION)


def test_sections_that_are_not_chosen_are_left_out(fleet):
    chosen = {"sections": ["LOSSES"]}
    sheets = report_of(fleet.client, fleet.plant, "XLSX", **chosen).sheets
    assert list(sheets) == ["Report", "Losses", "Notes"]
    text = report_of(fleet.client, fleet.plant, "PDF", **chosen).text
    assert "At the modules' rating" in text
    assert not [word for word in ("alarm", "Key figures", "Energy by day") if word in text]


def test_a_client_gets_the_clients_edition_whatever_they_ask_for(fleet, stack, visitor):
    member = fleet.owner.member(Role.CLIENT, [fleet.plant.portfolio_id])
    client = Client(stack.port, fleet.owner.token_of(member))
    assert "Open repairs" in report_of(fleet.client, fleet.plant, "XLSX").sheets
    old = 'monthlyReport(month: "2024-06-01", format: XLSX) { base64 }'
    old = client.read(public_id(fleet.plant), "Plant", old)["monthlyReport"]["base64"]
    (browser := visitor()).sign_in(with_password(member))
    page = f"/reports?of={public_id(fleet.plant)}&month=2024-06"
    for sheets in (
        report_of(client, fleet.plant, "XLSX", edition="INTERNAL").sheets,
        report_of(fleet.client, fleet.plant, "XLSX", edition="CLIENT").sheets,
        sheets_of(base64.b64decode(old)),
        sheets_of(browser.get(f"{page}&format=XLSX&edition=INTERNAL").content),
    ):
        assert "Alarms" in sheets
        assert "epair" not in workbook_text(sheets)
    assert not [w for w in ("Edition", "repairs", "Write") if w in words_of(browser.get(page))]


def test_a_commentary_is_of_one_subject_and_period(owner, client, signed_in):
    plant = owner.plant()
    address = f"/reports?of={public_id(plant)}&period=QUARTER&month=2024-05&commentary=yes"
    form = str(signed_in.get(address).url)
    signed_in.fill_in(form, body="A draft")
    assert "A draft" in signed_in.get(form).text
    signed_in.fill_in(form, body="=Storms <b>&\r\n\r\nThen sun. " + "Long. " * 1500)
    quarter = report_of(client, plant, "PDF", period="QUARTER")
    assert "Commentary =Storms <b>& Then sun." in quarter.text
    assert quarter.text.count("Long.") == 1500
    sheets = report_of(client, plant, "XLSX", period="QUARTER", edition="CLIENT").sheets
    assert "=Storms <b>&" in workbook_text(sheets)
    for subject, choices in (
        (plant, {"day": "2024-04-01"}),
        (plant, {"period": "QUARTER", "sections": ["ENERGY"]}),
        (owner.portfolio_of(plant), {"period": "QUARTER"}),
    ):
        assert "Storms" not in report_of(client, subject, "PDF", **choices).text
    assert "10,000 characters at most" in words_of(signed_in.fill_in(form, body="x" * 10_001))
    signed_in.fill_in(form, body="")
    written = 'it: reportCommentary(day: "2024-06-30", period: QUARTER) { text }'
    assert client.read(public_id(plant), "Plant", written) == {"it": None}
    assert client.refusal("saveReportCommentary", day="2024-06-01") == ("invalid", "plant")


def test_the_letterhead_heads_each_page_until_it_is_removed(owner, signed_in):
    def page():
        content = signed_in.get(f"/reports?of={plant}&month=2024-06&format=PDF").content
        [only] = PdfReader(io.BytesIO(content)).pages
        return pdf_text(content), [each.image.size for each in only.images]

    plant, form = public_id(owner.plant()), "/reports/letterhead"
    Image.new("RGBA", (1440, 400), (200, 0, 0, 99)).save(logo := io.BytesIO(), "WEBP")
    signed_in.fill_in(form, {"file": ("logo.webp", logo.getvalue())}, name="Sol")
    signed_in.fill_in(form, name="Sol & <Lua>")
    text, pictures = page()
    assert (text.startswith("Sol & <Lua>"), pictures) == (True, [(720, 200)])
    assert "Sunwarden" not in text
    for content, cause in ((b"<svg/>", "not a JPEG, PNG or WebP"), (b"x" * 2**22, "2 MB at most")):
        assert cause in words_of(signed_in.fill_in(form, {"file": ("logo.png", content)}))
    signed_in.fill_in(form, name="", removes_logo="on")
    text, pictures = page()
    assert (text.startswith("Sunwarden"), pictures) == (True, [])
