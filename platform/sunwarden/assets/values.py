"""The kinds of value that users type, each with its check."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from difflib import get_close_matches
from enum import StrEnum
from functools import cache
from typing import Annotated, Literal
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
)

from sunwarden.errors import InputError
from sunwarden.sources.timestamps.zones import read_offset
from sunwarden.utils.names import clean_name, printable


def _name(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, str | int):
        return value
    try:
        return clean_name(str(value), "item")
    except InputError as error:
        raise ValueError(str(error).replace("The item's name", "it")) from error


def _line(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, str | int):
        return value
    lines = (" ".join(line.split()).rstrip(",") for line in str(value).splitlines())
    return printable(", ".join(filter(None, lines)))


@cache
def _zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in available_timezones() - {"localtime"}}


def zone_name(name: str) -> str:
    """Return a zone's IANA name, or `UTC+05:30` for a fixed offset that has none."""
    zones = _zones()
    if known := zones.get(name.strip().lower()):
        return known
    offset = re.fullmatch(r"(?:utc|gmt)?\s*([+-])0?(\d+?)(?::?00)?", name.strip().lower())
    # These zones' signs are the reverse of the usual ones.
    if offset and (known := zones.get(f"etc/gmt{'-' if offset[1] == '+' else '+'}{offset[2]}")):
        return known
    seconds = read_offset(name.strip())
    if seconds is not None and seconds % 900 == 0 and -12 * 3600 <= seconds <= 14 * 3600:
        return str(timezone(timedelta(seconds=seconds)))
    city = [key for key in sorted(zones) if key.endswith("/" + name.lower())]
    by_city = {key.rpartition("/")[2]: key for key in sorted(zones)}
    known_as = by_city | {key: key for key in zones}
    close = city or [known_as[each] for each in get_close_matches(name.lower(), known_as, n=1)]
    example = zones[close[0]] if close else "Europe/Lisbon"
    raise ValueError(f"{name!r} is no time zone; use a name such as {example!r}")


def _currency(code: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{3}", code):
        raise ValueError(f"{code!r} is no currency code; use three letters, such as 'EUR'")
    return code.upper()


def _phone(text: str) -> str:
    if re.fullmatch(r"\+[1-9][0-9]{6,14}", number := re.sub(r"[ ().-]", "", text)):
        return number
    raise ValueError(f"{text!r} is no number with its country's code, such as +351912345678")


def _email(text: str) -> str:
    local, _, domain = text.strip().rpartition("@")
    with suppress(UnicodeError):
        address = f"{local}@{domain.encode('idna').decode()}".lower()
        if re.fullmatch(
            r"[a-z0-9!#$%&'*+/=^_`{|}~.-]{1,64}@[a-z0-9]([a-z0-9.-]{0,250}[a-z0-9])?", address
        ):
            return address
    raise ValueError(f"{text!r} is no email address")


def _recipient(text: str) -> str:
    with suppress(ValueError):
        return _email(text) if "@" in text else _phone(text)
    raise ValueError(f"{text!r} is neither an email address nor a number such as +351912345678")


def snake_case(value: object) -> object:
    return value.strip().lower().replace(" ", "_") if isinstance(value, str) else value


def _hyphenated(value: object) -> object:
    return re.sub("[ _]", "-", value.strip().lower()) if isinstance(value, str) else value


def _no_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    return value


def _moment(value: object) -> date:
    if isinstance(value, str):
        form = date if len(value.strip()) == len("2024-06-01") else datetime
        with suppress(ValueError):
            value = form.fromisoformat(value.strip())
    if not isinstance(value, date) or not 1900 <= value.year < 2200:
        raise ValueError("give a date or a time, such as 2024-06-01 or 2024-06-01T08:00:00")
    return value


EmailAddress = Annotated[str, AfterValidator(_email)]
PhoneNumber = Annotated[str, AfterValidator(_phone)]
TimeZone = Annotated[str, AfterValidator(zone_name)]
Currency = Annotated[str, AfterValidator(_currency)]
Recipient = Annotated[str, AfterValidator(_recipient)]
Moment = Annotated[date, PlainValidator(_moment)]
Name = Annotated[str, BeforeValidator(_name)]
# Free text, such as an address. Its line breaks become commas.
Line = Annotated[str, Field(max_length=500), BeforeValidator(_line)]
Number = Annotated[float, BeforeValidator(_no_truth_value)]
Kilowatts = Annotated[Number, Field(gt=0, le=1e8)]
Count = Annotated[int, Field(ge=1, le=100_000_000), BeforeValidator(_no_truth_value)]
Price = Annotated[Number, Field(ge=0, le=1e6)]
Kind = Annotated[
    Literal[
        "inverter",
        "mppt",
        "combiner",
        "string",
        "module",
        "meter",
        "weather_station",
        "battery",
        "tracker",
    ],
    BeforeValidator(snake_case),
]
Role = Annotated[Literal["production", "grid", "load"], BeforeValidator(snake_case)]


class WeatherProvider(StrEnum):
    """The service from which a plant's weather is fetched."""

    OPEN_METEO = "open-meteo"
    NASA_POWER = "nasa-power"
    OFF = "off"


Provider = Annotated[Literal["open-meteo", "nasa-power", "off"], BeforeValidator(_hyphenated)]


class Spec(BaseModel):
    """The base of checked input: immutable, with no unknown keys, infinities or NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
