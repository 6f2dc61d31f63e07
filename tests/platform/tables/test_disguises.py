"""Tables inside HTML, XML or a second layer of quotes, and marks that only context explains."""

import pytest

from sunwarden.errors import InputError
from sunwarden.tables.options import TableOptions
from sunwarden.tables.table import open_table

HTML = """<html><head><style>td { color: red }</style></head><body><table>
<tr><td colspan="3">Report</td></tr>
<tr><th rowspan="2">Time</th><th colspan="2">Power<br>(W)</th></tr>
<tr><th>S&uuml;d<th>Nord
<tr><td>2024-06-13 10:00</td><td><b>1,200.5</b></td><td>&nbsp;7</td></tr>
<tr><td>2024-06-13 10:05</td><td>1.234</td><td>8</td></tr>
</table></body></html>"""
SHEET = """<Worksheet ss:Name="{}"><Table>
<Row><Cell><Data>Time</Data></Cell><Cell><Data>a</Data></Cell><Cell><Data>b</Data></Cell></Row>
<Row><Cell><Data ss:Type="DateTime">2024-06-13T10:00:00.000</Data></Cell>
<Cell ss:Index="3"><Data ss:Type="Number">{}</Data><Comment><Data>9</Data></Comment></Cell></Row>
</Table></Worksheet>"""


def table_of(folder, text, encoding="utf-8", **options):
    (folder / "export.xls").write_text(text, encoding)
    return open_table(folder / "export.xls", TableOptions(**options))


def numbers(table, first=1):
    (batch,) = table.batches(numbers=table.columns[first:])
    return batch.numbers.tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_html(tmp_path, encoding):
    table = table_of(tmp_path, HTML, encoding)
    assert [(c.name, c.unit) for c in table.columns] == [
        ("Time", None),
        ("Süd", "W"),
        ("Nord", "W"),
    ]
    assert numbers(table) == [[1200.5, 1.234], [7, 8]]


def test_excel_2003_xml(tmp_path):
    sheets = SHEET.format("One", 1.234) + SHEET.format("Two", 5.678)
    text = f'<?xml version="1.0"?><Workbook>{sheets}</Workbook>'
    with pytest.raises(InputError, match=r"One, Two.*`sheet`"):
        table_of(tmp_path, text)
    assert numbers(table_of(tmp_path, text, sheet="two"), first=2) == [[5.678]]


def test_lines_that_a_spreadsheet_quoted_whole(tmp_path):
    text = '"time,a,b"\n"2024-06-13 10:00,1.5,""2"""\n"2024-06-13 10:05,3,4"\n'
    assert numbers(table_of(tmp_path, text)) == [[1.5, 3], [2, 4]]


def test_a_declared_decimal_mark(tmp_path):
    text = "Version CSV1|Decimalpoint comma|Precision 3\n\ntime;a\n13.06.2024;6,423\n"
    assert numbers(table_of(tmp_path, text)) == [[6.423]]


@pytest.mark.parametrize("mark", ".,")
def test_whole_hundreds_show_that_a_mark_is_of_thousands(tmp_path, mark):
    values = [420, 868, 951, 1034, 1120, 2001]
    cells = (f"{value:,}".replace(",", mark) for value in values)
    table = table_of(tmp_path, "time;a\n" + "".join(f"2024-06-13;{cell}\n" for cell in cells))
    assert numbers(table) == [values]
    assert "`decimal`" in table.warnings[0]
