import csv
import io
import zipfile

from python_calamine import CalamineWorkbook

from sunwarden.utils.spreadsheets import Sheet, SheetColumn, as_csv, as_xlsx

TYPED = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "＝1", "https://example.org", "007", "a;=1"]
TABLE = Sheet(
    "Names", [SheetColumn("Name"), SheetColumn("kWh", ",.2f")], [[text, -1.5] for text in TYPED]
)


def test_no_text_in_a_csv_file_starts_a_formula():
    rows = list(csv.reader(io.StringIO(as_csv(TABLE).decode("utf-8-sig"))))
    assert rows[1:] == [["'" * (n < 6) + text, "-1.5"] for n, text in enumerate(TYPED)]


def test_a_workbook_keeps_text_as_it_is():
    content = io.BytesIO(as_xlsx([TABLE]))
    sheet = zipfile.ZipFile(content).read("xl/worksheets/sheet1.xml")
    assert b"<f>" not in sheet
    assert b"hyperlink" not in sheet
    content.seek(0)
    assert (
        CalamineWorkbook.from_filelike(content).get_sheet_by_index(0).to_python()[1:] == TABLE.rows
    )
