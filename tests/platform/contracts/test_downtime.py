"""What is downtime, what silence is, and which category the data suggest."""

from datetime import date, datetime, timedelta
from functools import cache

import pytest

from sunwarden.analysis.models import AnalysisStatus
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.assets.signals import mark_stale
from sunwarden.contracts.downtime import downtime_of
from sunwarden.contracts.models import Contract
from sunwarden.contracts.statements import statement_of
from sunwarden.data_lifecycle.retention import drop_old_readings
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.performance.figures import whole
from sunwarden.performance.jobs import PERFORMANCE
from sunwarden.tenants.models import Organization
from support.contracts import steady, steady_plant, utc
from support.files import producing, table
from support.work import complete_order, make_order

SILENT = ("06-03", "06-05", None)


def availabilities(owner, plant):
    """The raw and the ordinary one."""
    owner.rated(plant)
    with owner.tenant():
        statement = statement_of(Contract(plant=plant, stated_terms={}))
        return statement.total.raw_availability, whole(Layout(plant)).time_availability


def listed(owner, plant):
    with owner.tenant():
        names = dict(plant.equipment.values_list("id", "name"))
        return [
            (names[s.equipment_id], s.category, s.hours) for s in downtime_of(plant, None, None)
        ]


def counter(power, *unread):
    """A lifetime counter of that power, which is read each half hour outside the `unread` spans."""

    @cache
    def count(moment):
        before = moment - timedelta(minutes=30)
        return 5000 if before < datetime(2024, 6, 1) else count(before) + power(before) / 2

    def value(moment):
        kwh = count(moment)
        return None if any(a <= f"{moment:%m-%d %H:%M}" < b for a, b, _ in unread) else kwh

    return value


def test_an_inverter_that_is_silent_for_20_days_is_not_available(owner):
    plant = steady_plant(owner, 30, faults={"B": [("06-11", "07", None)]})
    assert availabilities(owner, plant) == pytest.approx([1 - 0.25 * 20 / 30] * 2)
    assert listed(owner, plant) == [("B", "information_unavailable", 50)]


@pytest.mark.parametrize(("made", "lost"), [(6.4, 0), (1.6, 0.75), (0, 1)])
def test_a_counter_shows_silence_to_be_available_in_proportion(owner, made, lost):
    """It is read again only in a later file, and so in another pass."""
    power = steady(6.4)
    truth = lambda t: power(t) * (made / 6.4 if 3 <= t.day < 6 else 1)  # noqa: E731
    unread = ("06-03", "06-06", None)
    columns = {
        "B.ac_power [kW]": steady(6.4, unread),
        "B.energy_total [kWh]": counter(truth, unread),
    }
    plant = steady_plant(owner, 5, columns)
    assert availabilities(owner, plant) == pytest.approx([1 - 0.25 * 3 / 5] * 2)
    columns |= {"A.ac_power [kW]": steady(19.2), "plant.poa_irradiance [W/m2]": steady(800)}
    owner.upload(plant, table(columns, "2024-06-06", 1, 30))
    assert availabilities(owner, plant) == pytest.approx([1 - 0.25 * lost * 3 / 6] * 2, abs=1e-3)


def test_a_meter_shows_on_which_day_a_silent_inverter_ran(owner):
    # It reads 3 % under the inverters.
    a, b = steady(19.2), steady(6.4, ("06-04", "06-05", 0))
    more = {"plant.ac_power [kW]": lambda t: 0.97 * (a(t) + b(t))}
    plant = steady_plant(owner, 5, more, faults={"B": [SILENT]})
    assert availabilities(owner, plant) == pytest.approx([1 - 0.25 / 5] * 2, abs=1e-3)


def test_days_without_any_row_are_silent_and_those_after_the_last_only_if_it_is_live(owner):
    plant = owner.plant(dc_kw=10, tilt=30, azimuth=180)
    columns = {"INV.ac_power [kW]": producing(8)}
    owner.upload(plant, table(columns, days=2))
    assert availabilities(owner, plant) == (1, 1)
    owner.upload(plant, table(columns, "2024-06-06", 3))
    assert availabilities(owner, plant) == pytest.approx([5 / 8] * 2, abs=0.005)
    # A live plant's clock runs on without readings.
    with owner.tenant():
        AnalysisStatus.objects.filter(plant=plant).update(clock=utc("06-11"))
        enqueue(PERFORMANCE, plant.id, results=utc("06-11").date())
    assert availabilities(owner, plant) == pytest.approx([5 / 10] * 2, abs=0.005)


def test_days_that_a_connection_has_yet_to_fetch_are_no_silence_until_they_prove_empty(owner):
    plant, columns = owner.plant(), {"INV.ac_power [kW]": producing(8)}

    def leave_unfetched(*spans):
        with owner.tenant():
            Plant.objects.filter(id=plant.id).update(unfetched={"remote": spans})
            mark_stale(plant, date(2024, 6, 3))

    leave_unfetched([int(utc(day).timestamp()) for day in ("06-03", "06-06")])
    owner.upload(plant, table(columns, days=2))
    owner.upload(plant, table(columns, "2024-06-06", 3))
    assert availabilities(owner, plant) == (1, 1)
    leave_unfetched()
    assert availabilities(owner, plant) == pytest.approx([5 / 8] * 2, abs=0.005)


def test_a_gap_of_over_a_year_is_no_silence_once_retention_has_taken_what_came_before(owner):
    plant, columns = owner.plant(), {"INV.ac_power [kW]": producing(8)}
    owner.upload(plant, table(columns, days=2))
    owner.rated(plant)
    with owner.tenant():
        Organization.objects.filter(id=owner.organization.id).update(keep_readings_days=100)
        drop_old_readings(Job(subject=plant.id))
        Organization.objects.filter(id=owner.organization.id).update(keep_readings_days=None)
        plant.refresh_from_db()
    assert plant.kept_from == date(2024, 6, 5)
    owner.upload(plant, table(columns, "2025-07-01", 2))
    assert availabilities(owner, plant) == (1, 1)


def test_single_blanks_and_a_sleeping_logger_are_no_downtime(owner):
    def patchy(moment):
        is_blank = (moment.hour, moment.minute) == (11, 15) or not 7 <= moment.hour < 18
        return None if is_blank else producing(8)(moment)

    plant = owner.plant()
    owner.upload(plant, table({"INV.ac_power [kW]": patchy}, days=3))
    assert availabilities(owner, plant) == (1, 1)


def test_the_data_propose_a_category(owner):
    grid, order = ("06-02 09:00", "06-02 11:00", 0), ("06-03 12:00", "06-03 15:00", 0)
    limit = {
        "plant.power_limit [kW]": lambda t: (
            0 if steady(1, order)(t) == 0 and 12 <= t.hour < 15 else 40
        )
    }
    work = ("06-04 08:00", "06-04 12:00", 0)
    plant = steady_plant(owner, more=limit, faults={"A": [grid, order], "B": [grid, order, work]})
    job = make_order(owner, plant, "B", kind="preventive")
    complete_order(owner, job, arrived_at=utc("06-04 08:00"), completed_at=utc("06-04 10:00"))
    assert listed(owner, plant) == [
        ("plant", "out_of_electrical_specification", 2),
        ("plant", "requested_shutdown", 3),
        ("B", "scheduled_maintenance", 0.5),
        ("B", "forced_outage", 0.5),
    ]
