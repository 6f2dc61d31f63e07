"""How a report writes numbers and counts."""

from sunwarden.utils.spreadsheets import is_blank

DASH = "–"


def number(figure: float | None, form: str) -> str:
    """`form` is Python's. What rounds to nothing has no sign."""
    if figure is None or is_blank(figure):
        return DASH
    text = format(figure, form)
    if not any(digit in text for digit in "123456789"):
        text = text.lstrip("+-")
    return text.replace("-", "−").replace("%", "\N{NO-BREAK SPACE}%")


def amount(figure: float | None, form: str, unit: str) -> str:
    text = number(figure, form)
    return f"{text}\N{NO-BREAK SPACE}{unit}" if unit and text != DASH else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def headed(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label
