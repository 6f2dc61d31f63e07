import datetime as dt

import polars as pl
import pytest
import xlsxwriter

from sunwarden.errors import InputError
from sunwarden.tables import limits

from .reading import numbered, read, read_file

ROME = "Europe/Rome"


def every(minutes, start, count):
    first = dt.datetime.fromisoformat(start)
    return [f"{first + dt.timedelta(minutes=minutes * n):%Y-%m-%d %H:%M}" for n in range(count)]


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-06-21 14:05:00",
        "2024-06-21T14:05",
        "2024/6/21 14:05",
        "2024-06-21 14:04:59.999",
        "2024-06-21_14-05-00",
        "21.06.2024 14:05",
        "21.06.2024, 14.05",
        "21.06.24 14:05 Uhr",
        "21/06/24 14h05",
        "21-06-2024 14:05",
        "6/21/2024 2:05 PM",
        "6/21/24 2:05:00 p.m.",
        "21 Jun 2024 14:05",
        "21-JUN-24 14:05",
        "21. Juni 2024 14:05",
        "21 giugno 2024 14:05",
        "June 21, 2024 2:05 pm",
        "Fri Jun 21 14:05:00 2024",
        "Fri, 21 Jun 2024 12:05:00 GMT",
        "14:05 21/06/2024",
        "2024年6月21日 14:05",
        "2024/6/21 下午 2:05",
        "20240621:1405",
        "202406211405",
        "20240621140500",
        "20240621T120500Z",
        "45464.586806",
        "45464,586806",
        "1718971500",
        "1718971500000",
        "2024-06-21T12:05:00Z",
        "2024-06-21T12:05:00.000+0000",
        "2024-06-21 07:05:00-05:00",
        "2024-06-21 17:35 UTC+05:30",
        "2024-06-21 14:05:00 CEST",
        "2024-06-21 14:05:00 DST",
    ],
)
def test_ways_to_write_one_instant(tmp_path, stamp):
    result = read(tmp_path, numbered([stamp]), ROME, known_step=300)
    assert result.only == {"2024-06-21 12:05": 1}


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Date;Time", "21/06/2024;14:00"),
        ("Uhrzeit;Datum", "14:00:00;21.06.2024"),
        ("Date;Time", "2024-06-21 00:00:00;2:00 PM"),
        ("Date;Time", "45464;0.583333"),
        ("Date;Hour", "2024-06-21;14"),
        ("Date;Time", "20240621;1400"),
        ("Year;Month;Day;Hour", "2024;6;21;14"),
        ("Year;Month;Day;Hour;Minute", "2024;6;21;14;0"),
    ],
)
def test_date_and_time_in_separate_columns(tmp_path, header, stamp):
    result = read(tmp_path, numbered([stamp], header), known_step=3600)
    assert result.only == {"2024-06-21 14:00": 1}


def test_noon_and_midnight(tmp_path):
    stamps = ["6/21/2024 12:00 AM", "6/21/2024 12:00 PM", "6/21/2024 24:00"]
    assert list(read(tmp_path, numbered(stamps)).only) == every(720, "2024-06-21", 3)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time", "2024-06-21 {}:00-{}:00"),
        ("time", "21.06.2024 {}:00 - 21.06.2024 {}:00"),
        ("Date;Time", "2024-06-21;{}:00 - {}:00"),
    ],
)
def test_an_intervals_end_is_not_taken_for_an_offset(tmp_path, header, form):
    content = numbered([form.format(hour, hour + 1) for hour in (10, 11, 12)], header)
    assert list(read(tmp_path, content).only) == every(60, "2024-06-21 10:00", 3)


def test_epoch_seconds_in_a_first_column_of_any_name(tmp_path):
    result = read(tmp_path, numbered([1718971500, 1718971800], "logged"), ROME)
    assert list(result.only) == every(5, "2024-06-21 12:05", 2)


def test_many_rows_a_day_without_a_time_are_refused(tmp_path):
    with pytest.raises(InputError, match="no time of day was found"):
        read(tmp_path, numbered([f"2024-06-21;{slot}" for slot in range(6)], "Date;Slot"))


def test_times_without_a_date_need_one(tmp_path):
    content = numbered(["10:00", "10:05"])
    with pytest.raises(InputError, match="`date`"):
        read(tmp_path, content)
    assert list(read(tmp_path, content, date="2024-06-21").only) == every(5, "2024-06-21 10:00", 2)


def test_the_time_of_a_daily_peak_is_not_the_rows_time(tmp_path):
    result = read(tmp_path, numbered(["2024-06-21;13:05", "2024-06-22;12:40"], "Date;Peak time"))
    assert result.dates_only
    assert list(result.only) == ["2024-06-21 00:00", "2024-06-22 00:00"]


@pytest.mark.parametrize(("last", "first"), [("13/02/2024", "02-01"), ("02/13/2024", "01-02")])
def test_the_last_row_of_a_long_file_decides_the_order(tmp_path, monkeypatch, last, first):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 1000)
    stamps = [f"01/02/2024 {m // 60}:{m % 60:02}" for m in range(600)] + [f"{last} 0:00"]
    result = read(tmp_path, numbered(stamps))
    assert result.only[f"2024-{first} 00:00"] == 1


@pytest.mark.parametrize(
    "stamps", [["01/02/2024", "02/02/2024", "03/02/2024"], ["01/02/2024 10:00", "01/02/2024 11:00"]]
)
def test_an_order_that_nothing_shows_is_asked_for(tmp_path, stamps):
    with pytest.raises(InputError, match=r"01/02/2024.*row 2.*`date_order`"):
        read(tmp_path, numbered(stamps))
    assert min(read(tmp_path, numbered(stamps), date_order="day_first").only)[:10] == "2024-02-01"


def test_days_that_follow_one_another_decide_with_a_warning(tmp_path):
    stamps = ["1/5/2022 23:30", "1/5/2022 23:45", "1/6/2022 0:00"]
    result = read(tmp_path, numbered(stamps))
    assert list(result.only) == every(15, "2022-01-05 23:30", 3)
    assert "`date_order`" in result.warnings


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("time", ["01.02.2024", "02.02.2024"]),
        ("MM/DD/YYYY", ["02/01/2024", "02/02/2024"]),
        ("time", ["24-02-01", "24-02-02"]),
        ("time", ["24/02/01", "24/02/02"]),
    ],
)
def test_other_signs_of_the_order(tmp_path, header, stamps):
    assert list(read(tmp_path, numbered(stamps, header)).only) == every(1440, "2024-02-01", 2)


def test_mixed_orders_and_a_wrong_setting_are_refused(tmp_path):
    with pytest.raises(InputError, match="mixes date orders"):
        read(tmp_path, numbered(["13/01/2024", "01/14/2024"]))
    with pytest.raises(InputError, match="row 2 is not a month_first date"):
        read(tmp_path, numbered(["13/01/2024", "14/01/2024"]), date_order="month_first")


def test_what_a_file_proved_reads_a_later_push(tmp_path):
    first = read(tmp_path, "t;A.ac_power [kW]\n13/01/2024 10:00;1,5\n13/01/2024 10:05;2\n")
    saved = first.reader.settled_mapping.model_dump(mode="json")
    push = "t;A.ac_power [kW]\n01/02/2024 10:00;1,250\n"
    result = read(tmp_path, push, known_step=300, partial=True, **saved)
    assert result.only == {"2024-02-01 10:00": 1.25}


def test_spring_forward(tmp_path):
    stamps = [f"2024-03-31 {time}" for time in ("01:00", "01:30", "03:00", "03:30")]
    result = read(tmp_path, numbered(stamps), ROME)
    assert list(result.only) == every(30, "2024-03-31 00:00", 4)
    assert not result.warnings


AUTUMN = [f"2024-10-27 {t}" for t in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]
AUTUMN_UTC = every(30, "2024-10-26 23:30", 6)


@pytest.mark.parametrize("block", [30, 1000])
@pytest.mark.parametrize(
    "order", [(0, 1, 2, 3, 4, 5), (5, 4, 3, 2, 1, 0), (0, 1, 3, 2, 4, 5)], ids=str
)
def test_the_repeated_hour_in_any_order_of_rows(tmp_path, monkeypatch, order, block):
    monkeypatch.setattr(limits, "BLOCK_BYTES", block)
    result = read(tmp_path, numbered([AUTUMN[n] for n in order]), ROME, step_seconds=1800)
    assert result.only == {AUTUMN_UTC[n]: row for row, n in enumerate(order, 1)}


def test_each_device_repeats_the_hour_for_itself(tmp_path):
    rows = "".join(f"{stamp},{name},{n}\n" for n, stamp in enumerate(AUTUMN) for name in "AB")
    result = read(tmp_path, "time,device,Power (kW)\n" + rows, ROME)
    expected = {time: n for n, time in enumerate(AUTUMN_UTC)}
    assert result.channels == {"A.ac_power": expected, "B.ac_power": expected}


def test_a_summer_mark_settles_the_repeated_hour(tmp_path):
    result = read(
        tmp_path, numbered(["2024-10-27 02:30", "2024-10-27 02:30 DST"]), ROME, known_step=60
    )
    assert result.only == {"2024-10-27 01:30": 1, "2024-10-27 00:30": 2}


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_logger_that_ignores_daylight_saving_is_found_out(tmp_path, minutes):
    result = read(tmp_path, numbered(every(minutes, "2024-03-31 01:00", 12)), ROME)
    assert list(result.only) == every(minutes, "2024-03-31 00:00", 12)
    assert "daylight_saving" in result.warnings
    assert result.reader.settled_mapping.daylight_saving is False


def test_blank_rows_in_the_skipped_hour_prove_nothing(tmp_path):
    cells = ("01:45;1", "02:00;", "02:15;", "02:30;", "02:45;", "03:00;2")
    content = "time;A.ac_power [kW]\n" + "".join(f"2024-03-31 {cell}\n" for cell in cells)
    result = read(tmp_path, content, ROME)
    assert result.only == {"2024-03-31 00:45": 1, "2024-03-31 01:00": 2}
    assert result.set_aside == {"a time that daylight saving skips": [4, 5, 6]}


def test_an_autumn_hour_that_is_not_repeated_gets_a_warning(tmp_path):
    result = read(tmp_path, numbered(every(30, "2024-10-27 00:00", 10)), ROME)
    assert "daylight_saving" in result.warnings


@pytest.mark.parametrize(
    ("header", "settings", "hour"),
    [
        ("time", {}, 10),
        ("time", {"daylight_saving": False}, 11),
        ("time", {"timezone": "UTC-08:00"}, 20),
        ("time", {"timezone": "Europe/Dublin", "daylight_saving": False}, 12),
        ("Time (UTC)", {}, 12),
        ("Time (GMT+3)", {}, 9),
    ],
)
def test_the_files_own_zone(tmp_path, header, settings, hour):
    content = numbered(every(5, "2024-06-21 12:00", 2), header)
    assert min(read(tmp_path, content, ROME, **settings).only) == f"2024-06-21 {hour:02}:00"


@pytest.mark.parametrize(("header", "settings"), [("time", {"stamps": "end"}), ("Period end", {})])
def test_end_stamps_move_to_the_start_but_not_for_counters(tmp_path, header, settings):
    content = f"{header},A.energy [kWh],A.energy_total [kWh]\n"
    content += "2024-06-21 10:15,1,101\n2024-06-21 10:30,2,103\n"
    assert read(tmp_path, content, **settings).channels == {
        "A.energy": {"2024-06-21 10:00": 1, "2024-06-21 10:15": 2},
        "A.energy_total": {"2024-06-21 10:15": 101, "2024-06-21 10:30": 103},
    }


def test_a_day_stamped_at_its_end_starts_at_its_own_midnight(tmp_path):
    result = read(tmp_path, numbered(["2024-03-30 24:00", "2024-03-31 24:00"]), ROME)
    assert result.only == {"2024-03-29 23:00": 1, "2024-03-30 23:00": 2}


def test_dates_alone_are_not_moved_by_the_zone(tmp_path):
    result = read(tmp_path, numbered(["2024-06-21"]), "Australia/Sydney")
    assert (result.only, result.dates_only) == ({"2024-06-21 00:00": 1}, True)
    assert result.reader.step_seconds == 86_400


def test_stamps_off_the_grid_keep_their_time_and_give_a_round_step(tmp_path):
    stamps = [f"2024-06-21 10:{time}" for time in ("00:07", "05:11", "10:04", "15:09", "35:02")]
    result = read(tmp_path, numbered(stamps))
    assert list(result.only) == stamps
    assert result.reader.step_seconds == 300


def test_the_step_of_too_few_rows(tmp_path):
    late = numbered(["2024-06-21 10:00", "2024-06-21 11:00"])
    assert read(tmp_path, late, known_step=300, partial=True).reader.step_seconds == 300
    alone = numbered(["2024-06-21 10:00"])
    assert not read(tmp_path, alone).reader.step_is_proven
    with pytest.raises(InputError, match="`step_seconds`"):
        read(tmp_path, alone, stamps="end")


def test_monthly_totals_are_not_taken_for_days(tmp_path):
    with pytest.raises(InputError, match="longest step is one day"):
        read(tmp_path, numbered([f"2024-{month:02}-01" for month in range(1, 13)]))


@pytest.mark.parametrize("wrong", ["1970-01-01 00:05", "2000-01-01 00:00", "2044-02-03 10:00"])
def test_a_wrong_clock_is_set_aside(tmp_path, wrong):
    stamps = every(5, "2024-06-21 10:00", 6)
    result = read(tmp_path, numbered([*stamps[:2], wrong, *stamps[2:]]))
    assert list(result.only) == stamps
    assert result.set_aside == {"the clock was not set": [4]}


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [
        (["1970-01-01 00:00", "1970-01-01 00:05"], "Set the logger's clock"),
        (["soon", "later"], "'soon' and the cells below it are not dates"),
        (["1990-01-01", "2024-01-01"], "the limit is 30 years"),
    ],
)
def test_files_that_cannot_be_placed_in_time(tmp_path, stamps, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, numbered(stamps))


def test_a_workbooks_own_dates_and_times(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Date", "Time", "A.ac_power [kW]"])
        for row, hour in enumerate((0, 12, 24), 1):
            sheet.write(row, 0, 45464, book.add_format({"num_format": "dd/mm/yyyy"}))
            sheet.write(row, 1, hour / 24, book.add_format({"num_format": "[h]:mm"}))
            sheet.write(row, 2, row)
    assert list(read_file(tmp_path / "a.xlsx").only) == every(720, "2024-06-21", 3)


def test_parquet_keeps_its_zone(tmp_path):
    times = pl.Series([dt.datetime(2024, 6, 21, 12, m) for m in (0, 5)])
    frame = pl.DataFrame({"t": times.dt.replace_time_zone("Asia/Tokyo"), "A.ac_power [W]": [1, 2]})
    frame.write_parquet(tmp_path / "a.parquet")
    assert list(read_file(tmp_path / "a.parquet", ROME).only) == every(5, "2024-06-21 03:00", 2)
