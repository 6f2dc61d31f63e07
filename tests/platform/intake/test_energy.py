"""Files that once gave a wrong energy without a word, from the import to the booked kWh."""

import random
from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from sunwarden.analysis.production import production_of
from sunwarden.assets.layout import Layout
from sunwarden.assets.plant_file import read_plant_file
from sunwarden.intake.batches import ChannelReadings, push_batch
from sunwarden.intake.plant_files import load_plant_file
from sunwarden.intake.pushes import push_file
from sunwarden_api.cli.performance import performance_of
from sunwarden_kernels.glossary import Flag
from support.files import CASES, bell, between, producing, real_file, table

RATED = [{"name": "A", "kind": "inverter", "dc_kw": 10}]
POWER, ENERGY, TOTAL = "A.ac_power [kW]", "A.energy [kWh]", "A.energy_total [kWh]"
START = datetime(2024, 6, 1)
# A sine with a peak of 8 kW, over 13 hours: 8 × 13 × 2 / π.
CLEAR_DAY = 66.2


def booked(owner, plant):
    owner.wait(plant)
    with owner.tenant():
        return production_of(plant).energy_kwh


def imported(owner, *texts, plant=None, **mapping):
    """The plant's energy, and the last file's warnings."""
    plant = plant or owner.plant(equipment=RATED)
    records = [owner.upload(plant, text, **mapping) for text in texts]
    return booked(owner, plant), " ".join(records[-1].report["warnings"])


@pytest.mark.parametrize(
    ("name", "kwh", "warning"),
    [
        ("afternoon-replayed-at-night", 289.05, "output in the dark, as on 2022-02-16"),
        ("kwh-to-mwh-unit-column", 364.69, "has rows in MWh"),
        ("day-total-falls-at-dusk", 364.69, None),
        ("counter-tenth-after-firmware", 2139.24, "changes its scale on 2024-06-13"),
        ("rows-only-on-change", 224.66, "no steady step"),
    ],
)
def test_a_file_from_the_field(owner, name, kwh, warning):
    with owner.tenant():
        loaded = load_plant_file(read_plant_file(CASES / f"{name}.toml"), ask=True)
    assert booked(owner, loaded.plant) == pytest.approx(kwh, rel=0.003)
    assert [warning in text for text in loaded.imports[0].report["warnings"]] == [True] * bool(
        warning
    )
    assert [alarm.summary for alarm in owner.alarms(loaded.plant)] == []


def total(moment):
    """It gains 5 kWh in each hour from 07:00 to 19:00, so 60 in a day."""
    hours = min(max(moment.hour + moment.minute / 60 - 7, 0), 12)
    return 9000 + 60 * (moment - START).days + 5 * hours


def test_a_total_that_changes_its_unit_between_two_files(owner):
    first = table({TOTAL: total}, days=3)
    second = table({TOTAL: lambda t: total(t) * 1000}, "2024-06-04", days=3)
    kwh, warnings = imported(owner, first, second)
    assert kwh == pytest.approx(360)
    assert "changes its scale on 2024-06-04" in warnings
    assert "too large" not in warnings


def test_a_total_that_changes_its_unit_between_two_pushes(owner):
    plant = owner.plant(equipment=RATED)
    owner.upload(plant, table({TOTAL: total}, days=1.5))
    for hour in (12, 15, 18):
        text = table({TOTAL: lambda t: total(t) / 10}, f"2024-06-02 {hour}:00", days=1 / 8)
        (path := owner.folder / "push.csv").write_text(text)
        with owner.tenant():
            push_file(plant, path)
        owner.wait(plant)
    assert booked(owner, plant) == pytest.approx(120)


def test_later_performance_figures_keep_a_counters_new_unit(owner):
    columns = {TOTAL: lambda t: total(t) / (10 if t.day > 1 else 1)}
    columns["plant.poa_irradiance [W/m2]"] = between(7, 19, 625)
    plant = owner.plant(equipment=RATED)
    for start, days in (("2024-06-01", 5), ("2024-06-06", 2)):
        owner.upload(plant, table(columns, start, days=days))
        owner.rated(plant)
    with owner.tenant():
        # 5 kW of 10 kWp, under 625 W/m².
        assert performance_of(Layout(plant))["performance"]["performance_ratio"] == pytest.approx(
            0.8, abs=0.002
        )


def test_a_counter_and_power_that_disagree_are_pointed_out(owner):
    kwh, warnings = imported(owner, table({TOTAL: total, POWER: between(7, 19, 2.5)}, days=2))
    assert kwh == pytest.approx(120)
    assert "'A.energy_total' and the power that is logged beside it disagree" in warnings


def test_a_counter_that_was_brought_back_to_its_unit_is_not_said_to_disagree(owner):
    columns = {TOTAL: lambda t: total(t) / (10 if t.day > 2 else 1), POWER: between(7, 19, 5)}
    kwh, warnings = imported(owner, table(columns, days=9), plant=owner.plant())
    assert kwh == pytest.approx(540)
    assert "changes its scale" in warnings
    assert "disagree" not in warnings


def test_a_counter_and_power_that_agree_get_no_warning(owner):
    text = table({TOTAL: total, POWER: between(7, 19, 5)}, days=3)
    assert imported(owner, text) == (pytest.approx(180), "")


def test_power_that_changes_its_unit_is_pointed_out(owner):
    text = table({POWER: lambda t: producing(8)(t) / (1000 if t.day > 6 else 1)}, days=9)
    assert "change their scale about a thousandfold by 2024-06-07" in imported(owner, text)[1]


@pytest.mark.parametrize("plant", [{}, {"equipment": RATED}], ids=["unrated", "rated"])
@pytest.mark.parametrize("at", ["00:00", "19:00", "23:45"])
def test_a_days_total_among_its_intervals_counts_once(owner, at, plant):
    # 48 quarter hours of 1 kWh.
    text = table({ENERGY: lambda t: 48 if f"{t:%H:%M}" == at else between(7, 19, 1)(t)}, days=2)
    assert imported(owner, text, plant=owner.plant(**plant))[0] == pytest.approx(96)


@pytest.mark.parametrize("again", [[2], [1, 2, 3, 4, 5, 6]], ids=["one day", "every day"])
@pytest.mark.parametrize("times", [("00:00", "23:59"), ("23:50", "23:55")])
def test_a_daily_total_in_two_rows_counts_once(owner, times, again):
    rows = [
        f"2024-06-0{day} {time},{40 + day}"
        for day in range(1, 7)
        for time in times[: 1 + (day in again)]
    ]
    assert imported(owner, "\n".join([f"time,{ENERGY}", *rows]))[0] == 6 * 40 + 21


@pytest.mark.parametrize("channel", [ENERGY, "A.energy_today [kWh]"])
def test_a_daily_total_on_both_sides_of_midnight_counts_once(owner, channel):
    days = enumerate((40, 55, 20, 60), 1)
    rows = [f"2024-06-0{d} 23:59,{kwh}\n2024-06-0{d + 1} 00:00,{kwh}" for d, kwh in days]
    assert imported(owner, "\n".join([f"time,{channel}", *rows]))[0] == 175


def test_a_days_total_in_a_row_of_its_own_at_2359_counts_once(owner):
    text = table({ENERGY: between(7, 19, 1)}) + "2024-06-01 23:59,48"
    assert imported(owner, text)[0] == pytest.approx(48)


def test_a_counter_that_rises_in_the_dark_is_pointed_out(owner):
    def counter(t):
        """2 kWh in each hour from 01:00 to 03:00 on the second day."""
        return total(t) + 2 * min(max((t - START).total_seconds() / 3600 - 25, 0), 2)

    kwh, warnings = imported(owner, table({TOTAL: counter}, days=3))
    assert kwh == pytest.approx(184)
    assert "'A.energy_total' rises in the dark, as on 2024-06-02" in warnings


def replayed(hours):
    """The afternoon once more, so many hours later."""
    return lambda t: 8 * (bell(t) or bell(then := t - timedelta(hours=hours)) * (then.hour >= 15))


@pytest.mark.parametrize("hours", [6.5, 9], ids=["over midnight", "after midnight"])
@pytest.mark.parametrize(("channel", "factor"), [(POWER, 1), (ENERGY, 1 / 4)])
def test_output_in_the_dark_is_flagged_and_not_booked(owner, channel, factor, hours):
    plant, column = owner.plant(equipment=RATED), replayed(hours)
    kwh, warnings = imported(
        owner, table({channel: lambda t: column(t) * factor}, days=3), plant=plant
    )
    assert kwh == pytest.approx(3 * CLEAR_DAY, rel=0.002)
    assert "output in the dark" in warnings
    assert "time zone" not in warnings
    flagged = {
        r.time.hour for r in owner.readings(plant, channel.split()[0]) if r.flag is Flag.DARK
    }
    assert 0 in flagged <= {21, 22, 23, 0, 1, 2, 3}


@pytest.mark.parametrize("hours", [-9, -3, 2, 6, 12])
def test_a_wrong_time_zone_is_told_as_such_and_loses_nothing(owner, hours):
    text = table({POWER: lambda t: 8 * bell(t - timedelta(hours=hours))}, days=4)
    kwh, warnings = imported(owner, text)
    assert kwh == pytest.approx(4 * CLEAR_DAY, rel=0.002)
    assert "time zone" in warnings
    assert "dark" not in warnings


def test_a_batterys_output_at_night_is_booked(owner):
    def hybrid(t):
        """0.5 kW from 19:00 to 03:00, but on the third day the battery is empty by dusk."""
        is_on = (t.hour >= 19 and t.day < 3) or (t.hour < 3 and t.day > 1)
        return 8 * bell(t) + between(0, 24, 0.5)(t) * is_on

    kwh, warnings = imported(owner, table({POWER: hybrid}, days=3))
    assert kwh == pytest.approx(3 * CLEAR_DAY + 2 * 4, rel=0.002)
    assert "as a battery's" in warnings
    assert "time zone" not in warnings


def log(rows):
    return "\n".join([f"time,{POWER}", *(f"{t:%Y-%m-%d %H:%M:%S},{value}" for t, value in rows)])


def changes(value, lost=lambda t: False, seconds=60):
    """Three days of a logger that looks so often, and writes when the value has changed."""
    seen = [(t, value(t)) for n in range(0, 3 * 86_400, seconds) if (t := START + timedelta(0, n))]
    rows = [seen[0], *(now for before, now in pairwise(seen) if now[1] != before[1])]
    return log(row for row in rows if not lost(row[0]))


def clipped(digits):
    return lambda t: round(min(8 * bell(t), 4), digits)


# Cut off at half its height, the sine keeps 13 × (8 × (2 - √3) / π + 4 × 2 / 3) kWh.
CLIPPED_DAY = 43.54


@pytest.mark.parametrize(("digits", "seconds"), [(1, 60), (1, 10), (3, 60), (3, 300)])
def test_a_log_of_changes_holds_each_value_until_the_next(owner, digits, seconds):
    kwh, _ = imported(owner, changes(clipped(digits), seconds=seconds))
    assert kwh == pytest.approx(3 * CLIPPED_DAY, rel=0.005)


@pytest.mark.parametrize(
    ("band", "minutes", "heartbeat"), [(0.03, 1, 1440), (0.2, 1, 60), (0.2, 15, 1440)]
)
def test_a_log_with_a_deadband_holds_each_value_too(owner, band, minutes, heartbeat):
    rows = [(START, 0)]
    for moment in (START + timedelta(minutes=n) for n in range(0, 3 * 1440, minutes)):
        (then, last), kw = rows[-1], round(8 * bell(moment), 3)
        if abs(kw - last) > band or kw == 0 < last or moment - then >= timedelta(minutes=heartbeat):
            rows.append((moment, kw))
    assert imported(owner, log(rows))[0] == pytest.approx(3 * CLEAR_DAY, rel=0.01)


def test_a_log_of_changes_may_be_pushed(owner):
    (path := owner.folder / "push.csv").write_text(changes(clipped(1)))
    plant = owner.plant()
    with owner.tenant():
        push_file(plant, path)
    assert booked(owner, plant) == pytest.approx(3 * CLIPPED_DAY, rel=0.005)


def test_a_gap_in_a_log_of_changes_stays_a_gap(owner):
    text = changes(lambda t: round(8 * bell(t), 1), lambda t: t.day == 2 and 8 <= t.hour < 12)
    # From 08:00 to 12:00: 8 × 13 / π × (cos(2π / 13) - cos(6π / 13)) = 25.3 kWh.
    assert imported(owner, text)[0] == pytest.approx(3 * CLEAR_DAY - 25.3, abs=0.6)


def test_a_value_does_not_last_beyond_a_row_that_says_unavailable(owner):
    text = changes(clipped(1)) + "\n2024-06-02 12:00:00,unavailable"
    # It stays at 4 kW until 16:53.
    assert imported(owner, text)[0] == pytest.approx(3 * CLIPPED_DAY - 4 * 4.9, abs=0.6)


def reports(shortest, longest, lost=lambda t: False):
    draw, moments = random.Random(1), [START]
    while moments[-1] < START + timedelta(days=3):
        moments.append(moments[-1] + timedelta(seconds=draw.randint(60 * shortest, 60 * longest)))
    return log((t, round(8 * bell(t), 3)) for t in moments if not lost(t))


@pytest.mark.parametrize(
    "minutes", [(15, 16), (14, 15), (5, 6), (5, 7), (15, 20), (3, 12), (30, 33), (60, 65)]
)
def test_a_device_that_reports_at_no_exact_step_loses_nothing(owner, minutes):
    kwh, warnings = imported(owner, reports(*minutes))
    assert kwh == pytest.approx(3 * CLEAR_DAY, rel=0.01)
    assert "split the file" not in warnings


@pytest.mark.parametrize(
    ("text", "kwh"),
    [(reports(15, 16), CLEAR_DAY), (changes(clipped(1)), CLIPPED_DAY)],
    ids=["late", "changes"],
)
def test_uneven_rows_may_be_pushed_one_by_one(owner, text, kwh):
    plant, rows = owner.plant(), [line.split(",") for line in text.split("\n") if "06-01" in line]
    with owner.tenant():
        for time, value in rows:
            moment = datetime.fromisoformat(f"{time}Z")
            push_batch(plant, [ChannelReadings(POWER, [moment], [float(value)])])
    assert booked(owner, plant) == pytest.approx(kwh, rel=0.01)


@pytest.mark.parametrize("minutes", [(15, 15), (15, 16), (3, 12)])
def test_its_real_gaps_stay_gaps(owner, minutes):
    text = reports(*minutes, lambda t: t.day == 2 and 8 <= t.hour < 12)
    assert imported(owner, text)[0] == pytest.approx(3 * CLEAR_DAY - 25.3, abs=2)


def test_single_rows_that_a_steady_logger_lacks_stay_gaps(owner):
    text = table({POWER: lambda t: None if t.minute == 30 else 4 * (8 <= t.hour < 16)}, days=2)
    assert imported(owner, text)[0] == 2 * 4 * 8 * 3 / 4


def test_a_real_counter_whose_stamps_lead_its_powers_is_no_disagreement(owner):
    plant = owner.plant(latitude=43, longitude=12, timezone="Europe/Rome")
    text = real_file("danfoss/details.txt").read_text("latin-1")
    assert not any("counter" in warning for warning in owner.upload(plant, text).report["warnings"])


@pytest.mark.parametrize("minutes", [(5, 15), (15, 5), (1, 10)])
def test_a_step_that_changes_at_noon_loses_nothing(owner, minutes):
    power = {POWER: producing(8)}
    later = table(power, "2024-06-02 12:00", days=0.5, minutes=minutes[1]).split("\n", 1)[1]
    kwh, _ = imported(owner, table(power, days=1.5, minutes=minutes[0]) + later)
    assert kwh == pytest.approx(2 * CLEAR_DAY, rel=0.015)


@pytest.mark.parametrize(("share", "is_told"), [(0.1, True), (0.3, False)])
def test_a_daily_counter_that_drops_to_a_tenth_overnight_is_told_of(owner, share, is_told):
    def today(time):
        hours = (time.replace(hour=hour) for hour in range(time.hour + 1))
        return sum(8 * bell(hour) for hour in hours) * (share if time.day > 3 else 1)

    _, warnings = imported(owner, table({"A.energy_today [kWh]": today}, days=6, minutes=60))
    told = "From 2024-06-04 the counter 'A.energy_today' gives about a tenth"
    assert (told in warnings) == is_told
