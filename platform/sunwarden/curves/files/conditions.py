"""What a file says about a curve, beside its points."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta, timezone
from typing import Self

import numpy as np

from sunwarden.curves.files.settings import Setting
from sunwarden.curves.files.sheet import number_in
from sunwarden.curves.files.units import AREA_FACTORS, IRRADIANCE_FACTORS, unit_of
from sunwarden.curves.files.vocabulary import Meaning, Rank
from sunwarden.sources.columns.units import conversion, fits
from sunwarden.sources.timestamps.stamp_text import ABSENT, SERIAL_OF_EPOCH, read_stamp
from sunwarden.tables.cells import BLANKS, Kind, kind_of
from sunwarden.utils.names import MAX_NAME_LENGTH, printable
from sunwarden_kernels.glossary import DAY, Quantity

IRRADIANCES, TEMPERATURES, COUNTS = (0, 2000), (-50, 110), (1, 1000)
_LIMITS = {
    Meaning.IRRADIANCE: (-20, IRRADIANCES[1]),
    Meaning.TEMPERATURE: TEMPERATURES,
    Meaning.AREA: (1e-4, 1e5),
}
_FACTORS = {Meaning.IRRADIANCE: IRRADIANCE_FACTORS, Meaning.AREA: AREA_FACTORS}
_MAX_SUNS = 2
# In days since 1970: from 1990 to 2060.
_COUNTED_DAYS = (7305, 32872)


@dataclass(frozen=True)
class CurveConditions:
    """The label, time, weather and module that a file gives a curve.

    `stamp` is the time as written, since its order of day and month may be open. `area` is one
    cell's, in cm².
    """

    label: str = ""
    stamp: str = ""
    irradiance: float | None = None
    temperature: float | None = None
    area: float | None = None
    module: str | None = None
    modules: int | None = None
    strings: int | None = None
    notes: tuple[str, ...] = field(default=())

    def over(self, general: Self) -> Self:
        values = {name: value for name, value in vars(self).items() if value not in (None, "", ())}
        values["notes"] = tuple(dict.fromkeys(general.notes + self.notes))
        return replace(general, **values)

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=self.notes + notes)

    @property
    def has_time_of_day(self) -> bool:
        return bool(self.moments()) and read_stamp(self.stamp).seconds != ABSENT

    def days(self) -> list[date | None]:
        """What the stamp's date is with the day first, and with the month first."""
        stamp = read_stamp(self.stamp)
        numbers = stamp[:2] if max(stamp[:2]) != ABSENT else [stamp.year_first] * 2
        return [None if day == ABSENT else date(1970, 1, 1) + timedelta(day) for day in numbers]

    def moments(self) -> list[datetime]:
        """Each time that the stamp can mean. A date alone stands for its noon."""
        stamp = read_stamp(self.stamp)
        zone = None if stamp.offset == ABSENT else timezone(timedelta(seconds=stamp.offset))
        clock = timedelta(hours=12) if stamp.seconds == ABSENT else timedelta(seconds=stamp.seconds)
        return [
            datetime.combine(day, time(), zone) + clock for day in dict.fromkeys(self.days()) if day
        ]


class _UnusableError(ValueError):
    """The message says what is wrong with a value."""


def conditions_from(settings: Iterable[Setting]) -> CurveConditions:
    """Turn named values into a curve's conditions.

    Of several values for one thing, the first with the highest rank holds.
    """
    by_meaning: dict[Meaning | None, list[Setting]] = defaultdict(list)
    for setting in sorted(settings, key=lambda setting: -setting.name.rank):
        text = printable(" ".join(unicodedata.normalize("NFC", setting.text).split()))
        meaning = setting.name.meaning
        if meaning is Meaning.MODULE and (len(text) <= 4 or kind_of(text) is not Kind.TEXT):
            meaning = Meaning.LABEL
        if text.lower() not in BLANKS:
            by_meaning[meaning].append(setting._replace(text=text[:MAX_NAME_LENGTH]))
    notes: list[str] = []
    return CurveConditions(
        label=_label(by_meaning[Meaning.LABEL]),
        stamp=_stamp(by_meaning[Meaning.TIME]),
        irradiance=_measure(by_meaning, Meaning.IRRADIANCE, notes),
        temperature=_measure(by_meaning, Meaning.TEMPERATURE, notes),
        area=_measure(by_meaning, Meaning.AREA, notes),
        module=next((setting.text for setting in by_meaning[Meaning.MODULE]), None),
        modules=_count(by_meaning[Meaning.MODULES]),
        strings=_count(by_meaning[Meaning.STRINGS]),
        notes=tuple(notes),
    )


def _label(settings: list[Setting]) -> str:
    parts: dict[str, str] = {}
    for setting in _without_doubtful(settings):
        parts.setdefault(setting.name.text, setting.text)
    return " ".join(parts.values())[:MAX_NAME_LENGTH]


def _without_doubtful(settings: list[Setting]) -> list[Setting]:
    return [setting for setting in settings if setting.name.rank > Rank.DOUBTFUL] or settings


def _count(settings: list[Setting]) -> int | None:
    numbers = (parsed[0] for setting in settings if (parsed := number_in(setting.text)))
    return next((int(n) for n in numbers if n.is_integer() and COUNTS[0] <= n <= COUNTS[1]), None)


def _stamp(settings: list[Setting]) -> str:
    """The date and the time of day may be given apart."""
    written = [setting._replace(text=_written_time(setting)) for setting in settings]
    dates = [setting for setting in written if read_stamp(setting.text).has_date]
    clocks = [s for s in written if s not in dates and read_stamp(s.text).seconds != ABSENT]
    if not dates:
        return next((clock.text for clock in clocks if clock in settings), "")
    if read_stamp(dates[0].text).seconds != ABSENT:
        return dates[0].text
    fitting = [s for s in _without_doubtful([dates[0], *clocks]) if s in clocks]
    return f"{dates[0].text} {fitting[0].text}" if fitting else dates[0].text


def _written_time(setting: Setting) -> str:
    """A number may be a spreadsheet's serial or share of a day, or the seconds since 1970."""
    if kind_of(setting.text) is not Kind.NUMBER or not (parsed := number_in(setting.text)):
        return setting.text
    number, epoch = parsed[0], datetime(1970, 1, 1)
    if 0 < number < 1 and not parsed[1]:
        return f"{epoch + timedelta(seconds=round(number * DAY)):%H:%M:%S}"
    # A whole number under `Time` is as likely to count the seconds of the day.
    is_date = bool(re.search(r"(?i)dat|fecha|stamp|日期", setting.name.text))
    serial = "%Y-%m-%d %H:%M:%S" if number % 1 else "%Y-%m-%d" * is_date
    in_utc = [(number / DAY / ticks, "%Y-%m-%d %H:%M:%SZ") for ticks in (1, 1000)]
    for days, form in [(number - SERIAL_OF_EPOCH, serial), *in_utc]:
        if _COUNTED_DAYS[0] <= days < _COUNTED_DAYS[1]:
            return (epoch + timedelta(seconds=round(days * DAY))).strftime(form)
    return setting.text


def _measure(
    by_meaning: dict[Meaning | None, list[Setting]], meaning: Meaning, notes: list[str]
) -> float | None:
    what = meaning.name.lower()
    tried = set()
    settings = by_meaning[meaning]
    if meaning is Meaning.IRRADIANCE:
        # A negative one is a sensor's offset in the dark, if there is no other.
        settings = sorted(settings, key=lambda setting: setting.text.startswith(("-", "−")))
    for name, text, _ in settings:
        if name in tried or not (parsed := number_in(text)):
            continue
        tried.add(name)
        beside = re.split(r"(?<=\S) ?[(\[]|[±@,]|\+/?-| / | at ", parsed[1])[0].strip("[]()*. ")
        unit = unit_of(beside) or beside or name.unit
        try:
            value = _in_own_unit(parsed[0], unit, meaning, text)
        except _UnusableError as error:
            notes.append(f"The {what} {text!r} under {name.text!r} {error}, and was left out.")
            continue
        if name.rank is Rank.DOUBTFUL:
            notes.append(f"The file's {what} is {name.text!r}, which may not be the module's.")
        return value
    return None


def _in_own_unit(value: float, unit: str | None, meaning: Meaning, text: str) -> float:
    if meaning is Meaning.IRRADIANCE and unit in (None, "W/m2"):
        if re.match(r"1[.,]\d{3}\b(?![.,])", text):
            value *= 1000
        elif not unit and 0 < abs(value) < _MAX_SUNS:
            raise _UnusableError("needs a unit, such as suns or W/m2")
    if unit and meaning is Meaning.TEMPERATURE and fits(unit, Quantity.MODULE_TEMPERATURE):
        conversion(unit, Quantity.MODULE_TEMPERATURE).apply(converted := np.array([value]))
        value = float(converted[0])
    elif unit in (factors := _FACTORS.get(meaning, {})):
        value *= factors[unit]
    elif unit and (unit, meaning) != ("°", Meaning.TEMPERATURE):
        raise _UnusableError(f"has the unknown unit {unit!r}")
    if not _LIMITS[meaning][0] <= value <= _LIMITS[meaning][1]:
        raise _UnusableError("is impossible")
    return round(value, 6)
