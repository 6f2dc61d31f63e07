"""The clocks' arithmetic, against hand calculations and pvlib's sunrise."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib.solarposition import sun_rise_set_transit_spa

from sunwarden.contracts.response.stages import ClockEnding, Course, judge, state_of
from sunwarden.contracts.response.terms import ClockHours, ResponseSpec
from sunwarden.contracts.response.timetable import Timetable
from sunwarden.errors import InputError
from sunwarden.utils.validation import validated
from sunwarden_kernels.sun import Site

LISBON = Site(38.7, -9.1, ZoneInfo("Europe/Lisbon"), 0, 0)
TROMSO = Site(69.65, 18.96, ZoneInfo("Europe/Oslo"), 0, 0)
WHOLE = {"name": "Whole", "min_lost_share": 1, "acknowledgement_hours": 1, "arrival_hours": 4}
WHOLE |= {"repair_hours": 24, "damages_per_breach": 100, "damages_per_hour": 10}
SMALL = {"name": "Small", "min_lost_share": 0.05, "arrival_hours": 36}
RAISED = datetime(2024, 6, 3, 8, tzinfo=UTC)


def terms(**fields):
    return validated(ResponseSpec, {"classes": [WHOLE, SMALL]} | fields, "The terms")


def local(text, site=LISBON):
    return datetime.fromisoformat(text).replace(tzinfo=site.zone)


def at(hours):
    return RAISED + timedelta(hours=hours)


def judged(now, losses=((0, 1),), ending=None, pauses=(), spec=None, **times):
    """By stage: its state, its hours and when it is due, in hours after the alarm."""
    course = Course(
        [(at(hours), share) for hours, share in losses],
        ending=ending,
        pauses=[(at(a), b and at(b)) for a, b in pauses],
        **{f"{name}_at": at(hours) for name, hours in times.items()},
    )
    judged.stages = judge(course, spec or terms(), LISBON, at(now))
    return {
        each.stage.value: (each.state, each.hours, each.due_at and (each.due_at - RAISED) / HOUR)
        for each in judged.stages
    }


HOUR = timedelta(hours=1)


@pytest.mark.parametrize(
    ("start", "hours", "due", "fields"),
    [
        # Two hours of Friday, and two of Monday.
        ("2024-06-07 15:00", 4, "2024-06-10 10:00", {}),
        ("2024-06-07 15:00", 4, "2024-06-11 10:00", {"holidays": [date(2024, 6, 10)]}),
        ("2024-06-08 12:00", 9, "2024-06-10 17:00", {}),
        # The clocks go forward on Sunday 31 March, and Monday's work still begins at eight.
        ("2024-03-29 16:00", 2, "2024-04-01 09:00", {}),
        # Saturday's night shift has 7 hours when the clocks go forward, and 9 when they go back.
        ("2024-03-30 12:00", 8, "2024-04-06 23:00", {"night": True}),
        ("2024-10-26 12:00", 9, "2024-10-27 06:00", {"night": True}),
        ("2024-06-09 05:00", 0.5, "2024-06-09 05:30", {"night": True}),
    ],
)
def test_working_hours_are_those_of_the_plants_own_clock(start, hours, due, fields):
    if "night" in fields:
        fields = {"working_days": ["saturday"], "working_from": "22:00", "working_until": "06:00"}
    timetable = Timetable(ClockHours.WORKING_HOURS, terms(**fields), LISBON)
    assert timetable.after(local(start), hours) == local(due).astimezone(UTC)
    assert timetable.hours_between(local(start), local(due)) == hours


def test_a_day_of_all_hours_has_24_across_a_change_of_the_clocks():
    timetable = Timetable(ClockHours.ALL_HOURS, terms(), LISBON)
    assert timetable.after(local("2024-03-30 12:00"), 24) == local("2024-03-31 13:00")
    assert timetable.hours_between(local("2024-10-26 12:00"), local("2024-10-27 12:00")) == 25


@pytest.mark.parametrize("site", [LISBON, Site(-36.8, 174.8, ZoneInfo("Pacific/Auckland"), 0, 0)])
def test_daylight_runs_from_sunrise_to_sunset(site):
    days = pd.date_range("2024-06-20 12:00", periods=2, tz=site.zone)
    sun = sun_rise_set_transit_spa(days, site.latitude, site.longitude)
    start = (sun["sunset"].iloc[0] - HOUR).floor("s").to_pydatetime()
    due = Timetable(ClockHours.DAYLIGHT, terms(), site).after(start, 4)
    assert abs(due - (sun["sunrise"].iloc[1] + 3 * HOUR)) < timedelta(minutes=5)


def test_daylight_waits_through_the_polar_night_and_runs_through_the_midnight_sun():
    timetable = Timetable(ClockHours.DAYLIGHT, terms(), TROMSO)
    # At sea level, the sun is back in Tromsø on about 15 January.
    due = timetable.after(local("2024-12-10 12:00", TROMSO), 4)
    assert date(2025, 1, 15) <= due.date() <= date(2025, 1, 20)
    assert timetable.hours_between(local("2024-12-10 00:00"), local("2025-01-05 00:00")) == 0
    assert timetable.after(start := local("2024-06-20 22:00", TROMSO), 30) == start + 30 * HOUR


@given(
    st.sampled_from(ClockHours),
    st.integers(0, 365 * 24 * 60),
    st.integers(1, 400),
    st.lists(st.tuples(st.integers(0, 200), st.integers(1, 50)), max_size=3),
)
def test_the_hours_until_a_deadline_are_its_limit(clock, minute, quarters, pauses):
    start = RAISED + timedelta(minutes=minute)
    paused = [(start + a * HOUR, start + (a + b) * HOUR) for a, b in pauses]
    timetable = Timetable(clock, terms(), LISBON, paused)
    due = timetable.after(start, quarters / 4)
    assert timetable.hours_between(start, due) == pytest.approx(quarters / 4)
    assert timetable.hours_between(start, due - timedelta(seconds=1)) < quarters / 4


def test_each_stage_is_timed_from_the_alarm():
    stages = judged(50, acknowledged=0.5, arrived=6.5, ended=24, ending=ClockEnding.CLOSED)
    assert stages == {
        "acknowledgement": ("met", 0.5, 1),
        "arrival": ("breached", 6.5, 4),
        "repair": ("met", 24, 24),
    }
    # 100 for the breach, and 2.5 hours at 10.
    assert [each.damages for each in judged.stages] == [None, 125, None]
    assert state_of(judged.stages) == "breached"


def test_a_clock_that_runs_has_time_left_or_is_overdue():
    assert [state for state, *_ in judged(3).values()] == ["overdue", "running", "running"]
    assert [each.hours_left for each in judged.stages] == [0, 1, 21]
    assert judged.stages[1].warn_at == at(3)
    assert state_of(judged.stages) == "overdue"


def test_an_arrival_is_an_acknowledgement_too():
    assert judged(2, arrived=0.75)["acknowledgement"] == ("met", 0.75, 1)


def test_a_fault_that_clears_by_itself_needs_no_response_unless_that_was_late_already():
    stages = judged(9, ended=2, ending=ClockEnding.CLEARED)
    assert [state for state, *_ in stages.values()] == ["breached", "not_needed", "not_needed"]
    judged(9, ended=0.5, ending=ClockEnding.CLEARED)
    assert state_of(judged.stages) == "not_needed"
    judged(40, ended=30, ending=ClockEnding.WITHDRAWN)
    assert state_of(judged.stages) == "not_needed"


def test_the_contract_says_whether_a_remote_fix_is_an_arrival():
    fixed = {"ended": 0.5, "ending": ClockEnding.CLOSED}
    assert judged(9, **fixed)["arrival"] == ("met", 0.5, 4)
    strict = terms(remote_fix_is_arrival=False)
    assert judged(9, spec=strict, **fixed)["arrival"] == ("overdue", 9, 4)
    assert judged(9, spec=strict, arrived=3, **fixed)["arrival"] == ("met", 3, 4)


def test_a_graver_class_runs_from_when_it_was_reached_and_never_extends_a_limit():
    assert judged(11, [(0, 0.01)]) == {}
    assert judged(11, [(0, 0.2), (10, 1)]) == {
        "acknowledgement": ("running", 1, 11),
        "arrival": ("running", 1, 14),
        "repair": ("running", 1, 34),
    }
    assert judged(35, [(0, 0.2), (34, 1)])["arrival"] == ("running", 35, 36)
    # What was done before it grew is judged by the class that it had then.
    assert judged(11, [(0, 0.2), (10, 1)], arrived=8) == {
        "arrival": ("met", 8, 36),
        "repair": ("running", 1, 34),
    }


def test_pauses_move_a_deadline_that_has_not_passed():
    # The two pauses overlap, and take 3 hours together.
    assert judged(6, pauses=[(2, 4), (3, 5)])["arrival"] == ("running", 3, 7)
    stages = judged(90, pauses=[(2, None)])
    assert (stages["acknowledgement"], stages["arrival"]) == (
        ("overdue", 2, 1),
        ("paused", 2, None),
    )


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"classes": []}, "at least 1"),
        ({"classes": [{"name": "A", "min_lost_share": 0}]}, "needs a limit"),
        ({"classes": [SMALL | {"repair_hours": 8}]}, "cannot have a shorter one"),
        ({"classes": [SMALL, SMALL | {"name": "B"}]}, "same share"),
        ({"classes": [SMALL | {"min_lost_share": 30}]}, "min_lost_share"),
        ({"working_from": "08:00+01:00"}, "no offset"),
    ],
)
def test_bad_terms_are_refused(fields, words):
    with pytest.raises(InputError, match=words):
        terms(**fields)
