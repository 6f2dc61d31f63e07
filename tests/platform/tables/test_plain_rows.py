"""The compiled loop for plain rows reads what Python and Polars read, or gives way to them."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunwarden.tables.table import open_table
from sunwarden.tables.text_blocks import TextBlock
from sunwarden_kernels.parsing._delimited import count_lines, first_fields, plain_numbers

NUMBERS = st.builds(
    lambda digits, places: format(Decimal(digits).scaleb(-places), "f"),
    st.integers(1 - 10**15, 10**15 - 1),
    st.integers(0, 14),
)
ODD_CELLS = ["", "NaN", "n/a", "-", "-0", "1e3", " 2", "+3", ".5", "5.", "inf", "1.2.3", "7 kW"]
ODD_CELLS += ['"4.5"', '"a,b"', '"a\nb"', '5"', "1,2", "\n", "0.12345678901234567", "é"]


@given(st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=40), st.sampled_from(".,"))
@settings(max_examples=30, deadline=None)
def test_numbers_have_the_bits_that_python_gives_them(rows, mark):
    text = "\n".join(f'{a};"noon";{b};' for a, b in rows).replace(".", mark)
    expected = np.array([[float(b), float(a)] for a, b in rows]).T
    assert plain_numbers(text.encode(), ";", mark, 3, [2, 0], []).tobytes() == expected.tobytes()


def test_blanks_are_no_readings():
    values = plain_numbers(b"a,,-\nb,n/a,-7\n", ",", ".", 3, [1, 2], ["-", "n/a"])
    np.testing.assert_array_equal(values, [[np.nan, np.nan], [np.nan, -7]])


@pytest.mark.parametrize(
    "line",
    ["a,1", "a,1,2,3", "", "a,1,2x", "a,1,1e3", "a,1,n/", '"a,1",2', "a,1,9007199254740993"],
)
def test_a_line_that_is_not_plain_is_left_to_others(line):
    assert plain_numbers(f"a,1,2\n{line}\n".encode(), ",", ".", 3, [1, 2], ["n/a"]) is None


def test_a_fraction_is_not_read_until_the_mark_is_known():
    assert plain_numbers(b"a;1.234\n", ";", None, 2, [1], []) is None
    assert plain_numbers(b"a;1.234\n", ";", ",", 2, [1], []) is None


def test_lines_are_counted_and_cut():
    assert [count_lines(data) for data in (b"", b"\n", b"a\n\nb", b"a\nb\n")] == [0, 1, 3, 2]
    assert first_fields(b'"a",b,1,2\n,,3,4', ",", 2) == b'"a",b,\n,,\n'
    for data in (b"a,b,1\na,b", b'a,b,"1\n2",3,4\n', b'"a,b",c,1\n'):
        assert first_fields(data, ",", 2) is None


@pytest.mark.parametrize("number", ["12", "1.5"])
@pytest.mark.parametrize("column", [0, 1, 3])
def test_a_file_reads_the_same_without_the_loop(tmp_path, monkeypatch, number, column):
    def read():
        table = open_table(path)
        time, *others = table.columns
        batches = *table.batches(text=[time]), *table.batches(text=[time], numbers=others)
        return list(map(described, batches))

    def described(batch):
        return (
            batch.text[0].to_list(),
            batch.lines.tolist(),
            repr(batch.numbers.tolist()),
            {index: odd.cells.to_list() for index, odd in batch.unreadable.items()},
            list(batch.faults),
            batch.short is not None and batch.short.any(),
        )

    rows = [[f"2024-06-01 10:0{minute}", number, number, number] for minute in range(6)]
    for cell in ODD_CELLS:
        rows[4][column] = cell
        (path := tmp_path / "table.csv").write_text("\n".join(["time,a,b,c", *map(",".join, rows)]))
        with monkeypatch.context() as patch:
            patch.setattr(TextBlock, "_plain_cells", lambda *_: None)
            expected = read()
        assert read() == expected, cell
