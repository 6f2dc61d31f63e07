"""The document's colours, measures and kinds of text."""

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm

from sunwarden.reports.pdf.fonts import BOLD, REGULAR

INK, BRAND, MUTED = HexColor("#1c2430"), HexColor("#14507a"), HexColor("#566173")
RULE, PANEL, CAUTION_PANEL = HexColor("#dde1e7"), HexColor("#f2f5f8"), HexColor("#fdf3dd")
SUN = HexColor("#f5b335")
# From Okabe and Ito's palette.
SERIES, PALE_SERIES = HexColor("#0072b2"), HexColor("#a6d5f2")
EARLIER_SERIES = HexColor("#b4bcc8")
ORANGE, GREEN = HexColor("#e69f00"), HexColor("#009e73")

MARGIN = 17 * mm
WIDTH = A4[0] - 2 * MARGIN

BODY = ParagraphStyle("body", fontName=REGULAR, fontSize=9, leading=14, textColor=INK)
TITLE = ParagraphStyle("title", BODY, fontName=BOLD, fontSize=19, leading=24)
LONG_TITLE = ParagraphStyle("long title", TITLE, fontSize=13, leading=17)
PERIOD = ParagraphStyle("period", BODY, fontSize=13, leading=19, textColor=BRAND)
HEADING = ParagraphStyle(
    "heading", BODY, fontName=BOLD, fontSize=10.5, textColor=BRAND, spaceBefore=17, spaceAfter=3
)
CELL = ParagraphStyle("cell", BODY, fontSize=7.5, leading=10)
SMALL = ParagraphStyle("small", CELL, fontSize=7, leading=9.5, textColor=MUTED)
TERM = ParagraphStyle("term", SMALL, textColor=INK)
CAPTION = ParagraphStyle("caption", CELL, leading=10.5, textColor=MUTED, spaceAfter=4)
FIGURE = ParagraphStyle("figure", BODY, fontName=BOLD, fontSize=13, leading=17)
FIRM = ParagraphStyle("firm", BODY, fontName=BOLD, leading=11, textColor=BRAND)
PROSE = ParagraphStyle("prose", BODY, spaceAfter=5)
LONG_FIRM = ParagraphStyle("long firm", FIRM, fontSize=7.5, leading=9.5)
