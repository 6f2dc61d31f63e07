"""How the reports and the console write numbers."""

from sunwarden.utils.spreadsheets import is_blank

DASH, SPACE = "–", "\N{NO-BREAK SPACE}"
# A template passes an empty text for a value that is missing.
Figure = float | str | None


def number(figure: Figure, form: str) -> str:
    """Format a figure by Python's `form`. A zero has no sign, and an unknown is a dash."""
    if isinstance(figure, str) or is_blank(figure):
        return DASH
    text = format(figure, form)
    if not any(digit in text for digit in "123456789"):
        text = text.lstrip("+-")
    return text.replace("-", "−").replace("%", f"{SPACE}%")


def amount(figure: Figure, form: str, unit: str) -> str:
    text = number(figure, form)
    return f"{text}{SPACE}{unit}" if unit and text != DASH else text


def headed(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label
