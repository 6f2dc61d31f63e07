"""A report tells of an alarm by what happened in its own period."""

from datetime import UTC, date, datetime

import pytest

from sunwarden.alarms.models import AlarmEvent
from sunwarden.analysis.models import DeviceDay
from sunwarden.reports.alarm_texts import what_happened
from sunwarden.reports.alarms import ReportedAlarm
from sunwarden.reports.data import load_report
from sunwarden.reports.files import file_of
from sunwarden.reports.models import Language, ReportFormat
from sunwarden.reports.options import ReportOptions
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import AlarmKind
from support.episodes import scripted
from support.reports import not_portuguese, pdf_text, sheets_of

MAY, JUNE = date(2024, 5, 1), date(2024, 6, 1)


@pytest.fixture
def script(owner):
    with scripted(owner, 3, 30) as script:
        script.noon = datetime(2024, 5, 20, 12, tzinfo=script.plant.zone)
        yield script


def file(script, month, form=ReportFormat.XLSX, **options):
    report = load_report(script.plant, month, datetime.now(UTC), ReportOptions(**options))
    return file_of(report, form).content


def test_a_later_occurrence_changes_nothing_in_an_earlier_month(script):
    loss = {"kind": "underperformance", "pattern": "drop"}
    script.fault([1], 0, 2, kwh=3, share=0.8, **loss)
    script.fault([1], 48, 50, kwh=5, share=0.6, **loss)
    AlarmEvent.objects.update(created_at=script.at(1))
    [may] = sheets_of(file(script, MAY))["Alarms"]
    assert may["What happened"] == (
        "It gave 60\xa0% of what its peers did. It happened 2 times in the month."
    )
    script.fault([1], 20 * 24, kwh=900, share=0.1, **loss | {"pattern": "dip"})
    alarm = script.alarm(1)
    assert (alarm.occurrences, alarm.ended_at) == (3, None)
    type(alarm).objects.update(severity="critical")
    assert sheets_of(file(script, MAY))["Alarms"] == [may]
    assert may["Severity"] != "Critical"


def test_a_long_loss_has_each_months_own_depth_and_end(script):
    lost = {"2024-05-20": 1, "2024-05-25": 10, "2024-06-05": 30}
    script.fault([1], kind="underperformance", pattern="drop", share=0.25, lost_kwh=lost)
    for day, kwh in (("2024-05-25", 30), ("2024-06-05", 10)):
        DeviceDay.objects.create(
            organization_id=script.plant.organization_id,
            equipment=script.alarm(1).equipment,
            day=day,
            energy_kwh=kwh,
            deviations=[],
            samples=[],
        )
    [may], [june] = (sheets_of(file(script, month))["Alarms"] for month in (MAY, JUNE))
    assert (may["Until"], may["Lost (kWh)"]) == (datetime(2024, 5, 31, 23, 59), 11)
    assert may["What happened"] == (
        "It gave 75\xa0% of what its peers did. It was still open when the month ended."
    )
    assert june["What happened"].startswith(
        "It gave 25\xa0% of what its peers did. It began on 20 May 2024."
    )


def test_a_guessed_cost_is_only_in_the_workbook_and_marked_there(script):
    script.fault([1, 2], kwh=10)
    [repair] = sheets_of(file(script, MAY))["Open repairs"]
    assert repair["Basis of the cost"].startswith("Estimate")
    text = pdf_text(file(script, MAY, ReportFormat.PDF))
    assert repair["Likely cause"] in text
    assert "Repair (" not in text
    assert f" {repair['Repair (EUR)']:,.0f} " not in text
    [row] = sheets_of(file(script, MAY, language=Language.PT))["Reparações pendentes"]
    assert not_portuguese(" ".join(filter(None, map(str, row.values()))), "Hillside") == set()


def test_every_kind_and_pattern_has_a_portuguese_sentence(script):
    options, at = ReportOptions(language=Language.PT), script.at(0)
    report = load_report(script.plant, MAY, datetime.now(UTC), options)
    facts = {"witness": "siblings", "is_tentative": True, "limit": 1.5, "unit": "V", "words": "E1"}
    facts |= {"strings_lost": 2, "modules_lost": None, "hours": [8, 9], "quantity": "ghi"}
    facts |= {"tracker_angle": -31, "findings": ["steps"], "rule_name": "R1"}
    facts["status"] = {"text": "", "code": 7, "meaning": "fault"}
    alarm = ReportedAlarm(
        **dict.fromkeys(("id", "plant_id"), script.plant.id),
        **dict.fromkeys(("kind", "pattern", "severity"), ""),
        **dict.fromkeys(("equipment", "lost_kwh", "lost_money")),
        starts=[at],
        first=at,
        last=at,
        goes_on=False,
        share=0.5,
        facts=facts,
    )
    with options.in_language():
        texts = [
            what_happened(alarm.model_copy(update={"kind": kind, "pattern": pattern}), report)
            for kind in AlarmKind
            for pattern in Pattern
        ]
    assert all(texts)
    assert not_portuguese(" ".join(texts)) == set()
