"""Encodings, separators, headers and numbers of text files."""

import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunwarden.errors import InputError
from sunwarden.tables import limits
from sunwarden.tables.distinct import factorize
from sunwarden.tables.numbers import read_number
from sunwarden.tables.options import TableOptions
from sunwarden.tables.table import open_table

HEADER = "time,Température (°C),power\n"
BODY = "2024-06-01 10:00,21.5,1200\n2024-06-01 10:05,22.25,1300\n"
CLEAN = HEADER + BODY
NAMES = ["time", "Température (°C)", "power"]
VALUES = [[21.5, 22.25], [1200, 1300]]


@pytest.fixture
def table_of(tmp_path):
    def table_of(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_table(path, TableOptions(**options))

    return table_of


def names(table):
    return [column.name for column in table.columns]


def numbers(table):
    values = np.hstack([batch.numbers for batch in table.batches(numbers=table.columns[1:])])
    return values[:, ~np.isnan(values).all(axis=0)].tolist()


SAME_AS_CLEAN = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file character": CLEAN + "\x1a",
    "zero bytes after a power cut": CLEAN.replace("1200\n", "1200\n" + "\0" * 9),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("21.5", '"21,5"').replace("22.25", '"22,25"'),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "space after separator": CLEAN.replace(",", " , "),
    "space before quotes": CLEAN.replace(",21.5", ', "21.5"'),
    "separator at line ends": CLEAN.replace("\n", ",\n"),
    "separator at the ends of rows only": HEADER + BODY.replace("\n", ",\n"),
    "title": "Plant export\n\n" + CLEAN,
    "title with dates": "From,2024-06-01,\n2024-07-01 08:00,,\nSize:,12.5,\n" + CLEAN,
    "title with a stray quote": '"Roof 5\n' + CLEAN,
    "long title": "".join(f"# setting {n}: {n}\n" for n in range(150)) + CLEAN,
    "commented header": "# " + CLEAN,
    "unit row": HEADER + ",°C,W\n" + BODY,
    "group row": ",Weather,Inverter\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "footer": CLEAN + "\nExported by the portal\n",
    "thousands": CLEAN.replace("1200", '"1,200"').replace("1300", "1 300"),
    "thousands with dots": CLEAN.replace(",", ";").replace(".", ",").replace(";1", ";1."),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_an_ordinary_form_reads_like_the_clean_one(table_of, form):
    table = table_of(SAME_AS_CLEAN[form])
    assert names(table) == NAMES
    assert numbers(table) == VALUES


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("gb18030", "时间,有功功率,温度"),
        ("cp932", "日時,発電電力,気温"),
        ("cp949", "시간,발전량,온도"),
        ("cp1251", "Время,Мощность,Температура"),
        ("cp1250", "Čas,Výkon střídače,Teplota"),
    ],
)
def test_code_pages_are_found_and_reported(table_of, encoding, header):
    table = table_of(f"{header}\n{BODY}".encode(encoding))
    assert names(table) == header.split(",")
    assert "`encoding`" in table.warnings[0]


def test_a_stated_encoding_is_used_or_refused(table_of):
    assert names(table_of(CLEAN.encode("cp850"), encoding="cp850")) == NAMES
    with pytest.raises(InputError, match="`encoding`"):
        table_of(CLEAN.encode("cp1252"), encoding="utf-8")


def test_repeated_names_take_the_label_of_their_group(table_of):
    table = table_of(",INV1,,INV2,\ntime,P,E,P,E\n,kW,kWh,W,Wh\n2024-06-01,1,2,3,4\n")
    assert names(table) == ["time", "INV1 P", "INV1 E", "INV2 P", "INV2 E"]
    assert [column.unit for column in table.columns] == [None, "kW", "kWh", "W", "Wh"]
    assert table.column("inv2 p (W)").index == 3


def test_twin_columns_must_be_told_apart(table_of):
    table = table_of("time,P,P\n2024-06-01,1,2\n")
    assert table.column("P #2").index == 2
    with pytest.raises(InputError, match="several columns called 'P'"):
        table.column("P")


def test_a_missing_column_gets_a_suggestion(table_of):
    with pytest.raises(InputError, match="Did you mean 'power'"):
        table_of(CLEAN).column("powr")


@pytest.mark.parametrize("first", ["2024-06-01 10:00", "curve A"])
def test_numbers_can_be_headings(table_of, first):
    table = table_of(f"Tracer export\nwhen,0.5,1.0,1.5\n{first},8.1,8.0,7.2\n{first},8,7.9,7\n")
    assert names(table) == ["when", "0.5", "1.0", "1.5"]
    assert numbers(table)[2] == [7.2, 7]


def test_a_block_of_conditions_is_kept_as_the_title(table_of):
    table = table_of("Irradiance,812\nTemperature,41.5\nV,I\n0,8.1\n10,8.0\n30,6.5\n")
    assert names(table) == ["V", "I"]
    assert [row.cells for row in table.title] == [["Irradiance", "812"], ["Temperature", "41.5"]]
    assert numbers(table) == [[8.1, 8.0, 6.5]]


def test_first_rows_of_words_or_blanks_are_not_taken_for_the_header(table_of):
    night = "2024-05-31 23:00,,\n" + HEADER + "2024-06-01 04:00,Offline,Offline\n" * 12
    table = table_of(HEADER + night + BODY * 8)
    assert (names(table), table.header_row) == (NAMES, 1)
    assert len(list(table.rows())) == 30


def test_a_table_of_site_details_above_a_table_of_numbers(table_of):
    table = table_of("Source,Latitude,Zone\nNSRDB,39.7,-7\nYear,Month,GHI\n2020,1,5\n2020,2,6\n")
    assert (names(table), numbers(table)) == (["Year", "Month", "GHI"], [[1, 2], [5, 6]])


def test_a_list_needs_no_time_and_no_numbers_in_its_first_rows(table_of):
    table = table_of("Equipment\n\nname;kind;kW\nMET;station;\n\nINV1;inverter;10\nINV2;inverter;9")
    assert names(table) == ["name", "kind", "kW"]
    assert list(table.rows()) == [
        (4, ["MET", "station", ""]),
        (6, ["INV1", "inverter", "10"]),
        (7, ["INV2", "inverter", "9"]),
    ]


def test_a_file_without_a_header_numbers_its_columns(table_of):
    table = table_of(BODY)
    assert names(table) == ["column 1", "column 2", "column 3"]
    assert numbers(table) == VALUES


def test_the_header_row_can_be_stated(table_of):
    assert names(table_of("a,b,c\n" + CLEAN, header_row=2)) == NAMES
    with pytest.raises(InputError, match="`header_row`"):
        table_of(CLEAN, header_row=9)


def test_columns_aligned_with_spaces(table_of):
    table = table_of("V      I\n 0.0   8.1\n10.0   8.0\n")
    assert (names(table), numbers(table)) == (["V", "I"], [[8.1, 8.0]])


@pytest.mark.parametrize("block", [40, 64, 1000])
def test_line_breaks_in_cells_and_stray_quotes_keep_row_numbers(table_of, monkeypatch, block):
    monkeypatch.setattr(limits, "BLOCK_BYTES", block)
    table = table_of(
        'time,note\n2024-06-01,"fan\nstopped, twice"\n2024-06-02,5" pipe\n2024-06-03,fine\n'
    )
    assert [(row.line, row.cells[1]) for row in table.rows()] == [
        (2, "fan\nstopped, twice"),
        (4, '5" pipe'),
        (5, "fine"),
    ]


@pytest.mark.parametrize("cell", ["1.234", "1,234"])
def test_a_mark_that_could_be_either_is_refused(table_of, cell):
    content = f"time;power\n2024-06-01;868\n2024-06-02;{cell}\n"
    with pytest.raises(InputError, match=r"row 3, column 'power'.*`decimal`"):
        numbers(table_of(content))
    assert numbers(table_of(content, decimal=cell[1])) == [[868, 1.234]]
    assert numbers(table_of(content, decimal=",."[cell[1] == ","])) == [[868, 1234]]


def test_the_mark_is_decided_from_far_down_the_file(table_of, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 2000)
    rows = ["0"] * 500 + ["1.234"] + ["7"] * 500 + ["2,5"]
    table = table_of("time;power\n" + "".join(f"2024-06-01;{cell}\n" for cell in rows))
    assert sum(numbers(table)[0]) == 1234 + 3500 + 2.5


def test_no_break_spaces_between_thousands_do_not_hide_the_mark(table_of):
    assert numbers(table_of("time;power\n2024-06-01;10\u00a0345,5\n")) == [[10345.5]]


def test_a_column_may_have_its_own_mark(table_of):
    table = table_of("time;a;b;c\n2024-06-01;1,5;2,5;0.5\n2024-06-02;1,125;3,5;1.125\n")
    assert numbers(table) == [[1.5, 1.125], [2.5, 3.5], [0.5, 1.125]]


def test_unquoted_decimal_commas_between_commas_are_refused(table_of):
    with pytest.raises(InputError, match="row 2: 4 fields under a header of 3"):
        table_of(CLEAN.replace(".", ","))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("−3.5", -3.5),
        ("3.5-", -3.5),
        ("(3.5)", -3.5),
        ("１２.５", 12.5),
        ("1’234.5", 1234.5),
        ("1\u202f234.5", 1234.5),
        ("12,34,567", 1234567),
        ("1.5E+3", 1500),
        ("2.5 kW", 2.5),
        ("800W", 0.8),
        ("2.5 kWh", None),
        ("12,5", None),
        ("about 3", None),
        ("#DIV/0!", None),
        ("inf", None),
        ("1e999", None),
    ],
)
def test_written_numbers(cell, value):
    assert read_number(cell, ".", "kW") == value


@pytest.mark.parametrize("cell", ["", " ", "--", "N/A", "NaN", "null", "#N/A"])
def test_blanks_are_no_value_and_no_fault(cell):
    assert math.isnan(read_number(cell, "."))


@settings(derandomize=True, deadline=None, max_examples=30, database=None)
@given(st.integers(0, 3000), st.integers(1, 3000), st.integers(1, 9))
def test_factorize_gives_back_the_cells(count, kinds, run):
    cells = [str(n) for n in np.random.default_rng(count).integers(kinds, size=count).repeat(run)]
    distinct, codes = factorize(pl.Series(cells, dtype=pl.String))
    assert distinct.to_list() == list(dict.fromkeys(cells))
    assert distinct.gather(codes).to_list() == cells
