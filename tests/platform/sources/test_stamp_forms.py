"""Stamps in unusual spellings, in several columns, or partly outside the rows."""

import pytest

from sunwarden.errors import InputError

from .reading import numbered, read, read_file


@pytest.mark.parametrize(
    ("stamp", "utc"),
    [
        ("13/06/2024 14:05:00 (UTC+02:00)", "12:05"),
        ("Thu Jun 13 2024 14:05:00 GMT+0200 (Central European Summer Time)", "12:05"),
        ("13/Jun/2024:14:05:00 +0200", "12:05"),
        ("2024-06-13 14:05:00 America/New_York", "18:05"),
        ("2024-06-13T14:05+02:00[Europe/Berlin]", "12:05"),
        ("13-JUN-24 02.05.00.000000 PM", "14:05"),
        ("2024年6月13日 14时5分", "14:05"),
        ("2024-165T14:05", "14:05"),
        ("2024-06-13 14", "14:00"),
        ("2024-06-13 14:05 ACST", "04:35"),
    ],
)
def test_spellings(tmp_path, stamp, utc):
    assert read(tmp_path, numbered([stamp])).only == {f"2024-06-13 {utc}": 1}


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Year;DOY;MST", "2024;165;945", "2024;165;1415"),
        ("Year;Day;Hour_Minute", "2024;165;945", "2024;165;1415"),
        ("Year;Julian day;Hour;Minute", "2024;165;9;45", "2024;165;14;15"),
        ("Year;Month;Day;Time", "2024;6;13;09:45", "2024;6;13;14:15"),
        ("Day;Month;Year;Time", "13;6;24;09:45", "13;6;24;14:15"),
        ("Date;Hour;Minute", "2024-06-13;9;45", "2024-06-13;14;15"),
        ("Date;Time;AM/PM", "2024-06-13;09:45;AM", "2024-06-13;02:15;PM"),
        ("Date;Time", "20240613;094500", "20240613;141500"),
        ("Datum;Zeit", "13.06.2024;09.45", "13.06.2024;14.15"),
        ("Date;Hour", "2024-06-13;9.75", "2024-06-13;14.25"),
        ("Time;UTC offset", "2024-06-13 11:45;+02:00", "2024-06-13 16:15;+02:00"),
        ("Time UTC;Offset", "2024-06-13 09:45;+02:00", "2024-06-13 14:15;+02:00"),
        ("Time (Asia/Tokyo)", "2024-06-13 18:45", "2024-06-13 23:15"),
        ("Time zone:;Asia/Tokyo\n\nTime", "2024-06-13 18:45", "2024-06-13 23:15"),
    ],
)
def test_stamps_in_parts(tmp_path, header, first, second):
    result = read(tmp_path, numbered([first, second], header))
    assert result.only == {"2024-06-13 09:45": 1, "2024-06-13 14:15": 2}


def test_a_day_of_the_year_that_the_year_lacks_is_set_aside(tmp_path):
    result = read(tmp_path, numbered(["2023;365", "2023;366", "2024;1"], "Year;DOY"))
    assert result.only == {"2023-12-31 00:00": 1, "2024-01-01 00:00": 3}


def test_an_offset_in_the_title_is_pointed_out_unless_it_is_the_plants(tmp_path):
    content = numbered(["2024-06-13 10:00"], "Time zone: (UTC+01:00) Berlin\n\nTime")
    assert "(UTC+01:00) Berlin" in read(tmp_path, content, "Asia/Tokyo").warnings
    assert not read(tmp_path, content, "Europe/Berlin").warnings


@pytest.mark.parametrize(
    ("name", "title"),
    [("2024-06-13.csv", ""), ("log_20240613.csv", ""), ("int.txt", "[info]\nDatum=240613\n")],
)
def test_a_daily_file_has_its_date_in_its_name_or_title(tmp_path, name, title):
    (tmp_path / name).write_text(title + numbered(["10:00", "10:05"]))
    result = read_file(tmp_path / name)
    assert result.only == {"2024-06-13 10:00": 1, "2024-06-13 10:05": 2}
    assert "2024-06-13 was taken" in result.warnings


def test_one_date_is_not_given_to_several_days(tmp_path):
    minutes = [f"{minute // 60}:{minute % 60:02}" for minute in range(1440)]
    with pytest.raises(InputError, match="not of one day"):
        read(tmp_path, numbered(minutes * 2), date="2024-06-13")


def test_dots_give_way_to_days_that_follow_one_another(tmp_path):
    result = read(tmp_path, numbered(["06.03.2024 23:55", "06.04.2024 00:00"]))
    assert list(result.only) == ["2024-06-03 23:55", "2024-06-04 00:00"]
    assert "month_first" in result.warnings


@pytest.mark.parametrize("left", ["13/06/2024", "06/13/2024"])
def test_dates_that_a_spreadsheet_swapped_are_changed_back(tmp_path, left):
    result = read(tmp_path, numbered(["2024-11-06 10:00", "2024-12-06 10:00", f"{left} 10:00"]))
    assert list(result.only) == ["2024-06-11 10:00", "2024-06-12 10:00", "2024-06-13 10:00"]
    assert "changed back" in result.warnings


def test_dates_in_two_forms_that_fit_are_left_alone(tmp_path):
    result = read(tmp_path, numbered(["2024-06-11", "2024-06-12", "13/06/2024"]))
    assert [time[:10] for time in result.only] == ["2024-06-11", "2024-06-12", "2024-06-13"]


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [
        ([f"2024-06-13 {hour:02}:00" for hour in (9, 10, 11, 12, 1, 2, 3, 4)], r"row 6.*AM or PM"),
        (["1.71824E+09", "1.71825E+09"], "lost their last digits"),
    ],
)
def test_stamps_that_have_lost_a_part_are_refused(tmp_path, stamps, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, numbered(stamps))


def test_a_morning_of_each_device_is_no_twelve_hour_clock(tmp_path):
    rows = [f"2024-06-13 {hour}:00,{device},1" for device in "AB" for hour in range(1, 13)]
    result = read(tmp_path, "\n".join(["Time,Inverter,Pac (kW)", *rows]))
    assert [len(readings) for readings in result.channels.values()] == [12, 12]


def test_a_bare_date_is_midnight_or_the_days_total(tmp_path):
    stamps = ["2024-06-13 23:00", "2024-06-13", "2024-06-14", "2024-06-14 01:00"]
    result = read(tmp_path, numbered(stamps))
    assert result.only == {"2024-06-13 23:00": 1, "2024-06-14 00:00": 3, "2024-06-14 01:00": 4}
    assert result.set_aside == {"a day's total": [3]}


def test_tables_side_by_side_keep_their_own_times(tmp_path):
    content = "Time,A.ac_power [kW],Time,B.ac_power [kW]\n2024-06-13 10:00,1,2024-06-13 11:00,2\n"
    with pytest.raises(InputError, match="goes with the times in 'Time #2'"):
        read(tmp_path, content)
    columns = {"B.ac_power": "B.ac_power [kW]"}
    content = content.replace("A.ac_power [kW]", "other")
    assert read(tmp_path, content, time="Time #2", columns=columns).only == {"2024-06-13 11:00": 2}
