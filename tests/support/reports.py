"""Reads reports back, with libraries other than those that write them."""

import base64
import io
import re
from types import SimpleNamespace

from babel.dates import get_month_names
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from infra import messages
from sunwarden.utils.ids import public_id

NAME, FORMULA = "<script>alert(1)</script> <b>", "=1+1"
_REPORT = """file: report(day: $day, format: $format, period: $period, language: $language,
    edition: $edition, sections: $sections) { name mediaType base64 }"""
_QUERY = f"""query($id: ID!, $day: Date!, $format: ReportFormat!, $period: ReportPeriod! = MONTH,
    $language: ReportLanguage! = EN, $edition: ReportEdition! = INTERNAL,
    $sections: [ReportSection!]) {{
    node(id: $id) {{ ... on Plant {{ {_REPORT} }} ... on Portfolio {{ {_REPORT} }} }} }}"""


def report_of(client, subject, form, day="2024-06-15", **choices):
    """The file, with its `sheets` or its `text`."""
    answer = client.query(_QUERY, id=public_id(subject), day=day, format=form, **choices)
    file = answer["node"]["file"]
    content = base64.b64decode(file["base64"])
    read = {"text": pdf_text(content)} if form == "PDF" else {"sheets": sheets_of(content)}
    return SimpleNamespace(name=file["name"], content=content, **read)


def claim(client, id, format="XLSX", days=""):
    kind = {"equipment": "Equipment", "alarm": "Alarm", "workorder": "WorkOrder"}[id.split("_")[0]]
    fields = f"warrantyClaim(format: {format} {days}) {{ base64 }}"
    return base64.b64decode(client.read(id, kind, fields)["warrantyClaim"]["base64"])


def front_of(sheets):
    return column(sheets["Claim"], "Warranty claim", "Value")


def column(rows, key, value):
    return {row[key]: row[value] for row in rows}


def workbook_text(sheets):
    cells = (cell for rows in sheets.values() for row in rows for cell in (*row, *row.values()))
    return " ".join([*sheets, *(cell for cell in cells if isinstance(cell, str))])


def not_portuguese(text, typed=""):
    """The words that are neither in the catalogue's translations, nor months, units or `typed`."""
    [catalogue] = map(messages.read, messages.catalogues())
    translations = [re.sub(r"{\w+}", "", str(message.string)) for message in list(catalogue)[1:]]
    months = [get_month_names(width, locale="pt_PT").values() for width in ("wide", "abbreviated")]
    known = [*translations, *map(" ".join, months), typed, "kWh kWp MWh EUR USD PDF m² UTC"]
    return _words(text) - _words(" ".join(known))


def _words(text):
    # The labels of a chart's legend are read back with no space between them.
    spaced = re.sub(r"(?<=[a-zà-ü]{2})(?=[A-Z][a-z])", " ", text)
    return set(re.findall(r"[^\W\d_]{2,}", spaced.casefold()))


def pdf_text(content):
    pages = PdfReader(io.BytesIO(content), strict=True).pages
    return " ".join(word for page in pages for word in page.extract_text().split())


def sheets_of(content):
    """By name: each row, by its columns' headings."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    cells = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {
        name: [dict(zip(head, row, strict=True)) for row in rows]
        for name, (head, *rows) in cells.items()
    }
