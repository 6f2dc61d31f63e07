"""Incidents rank an older release's alarms anew, and nobody hears of it."""

from datetime import date

import pytest

from sunwarden.alarms import actions
from sunwarden.alarms.models import Alarm
from sunwarden.analysis.models import AnalysisStatus
from sunwarden.analysis.upgrades import RECALCULATED
from sunwarden.assets.equipment_edits import delete_equipment
from support.episodes import scripted


@pytest.fixture
def script(owner):
    """One inverter is a warning, and two are critical."""
    with scripted(owner, 25, 1000) as script:
        yield script


def as_released(script):
    """All alarms are warnings, of which a rule for critical ones has told nobody."""
    Alarm.objects.update(severity="warning", awaits_daylight=False)
    script.told()
    script.rule("ops", least_severity="critical")


def severities():
    return set(Alarm.objects.values_list("severity", flat=True))


def test_an_old_outage_at_dusk_does_not_page_the_next_morning(script):
    script.fault([0], -18.5, kwh=2)
    as_released(script)
    script.reconcile(date.min, RECALCULATED)
    script.reconcile()
    script.plant.episodes.update(lost_kwh={script.day(-18.5): 2, script.day(0): 50})
    script.reconcile()
    assert (severities(), script.told()) == ({"critical"}, [])


def test_whatever_first_ranks_an_outdated_plants_alarms_is_quiet(script):
    script.fault([1, 2, 3])
    as_released(script)
    AnalysisStatus.objects.update(version=1)
    delete_equipment(script.plant.equipment.get(name="I3"))
    assert (severities(), script.told()) == ({"critical"}, [])


def test_an_incident_ends_with_the_alarm_that_is_kept(script):
    [incident] = script.fault([1, 2])
    actions.comment(script.alarm(1), "Ana", "Going there.")
    script.plant.episodes.all().delete()
    [after] = script.reconcile(upgrade=RECALCULATED)
    assert (after, after.alarm_count, after.ended_at) == (incident, 1, script.now)
