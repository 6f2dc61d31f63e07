"""Archives, workbooks, Parquet, and the limits on all of them."""

import datetime as dt
import gzip
import zipfile

import numpy as np
import polars as pl
import pytest
import xlsxwriter
import xlwt

from sunwarden.errors import InputError
from sunwarden.tables import limits
from sunwarden.tables.options import TableOptions
from sunwarden.tables.table import open_table

CSV = b"time,power\n2024-06-01 10:00:00,1.234\n2024-06-01 10:05:00,2.5\n"
TIMES = [dt.datetime(2024, 6, 1, 10), dt.datetime(2024, 6, 1, 10, 5)]
ROWS = [["time", "power"], [TIMES[0], 1.234], [TIMES[1], 2.5]]


def write_xlsx(path, sheets, corner=(0, 0)):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(corner[0] + number, corner[1], row)
    return path


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def read(path, **options):
    table = open_table(path, TableOptions(**options))
    time, power = table.column("time"), table.column("power")
    batches = list(table.batches(text=[time], numbers=[power]))
    times = [dt.datetime.fromisoformat(cell) for b in batches for cell in b.text[time.index]]
    return times, np.hstack([batch.numbers[0] for batch in batches]).tolist()


def xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for number, (time, power) in enumerate(ROWS):
        sheet.write(number, 0, time, xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm"))
        sheet.write(number, 1, power)
    book.save(path)


WRITERS = {
    "csv": lambda path: path.write_bytes(CSV),
    "xlsx": lambda path: write_xlsx(path, {"data": ROWS}),
    "xls": xls,
    "parquet": pl.DataFrame({"time": TIMES, "power": [1.234, 2.5]}).write_parquet,
}


@pytest.mark.parametrize("packing", ["none", "gzip", "zip"])
@pytest.mark.parametrize("form", WRITERS)
def test_every_format_reads_alike_whatever_its_name(tmp_path, form, packing):
    path = tmp_path / "export [1].dat"
    WRITERS[form](path)
    if packing == "gzip":
        path.write_bytes(gzip.compress(path.read_bytes()))
    if packing == "zip":
        write_zip(path, {"a/export": path.read_bytes(), "__MACOSX/._x": "", "README.txt": "Hi"})
    assert read(path) == (TIMES, [1.234, 2.5])


@pytest.mark.parametrize("packing", ["none", "gzip", "zip"])
@pytest.mark.parametrize("form", ["xlsx", "parquet"])
def test_a_file_cut_short_is_refused(tmp_path, form, packing):
    path = tmp_path / "export"
    WRITERS[form](path)
    if packing == "gzip":
        path.write_bytes(gzip.compress(path.read_bytes()))
    if packing == "zip":
        write_zip(path, {"export": path.read_bytes()})
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged or cut short"):
        read(path)


def test_one_of_several_members_must_be_chosen(tmp_path):
    path = write_zip(tmp_path / "two.zip", {"a.csv": b"x\n", "b.csv": CSV})
    with pytest.raises(InputError, match=r"a\.csv, b\.csv.*`member`"):
        read(path)
    assert read(path, member="b*")[1] == [1.234, 2.5]


def test_the_sheet_with_the_table_is_found(tmp_path):
    sheets = {"Notes": [["Exported on", TIMES[0]]], "Data": ROWS, "Empty": []}
    assert read(write_xlsx(tmp_path / "a.xlsx", sheets)) == (TIMES, [1.234, 2.5])


def test_one_of_several_tables_must_be_chosen(tmp_path):
    path = write_xlsx(tmp_path / "a.xlsx", {"May": ROWS, "June": [*ROWS[:2], [TIMES[1], 9]]})
    with pytest.raises(InputError, match=r"May, June.*`sheet`"):
        read(path)
    assert read(path, sheet="june")[1] == [1.234, 9]
    with pytest.raises(InputError, match="no sheet 'July'"):
        read(path, sheet="July")


def test_rows_are_numbered_as_the_spreadsheet_shows_them(tmp_path):
    table = open_table(write_xlsx(tmp_path / "a.xlsx", {"Data": ROWS}, corner=(2, 1)))
    assert [row.line for row in table.rows()] == [4, 5]


def test_typed_decimal_commas_do_not_touch_true_numbers(tmp_path):
    path = write_xlsx(tmp_path / "a.xlsx", {"Data": [*ROWS[:2], [TIMES[1], "2,5"]]})
    assert read(path)[1] == [1.234, 2.5]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\n\n ,,\n", "is empty"),
        (b"%PDF-1.7", "a PDF"),
        (b"<html><table></table></html>", "HTML"),
        (bytes(range(256)) * 4, "not text"),
        (b"1" * 5 * 2**20, "a line of over 4 MB"),
        (b"a," * 20_001, "over 20,000 columns"),
    ],
    ids=range(7),
)
def test_what_is_no_table_is_refused_by_name(tmp_path, content, cause):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(InputError, match=f"^upload.csv.*{cause}"):
        open_table(tmp_path / "x", name="upload.csv")


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        open_table(tmp_path / "x")
    with pytest.raises(InputError, match="not a file"):
        open_table(tmp_path)


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("FILE_BYTES", "is over"),
        ("UNPACKED_BYTES", "unpacks to over"),
        ("PACKING_RATIO_FROM_BYTES", "times its size"),
    ],
)
@pytest.mark.parametrize("packing", ["gzip", "zip"])
def test_limits_on_size(tmp_path, monkeypatch, limit, cause, packing):
    monkeypatch.setattr(limits, limit, 100)
    path, content = tmp_path / "big", CSV + b"\n" * 2**20
    if packing == "gzip":
        path.write_bytes(gzip.compress(content))
    else:
        write_zip(path, {"big.csv": content})
    with pytest.raises(InputError, match=cause):
        open_table(path)


def test_a_sheet_with_a_far_corner_is_refused_before_it_is_loaded(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "time")
        sheet.write(30_000, 1000, 1)
    with pytest.raises(InputError, match="20,000,000 cells"):
        open_table(tmp_path / "a.xlsx")


def test_batches_are_bounded_in_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_CELLS", 100)
    (tmp_path / "a.csv").write_bytes(CSV + b"2024-06-02 10:00:00,1\n" * 998)
    table = open_table(tmp_path / "a.csv")
    sizes = [len(batch.lines) for batch in table.batches(numbers=table.columns[1:])]
    assert max(sizes) <= 50
    assert sum(sizes) == 1000
