"""The demo's letterhead, and a commentary for its latest report."""

import io
from datetime import datetime

from sunwarden.assets.models import Portfolio
from sunwarden.demo.staff import DESK
from sunwarden.reports.commentaries import save_commentary
from sunwarden.reports.letterheads import save_letterhead
from sunwarden.reports.models import Letterhead, ReportPeriod, plants_of
from sunwarden.reports.periods import Period

FIRM = "Demo O&M (simulated)"
COMMENTARY = (
    "These plants and their faults are simulated. This is where the operator tells the owner what "
    "the figures cannot: why a repair took as long as it did, and what is planned for next month."
)


def add_letterhead_and_commentary(portfolio: Portfolio, now: datetime) -> None:
    """Add them once, so that a visitor's changes outlast a restart."""
    if not Letterhead.objects.exists():
        save_letterhead({"name": FIRM, "logo": _logo()})
        month = Period.last_whole(ReportPeriod.MONTH, plants_of(portfolio), now)
        save_commentary(portfolio, month, COMMENTARY, DESK.email, now)


def _logo() -> bytes:
    """Draw a sun behind a module."""
    from PIL import Image, ImageDraw

    pen = ImageDraw.Draw(image := Image.new("RGB", (360, 300), "white"))
    pen.ellipse((130, 0, 330, 200), fill="#f5a81c")
    pen.polygon([(60, 140), (300, 140), (240, 299), (0, 299)], "#14507a", "white", 8)
    image.save(content := io.BytesIO(), "PNG")
    return content.getvalue()
