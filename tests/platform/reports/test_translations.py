"""The Portuguese catalogue, and what is written in it."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Barrier

import pytest
from babel.messages import Catalog
from django.utils import translation

from infra import messages
from sunwarden.contracts.closing.figures import StatementFigure
from sunwarden.contracts.figures import EntryKind, Outcome
from sunwarden.contracts.response.records import PauseReason
from sunwarden.contracts.response.stages import ResponseState
from sunwarden.contracts.response.terms import USUAL_NAMES, ClockHours, ResponseStage
from sunwarden.performance.bridge import Caveat
from sunwarden.reports import contract_names, locales, names
from sunwarden.reports.key_figures import plants_text
from sunwarden.reports.models import Language
from sunwarden.reports.options import ReportOptions
from sunwarden.reports.periods import Period
from sunwarden.reports.tables import work
from sunwarden.work.models import WorkKind
from sunwarden_kernels.availability.categories import Category
from sunwarden_kernels.curves.findings import Shape
from sunwarden_kernels.glossary import AlarmKind, Quantity, Severity
from sunwarden_kernels.performance.bridge import Bar
from sunwarden_kernels.performance.curtailment import Cause
from sunwarden_kernels.proof.findings import ProofState
from support.browser import words_of
from support.reports import NAME, column, not_portuguese, report_of, workbook_text

PORTUGUESE = ReportOptions(language=Language.PT)


def test_each_language_has_every_message_and_is_compiled():
    """`python3 manage.py messages` mends all that it can."""
    wanted, paths = messages.template(), messages.catalogues()
    assert {path.parts[-3] for path in paths} == set(Language) - {Language.EN}
    for path in paths:
        assert list(messages.problems(catalogue := messages.read(path), wanted)) == []
        assert path.with_suffix(".mo").read_bytes() == messages.compiled(catalogue)


def test_a_faulty_catalogue_is_noticed():
    wanted, given = Catalog(), Catalog()
    for id in ("new", "empty", "{day}", ("{n} day", "{n} days")):
        wanted.add(id)
    given.add("empty", "")
    given.add("{day}", "{dia}")
    given.add(("{n} day", "{n} days"), ("{n} dia", "dias"))
    given.add("old", "velho")
    assert [problem.partition(":")[0] for problem in messages.problems(given, wanted)] == [
        *["No translation"] * 2,
        *["Other placeholders"] * 2,
        "Unused",
    ]


@pytest.mark.parametrize(
    ("codes", "named"),
    [
        (AlarmKind, names.FAULTS),
        (Severity, names.SEVERITIES),
        (Shape, names.SHAPES),
        (Cause, names.CURTAILERS),
        (Bar, names.BARS),
        (Caveat, names.CAVEATS),
        (Category, contract_names.CATEGORIES),
        (EntryKind, contract_names.ENTRY_KINDS),
        (Outcome, contract_names.OUTCOMES),
        (ResponseStage, contract_names.STAGES),
        (ResponseState, contract_names.RESPONSE_STATES),
        (ClockHours, contract_names.CLOCKS),
        (PauseReason, contract_names.PAUSES),
        (USUAL_NAMES, contract_names.CLASSES),
        (StatementFigure, contract_names.STATEMENT_FIGURES),
        (WorkKind, work.KINDS),
        (ProofState, work.PROOFS),
        (Quantity, [*names.QUANTITIES, Quantity.OTHER]),
    ],
)
def test_every_code_has_a_name(codes, named):
    assert set(named) == set(codes)


def test_numbers_dates_and_plurals_are_local():
    def texts():
        return [
            locales.number(-12345.678, ",.2f"),
            locales.number(0.9783, ".2%"),
            locales.day_text(date(2024, 3, 1)),
            Period.of("quarter", date(2024, 5, 9)).during,
            locales.listed([plants_text(count) for count in (0, 1, 2)]),
        ]

    english = ["−12,345.68", "97.83\xa0%", "1 March 2024", "in Q2 2024"]
    assert texts() == [*english, "0 plants, 1 plant and 2 plants"]
    with PORTUGUESE.in_language():
        assert texts() == [
            *("−12\xa0345,68", "97,83\xa0%", "1 de março de 2024", "no 2.º trimestre de 2024"),
            "0 centrais, 1 central e 2 centrais",
        ]


def test_a_language_stays_in_its_thread_and_ends_with_an_error():
    both = Barrier(2)

    def name_in(language):
        with ReportOptions(language=language).in_language():
            both.wait()
            name = locales.month_text(date(2024, 6, 1))
            both.wait()
        return name

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(name_in, Language)) == ["June 2024", "junho de 2024"]
    with pytest.raises(KeyError), PORTUGUESE.in_language():
        raise KeyError
    assert translation.gettext("Energy") == "Energy"


@pytest.mark.parametrize("period", ["MONTH", "QUARTER", "YEAR"])
def test_a_portuguese_report_has_no_english_but_what_people_typed(fleet, period):
    typed = f"{NAME} Roof Unbuilt Main Europe/Lisbon Sunwarden {fleet.owner.organization.name}"
    for subject in (fleet.plant, fleet.owner.portfolio_of(fleet.plant)):
        pdf, workbook = (
            report_of(fleet.client, subject, form, period=period, language="PT")
            for form in ("PDF", "XLSX")
        )
        for text in (pdf.text, workbook_text(workbook.sheets)):
            # The footer shortens the organization's long name.
            strange = {word for word in not_portuguese(text, typed) if set(word) - set("abcdef")}
            assert strange == set()
            assert "traduzidos do inglês por um modelo de linguagem" in text


def test_a_portuguese_report_has_the_same_figures_and_leaves_the_next_in_english(fleet):
    pdf = report_of(fleet.client, fleet.plant, "PDF", language="PT")
    assert "produziu 589 kWh em junho de 2024, 26,4 % abaixo da previsão." in pdf.text
    assert not_portuguese("Energia and irradiação") == {"and"}
    file = report_of(fleet.client, fleet.plant, "XLSX", language="PT", period="QUARTER")
    assert file.name.endswith("-2024-T2.xlsx")
    days = column(file.sheets["Energia por dia"], "Dia", "Energia (kWh)")
    assert days[date(2024, 6, 2)] == pytest.approx(153.6)
    assert "Energy by day" in report_of(fleet.client, fleet.plant, "XLSX").sheets


def test_the_console_is_in_english_whatever_the_browser_asks_for(signed_in):
    headers = signed_in.csrf | {"Accept-Language": "pt-PT,pt"}
    answer = signed_in.post("/plants/new", data={"name": ""}, headers=headers)
    assert "This field is required" in words_of(answer)
