"""Numbers, dates and lists in the language that is active, which a report sets for its own time."""

from collections.abc import Sequence
from datetime import date, datetime
from functools import cache

from babel import Locale
from babel.dates import format_date
from babel.lists import format_list
from babel.numbers import get_decimal_symbol, get_group_symbol
from django.utils.translation import get_language, pgettext

from sunwarden.reports import formatting
from sunwarden.reports.formatting import DASH, SPACE, Figure
from sunwarden.reports.models import Language

_LOCALES = {Language.EN: "en", Language.PT: "pt_PT"}


def language() -> Language:
    return Language((get_language() or Language.EN).partition("-")[0])


def number(figure: Figure, form: str) -> str:
    """Format a figure by Python's `form`, with the language's separators."""
    return formatting.number(figure, form).translate(_separators(_locale()))


def amount(figure: Figure, form: str, unit: str) -> str:
    text = number(figure, form)
    return f"{text}{SPACE}{unit}" if unit and text != DASH else text


def whole(count: int) -> str:
    return number(count, ",")


def listed(items: Sequence[str]) -> str:
    """Such as "A, B and C"."""
    # American English would put a comma before "and".
    return format_list(items, locale="en_GB" if language() is Language.EN else _locale())


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def day_text(day: date) -> str:
    return _dated(day, pgettext("date pattern", "d MMMM y"))


def day_of_year_text(day: date) -> str:
    return _dated(day, pgettext("date pattern", "d MMMM"))


def month_text(day: date) -> str:
    return _dated(day, pgettext("date pattern", "MMMM y"))


def short_month_text(day: date) -> str:
    return _dated(day, pgettext("date pattern", "MMM y"))


def axis_month_text(day: date) -> str:
    return _dated(day, pgettext("date pattern", "MMM yy"))


def short_day_of_year_text(day: date) -> str:
    return _dated(day, pgettext("date pattern", "d MMM"))


def short_day_text(day: date) -> str:
    """Write a day for a table's cell. A moment has its time in place of its year."""
    if isinstance(day, datetime):
        text = f"{short_day_of_year_text(day)} {day:%H:%M}"
    else:
        text = _dated(day, pgettext("date pattern", "d MMM y"))
    return text.replace(" ", SPACE)


def _dated(day: date, pattern: str) -> str:
    return format_date(day, pattern, _locale())


def _locale() -> Locale:
    return _parsed(_LOCALES[language()])


@cache
def _parsed(name: str) -> Locale:
    return Locale.parse(name)


@cache
def _separators(locale: Locale) -> dict[int, str]:
    return {ord(","): get_group_symbol(locale), ord("."): get_decimal_symbol(locale)}
