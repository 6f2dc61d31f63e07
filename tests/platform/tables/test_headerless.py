from pathlib import Path

import pytest

from sunwarden.sources.inspection import inspect_file
from sunwarden.tables.table import open_table


def test_daily_totals_without_a_header_keep_their_first_day():
    found = inspect_file(Path(__file__).parents[2] / "cases" / "headerless-daily.csv")
    assert (found.rows, found.first) == (31, "2024-07-01T00:00:00")


@pytest.mark.parametrize(
    "form",
    [
        "2024070{n},784{n}",
        "17197920{n}0;4,{n};;230",
        "2024,7,{n},78.{n}",
        "4547{n},78",
        "2024-07-0{n} 12:00,4.{n}",
        "INV1,2024070{n},784{n}",
        "2024070{n},12:00,4.{n},OK",
    ],
)
@pytest.mark.parametrize("title", ["", "Yield\n\n"])
def test_a_first_row_that_is_like_the_rest_is_no_header(tmp_path, form, title):
    (path := tmp_path / "log.csv").write_text(
        title + "\n".join(form.format(n=n) for n in range(1, 9))
    )
    assert len(list(open_table(path).rows())) == 8


def test_a_first_day_without_a_reading_is_no_header(tmp_path):
    (path := tmp_path / "log.csv").write_text("20240701,Offline\n20240702,7\n20240703,8\n")
    assert inspect_file(path).first == "2024-07-01T00:00:00"


@pytest.mark.parametrize("header", ["0,1,2", ",2100443,2100444", "day,2100443,2100444"])
def test_numbers_may_still_name_columns(tmp_path, header):
    (path := tmp_path / "log.csv").write_text(header + "\n20240701,5,6\n20240702,7,8\n")
    assert [row.cells[0] for row in open_table(path).rows()] == ["20240701", "20240702"]
