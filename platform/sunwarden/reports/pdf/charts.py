"""Draws energy by period, and waterfalls."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from math import ceil, floor, log10
from typing import Literal

from django.utils.translation import gettext as _
from reportlab.graphics.shapes import Drawing, Line, Rect, String
from reportlab.lib.colors import Color
from reportlab.pdfbase.pdfmetrics import stringWidth

from sunwarden.performance.figures import Figures
from sunwarden.reports.formatting import DASH
from sunwarden.reports.locales import number
from sunwarden.reports.measures import BUDGET, COMPLETENESS, ENERGY
from sunwarden.reports.pdf import style
from sunwarden.reports.pdf.fonts import BOLD, REGULAR

# A period with less of its daylight logged is drawn pale.
COMPLETE = 0.9
AXIS, FOOT, HEAD, STEP_HEIGHT = 38, 14, 22, 14


class _Canvas:
    def __init__(self, height: float) -> None:
        self.drawing = Drawing(style.WIDTH, height, initialFontName=REGULAR)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        anchor: Literal["start", "middle", "end"] = "start",
        colour: Color = style.MUTED,
        font: str = REGULAR,
    ) -> None:
        self.drawing.add(
            String(x, y, text, textAnchor=anchor, fontName=font, fontSize=7, fillColor=colour)
        )

    def box(self, x: float, y: float, width: float, height: float, colour: Color) -> None:
        box = Rect(x, y, width, height)
        box.fillColor, box.strokeColor = colour, None
        self.drawing.add(box)

    def level(self, left: float, right: float, y: float, colour: Color, width: float) -> None:
        self.drawing.add(Line(left, y, right, y, strokeColor=colour, strokeWidth=width))


def energy_chart(
    periods: Sequence[tuple[str, Figures]], height: float, year_before: Sequence[Figures] = ()
) -> Drawing:
    """Draw each period's energy against its budget, and beside that of a year before if given."""
    canvas, slot = _Canvas(height), (style.WIDTH - AXIS) / len(periods)
    earlier = [ENERGY.of(figures) or 0 for figures in year_before]
    earlier = earlier if any(earlier) else []
    highest = max(each.of(period[1]) or 0 for period in periods for each in (ENERGY, BUDGET))
    highest = max([highest, *earlier])
    unit, size = ("MWh", 1000) if highest >= 10_000 else ("kWh", 1)
    ticks = _ticks(highest / size)
    scale = (height - FOOT - HEAD) / (ticks[-1] * size)
    canvas.text(AXIS - 6, height - 10, unit, "end")
    for tick in ticks:
        canvas.level(AXIS, style.WIDTH, y := FOOT + tick * size * scale, style.RULE, 0.5)
        canvas.text(AXIS - 6, y - 2.5, number(tick, ",g"), "end")
    legend = {ENERGY.label: style.SERIES}
    if earlier:
        legend[_("A year before")] = style.EARLIER_SERIES
    # Of the bar, in slots from the middle.
    left, width = (-0.14, 0.5) if earlier else (-0.33, 0.66)
    for place, (label, figures) in enumerate(periods):
        middle = AXIS + (place + 0.5) * slot
        canvas.text(middle, 3, label, "middle")
        if earlier:
            tall = max(earlier[place], 0) * scale
            canvas.box(middle - 0.38 * slot, FOOT, 0.22 * slot, tall, style.EARLIER_SERIES)
        if (kwh := ENERGY.of(figures)) is None:
            canvas.text(middle, FOOT + 3, DASH, "middle")
        else:
            colour = style.SERIES
            if (COMPLETENESS.of(figures) or 0) < COMPLETE:
                colour = legend[_("With gaps in the readings")] = style.PALE_SERIES
            canvas.box(middle + left * slot, FOOT, width * slot, max(kwh, 0) * scale, colour)
        if (budget := BUDGET.of(figures)) is not None:
            colour, y = legend.setdefault(BUDGET.label, style.ORANGE), FOOT + budget * scale
            canvas.level(middle - slot / 2, middle + slot / 2, y, colour, 1.6)
    _legend(canvas, legend, height - 10)
    return canvas.drawing


def waterfall_chart(steps: Sequence[tuple[str, float]]) -> Drawing:
    """Draw a waterfall.

    The first and the last are totals, and those between lead from one to the other.
    """
    steps = [steps[0], *(step for step in steps[1:-1] if abs(step[1]) >= 0.5), steps[-1]]
    levels = list(accumulate(step[1] for step in steps[:-1]))
    spans = [(0, levels[0]), *pairwise(levels), (0, steps[-1][1])]
    canvas = _Canvas(STEP_HEIGHT * len(steps) + 4)
    left = max(stringWidth(step[0], BOLD, 7) for step in steps) + 10
    scale = (style.WIDTH - left - 125) / max(*levels, steps[-1][1], 1)
    for place, ((name, kwh), span) in enumerate(zip(steps, spans, strict=True)):
        y, is_total = STEP_HEIGHT * (len(steps) - place - 1), place in (0, len(steps) - 1)
        low, high = sorted(max(end, 0) * scale for end in span)
        colour = style.SERIES if is_total else style.GREEN if kwh > 0 else style.ORANGE
        font, sign = (BOLD, "") if is_total else (REGULAR, "+")
        canvas.level(0, style.WIDTH, y, style.RULE, 0.4)
        canvas.box(left + low, y + 2.5, max(high - low, 0.6), STEP_HEIGHT - 5, colour)
        canvas.text(0, y + 4.5, name, "start", style.INK, font)
        energy = number(kwh, f"{sign},.0f")
        share = number(kwh / levels[0] if levels[0] else None, f"{sign}.1%")
        canvas.text(style.WIDTH - 48, y + 4.5, f"{energy} kWh", "end", style.INK, font)
        canvas.text(style.WIDTH, y + 4.5, share, "end", style.INK, font)
    return canvas.drawing


def _ticks(highest: float) -> list[float]:
    """Return an axis's ticks, from zero in five round steps at most."""
    highest = highest if highest > 0 else 1
    power = 10.0 ** floor(log10(highest / 5))
    step = next(power * n for n in (1, 2, 5, 10) if power * n * 5 >= highest)
    return [n * step for n in range(ceil(highest / step) + 1)]


def _legend(canvas: _Canvas, entries: Mapping[str, Color], y: float) -> None:
    right = style.WIDTH
    for label, colour in reversed(list(entries.items())):
        canvas.text(right, y, label, "end")
        right -= stringWidth(label, REGULAR, 7) + 12
        thickness = 1.6 if label == BUDGET.label else 6
        canvas.box(right, y + 2.5 - thickness / 2, 8, thickness, colour)
        right -= 12
