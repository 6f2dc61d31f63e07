"""Sets any document on numbered A4 pages, under the firm's letterhead."""

import io
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial

from django.utils.translation import gettext as _
from reportlab.lib.colors import white
from reportlab.lib.pagesizes import A4
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate

from sunwarden.reports.locales import day_text, language
from sunwarden.reports.models import Letterhead
from sunwarden.reports.pdf import grids, style
from sunwarden.reports.pdf.fonts import REGULAR, load_fonts, paragraph

TOP, BOTTOM = A4[1] - 72, 52
# The height of the middle of the letterhead, and the box that a logo is fitted into.
HEAD, LOGO_WIDTH, LOGO_HEIGHT = A4[1] - 44, 120, 30
# ReportLab's fonts keep a place in their files, which threads would share.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Margins:
    """What stands above and below each page. `kind` is such as "Monthly report"."""

    kind: str
    subject: str
    period: str
    organization: str
    made_on: date
    letterhead: Letterhead

    @property
    def firm(self) -> str:
        return self.letterhead.name or self.organization


def build_pdf(margins: Margins, story: Callable[[], list[Flowable]]) -> bytes:
    """Make a document. `story` is called once the fonts are ready for this thread alone."""
    content = io.BytesIO()
    frame = Frame(style.MARGIN, BOTTOM, style.WIDTH, TOP - BOTTOM, 0, 0, 0, 0)
    with _one_at_a_time:
        load_fonts()
        BaseDocTemplate(
            content,
            pagesize=A4,
            pageTemplates=[PageTemplate(frames=[frame], onPage=partial(_draw_margins, margins))],
            title=f"{margins.subject}: {margins.period}",
            author=margins.firm,
            subject=margins.kind,
            creator="Sunwarden",
            lang=language().value,
            initialFontName=REGULAR,
        ).build(story(), canvasmaker=_PageCountCanvas)
    return content.getvalue()


class _PageCountCanvas(Canvas):
    """Each page refers to the count of pages, which is drawn once it is known."""

    def save(self) -> None:
        self.beginForm("pages")
        self.setFont(REGULAR, style.SMALL.fontSize)
        self.setFillColor(style.MUTED)
        self.drawString(0, 2, str(self.getPageNumber() - 1))
        self.endForm()
        super().save()


def _draw_margins(margins: Margins, canvas: Canvas, document: BaseDocTemplate) -> None:
    left, right = style.MARGIN, style.MARGIN + style.WIDTH
    canvas.saveState()
    what = f"{margins.kind} · {margins.period}"
    _draw_letterhead(margins, canvas, right - stringWidth(what, REGULAR, style.SMALL.fontSize) - 12)
    canvas.setFillColor(style.MUTED)
    canvas.setFont(REGULAR, style.SMALL.fontSize)
    canvas.drawRightString(right, HEAD - 3, what)
    canvas.setStrokeColor(style.RULE)
    canvas.line(left, 42, right, 42)
    # A letterhead names the firm already.
    has_letterhead = margins.letterhead.name or margins.letterhead.logo
    names = [grids.cut(name, 36) for name in (margins.subject, margins.firm)]
    names = [grids.cut(margins.subject, 70)] if has_letterhead else names
    made = _("Made on {day}").format(day=day_text(margins.made_on))
    footer = paragraph(" · ".join([*names, made]), style.SMALL)
    footer.drawOn(canvas, left, 37 - footer.wrap(style.WIDTH - 70, BOTTOM)[1])
    page = _("Page {number} of").format(number=canvas.getPageNumber())
    canvas.drawRightString(right - 5, 30, f"{page} ")
    canvas.translate(right - 5, 28)
    canvas.doForm("pages")
    canvas.restoreState()


def _draw_letterhead(margins: Margins, canvas: Canvas, right: float) -> None:
    """Draw the firm's logo and name, or the product's if the firm has given neither."""
    left, name = style.MARGIN, margins.firm
    if margins.letterhead.logo:
        logo = ImageReader(io.BytesIO(margins.letterhead.logo))
        across, down = logo.getSize()
        scale = min(LOGO_WIDTH / across, LOGO_HEIGHT / down)
        width, height = across * scale, down * scale
        canvas.drawImage(logo, left, HEAD - height / 2, width, height, mask="auto")
        left += width + 8
    elif not margins.letterhead.name:
        _draw_icon(canvas, left, HEAD - 7.5)
        left, name = left + 20, "Sunwarden"
    firm = paragraph(grids.cut(name, 100), style.FIRM if len(name) <= 45 else style.LONG_FIRM)
    firm.drawOn(canvas, left, HEAD - firm.wrap(right - left, LOGO_HEIGHT)[1] / 2)


def _draw_icon(canvas: Canvas, x: float, y: float) -> None:
    """The rising sun of the product's icon."""
    canvas.setFillColor(style.BRAND)
    canvas.roundRect(x, y, 15, 15, 3.3, stroke=0, fill=1)
    canvas.setFillColor(style.SUN)
    canvas.wedge(x + 3.3, y + 1.4, x + 11.7, y + 9.8, 0, 180, stroke=0, fill=1)
    canvas.setFillColor(white)
    canvas.rect(x + 2.6, y + 3.2, 9.8, 1.1, stroke=0, fill=1)
