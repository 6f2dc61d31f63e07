"""Writes SMS texts of one or two segments."""

import unicodedata

from sunwarden.assets.models import Plant
from sunwarden.notifications.alarm_summaries import AlarmSummary

# GSM 03.38. One character outside it puts the whole text into UCS-2, at under half the room.
GSM = set(
    "@£$¥èéùìòÇ\nØøÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?¡"
    "ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
GSM_DOUBLE = set("^{}\\[~]|€")
# Two segments of 153 or 67, less one for a pair that may not be split between them.
GSM_ROOM, UCS2_ROOM = 305, 133
MAX_NAME_LENGTH = 40
_LOOKALIKES = str.maketrans("“”„‘’–—−łŁđĐı", '"""\'\'---lLdDi')


def render_alarms(plant: Plant, summaries: list[AlarmSummary], link: str, footer: str = "") -> str:
    """Write an SMS with as many incidents as fit, then their costs.

    The link is left out only if no incident fits beside it.
    """
    head = shortened(plant.name, MAX_NAME_LENGTH)
    for tail in (f"\n{link}" * summaries[0].is_open, ""):
        for shown in range(min(len(summaries), 4), 0, -1):
            rest = f"\n+{len(summaries) - shown} more" * (len(summaries) > shown)
            for with_cost in (True, False):
                body = "\n".join(_describe(summary, with_cost) for summary in summaries[:shown])
                if fits(text := plain(f"{head}: {body}{rest}") + tail + footer):
                    return text
    text = plain(f"{head}: {_describe(summaries[0], False)}")
    while not fits(text + footer):
        text = text[:-1]
    return text + footer


def plain(text: str) -> str:
    """Drop the accents that GSM lacks, if that makes the whole text GSM."""

    def bare(character: str) -> str:
        if character in GSM or character in GSM_DOUBLE:
            return character
        return "".join(
            c for c in unicodedata.normalize("NFKD", character) if not unicodedata.combining(c)
        )

    simpler = "".join(map(bare, text.translate(_LOOKALIKES)))
    return simpler if set(simpler) <= GSM | GSM_DOUBLE else text


def fits(text: str) -> bool:
    """Tell whether a text fits into two segments."""
    if set(text) <= GSM | GSM_DOUBLE:
        return len(text) + sum(character in GSM_DOUBLE for character in text) <= GSM_ROOM
    return len(text.encode("utf-16-le")) // 2 <= UCS2_ROOM


def _describe(summary: AlarmSummary, with_cost: bool) -> str:
    limit = 2 * MAX_NAME_LENGTH
    what = summary.what if len(summary.what) <= limit else f"...{summary.what[-limit:]}"
    since = f" since {summary.short_since}" * summary.is_open
    cost = f", {summary.cost}" if with_cost and summary.cost else ""
    return f"{summary.state.upper()} {what}{since}{cost}"


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 3]}..."
