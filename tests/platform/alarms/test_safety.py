"""Arcs and insulation faults in the equipment's own logs."""

from datetime import UTC, datetime, timedelta

import pytest

from sunwarden.alarms import actions
from sunwarden.analysis.models import Checkpoint
from sunwarden.assets.models import MaintenanceWindow
from sunwarden.assets.periods import add_period
from sunwarden.events.categories import CodeTable, delete_code, set_code
from sunwarden_kernels.glossary import EventCategory
from support.files import producing, table

FAULTS = [
    "Insulation resistance below normal",
    "Insulation resistance < normal",
    "Insulation resistance low, normal 500",
    "Riso 30 kOhm, normal 500 kOhm",
    "Insulation not OK",
    "Insulation OK: 0",
    "Insulation OK?",
    "Insulation fault, inverter OK",
    "Insulation fault, grid restored",
    "Insulation test passed, ground fault",
    "No insulation",
    "AFCI self-test",
    "AFCI self-test error",
    "AFCI self-test completed: error",
    "Arc fault: must be cleared manually",
    "Arc fault cannot be cleared",
    "Arc fault cleared, arc fault detected",
    "Arc fault started",
    "Arc fault, insulation restored",
    "Arc fault resolved by shutdown, call an electrician",
    "Arc fault detected, AFCI test running",
    "Arc fault detected, inverter restored",
    "Ground fault detected. Test finished",
    "Insulation fault: check in progress",
    "String 1 arc fault, string 2 cleared",
    "String No. 4 arc fault detected",
    "Insulation n.OK",
    "Arc fault cleared: 0",
    "Isolationsfehler nicht behoben",
    "Lichtbogen erkannt, muss quittiert werden",
    "Guasto di isolamento non risolto",
    "Fallo de aislamiento sin resolver",
    "Défaut d'isolement pas résolu",
]
ALL_CLEARS = [
    "Arc fault cleared, no action needed",
    "INV7: DC arc fault on string 2 has been cleared automatically.",
    "Cleared: arc fault",
    "No arc detected",
    "AFCI self-test passed",
    "AFCI self-test started",
    "Arc fault detection self test successful",
    "Insulation test passed (2500 kOhm)",
    "Insulation resistance OK",
    "Insulation resistance back to normal",
    "Low insulation resistance recovered",
    "Isolationsfehler behoben",
    "Isolationswiderstand wieder in Ordnung",
    "Kein Lichtbogen erkannt",
    "Guasto di isolamento risolto",
    "Fallo de aislamiento resuelto",
    "Falha de isolamento resolvida",
    "Fin de défaut d'isolement",
]


def logged(owner, *lines, text="", days=8):
    (owner.folder / "events.csv").write_text("time;device;code;message\n" + "\n".join(lines))
    columns = {f"{name}.ac_power [kW]": producing(10) for name in "AB"}
    (owner.folder / "readings.csv").write_text(table(columns, days=days))
    sources = '[[source]]\nfile = "readings.csv"\n[[event_source]]\nfile = "events.csv"'
    return owner.load(f"{text}\n{sources}").plant


def found(owner, plant):
    return [(a.equipment.name, f"{a.started_at:%d %H:%M}", a.severity) for a in owner.alarms(plant)]


def test_only_a_plain_all_clear_is_taken_for_one(owner):
    plant = owner.plant()
    with owner.tenant():
        codes = CodeTable(plant)
    assert [text for text in FAULTS + ALL_CLEARS if codes.reports_fault("", text)] == FAULTS


def test_a_fault_in_reassuring_words_raises_its_alarm(owner):
    plant = logged(
        owner,
        "2024-06-02 07:00;A;;Insulation resistance below normal",
        "2024-06-03 07:00;A;;Arc fault: must be cleared manually",
        "2024-06-04 07:00;B;;Arc fault cleared, no action needed",
        "2024-06-05 07:00;B;;Isolationsfehler behoben",
    )
    assert found(owner, plant) == [("A", "02 07:00", "warning"), ("A", "03 07:00", "critical")]


def test_the_code_table_decides_without_working_out_the_history_again(owner):
    plant = logged(owner, "2024-06-02 07:00;A;81;AFCI self-test passed", days=100)
    assert found(owner, plant) == []
    with owner.tenant():
        first = Checkpoint.objects.earliest("day").id
        entry = set_code(plant, "81", EventCategory.ARC)
    assert found(owner, plant) == [("A", "02 07:00", "critical")]
    with owner.tenant():
        delete_code(entry)
    assert found(owner, plant) == []
    with owner.tenant():
        assert Checkpoint.objects.earliest("day").id == first


@pytest.mark.parametrize("on", ["A", "plant"])
def test_a_window_excuses_insulation_faults_but_no_arc(owner, on):
    plant = logged(
        owner,
        "2024-06-02 10:00;A;;Insulation fault",
        "2024-06-02 11:00;A;;Arc fault",
        "2024-06-02 11:30;B;;Insulation fault",
    )
    with owner.tenant():
        span = (datetime.fromisoformat(f"2024-06-02T{hour}:00Z") for hour in ("09", "12"))
        add_period(MaintenanceWindow, plant.equipment.get(name=on), *span, "Rewiring", "test")
    others = [("B", "02 11:30", "warning")] * (on == "A")
    assert found(owner, plant) == [("A", "02 11:00", "critical"), *others]

    logged(owner, "2024-06-02 12:10;A;;Insulation fault")
    assert found(owner, plant)[-1] == ("A", "02 12:10", "warning")


def test_what_is_done_about_an_insulation_fault_never_touches_an_arc(owner, monkeypatch):
    [insulation] = owner.alarms(logged(owner, "2024-06-07 10:00;A;;Insulation fault"))
    with owner.tenant():
        actions.snooze(insulation, "test", datetime.now(UTC) + timedelta(days=7))
    plant = logged(owner, "2024-06-07 10:00;A;;Arc fault")
    assert {(a.severity, a.is_snoozed) for a in owner.alarms(plant)} == {
        ("warning", True),
        ("critical", False),
    }
    with owner.tenant(), monkeypatch.context() as then:
        then.setattr("django.utils.timezone.now", lambda: datetime(2024, 6, 8, tzinfo=UTC))
        actions.close(insulation, "test", "A wet connector")
    assert [a.severity for a in owner.alarms(plant) if not a.ended_at] == ["critical"]
