"""Finds the device of a file that has one device's readings, in its title or its name."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePath

from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.channel_names import DEVICE, PLANT, ChannelPattern
from sunwarden.sources.columns.site_equipment import (
    BATTERY,
    battery_of,
    is_of_the_site,
    is_proposed_battery,
)
from sunwarden.sources.timestamps.titles import without_dates
from sunwarden.tables.cells import BLANKS
from sunwarden.utils.names import MAX_NAME_LENGTH, printable

# The cells of each row above the header.
Title = Sequence[Sequence[str]]

_INVERTER = "inverter|inversor|inv|wechselrichter|wr|onduleur|omvormer"
_DEVICE = f"(?:{_INVERTER}|device|gerät|geräte|dispositivo)"
_SERIAL = r"s/?n|serial(?: ?(?:number|no\.?))?|seriennummer|n[uú]mero de s[eé]rie"
_NAME_LABEL = re.compile(rf"(?i){_DEVICE}[ _]?(?:name|id)?|设备名称")
_DEVICE_SERIAL_LABEL = re.compile(rf"(?i){_DEVICE}[ _]?(?:{_SERIAL})")
_SERIAL_LABEL = re.compile(_SERIAL, re.IGNORECASE)
_NUMBERED = re.compile(
    rf"(?i)(?<![a-z])(?:{_INVERTER})(?:[ _#-]?\d{{1,3}}|[ _#-](?:(?-i:[A-Z])|[a-z](?=[\W_]*$)))"
    r"(?![a-z\d]|[ _-]?(?:min|kw|days?\b))"
)
_WORD = re.compile(r"\d+|[^\W\d_]+")
# What is in an export's name besides its device: periods, copies' numbers, and the usual words.
_NOT_A_DEVICE = re.compile(
    r"""(?ix) \(\d+\) | (?<![^\W_]) (?:
        (?:19|20)\d\d(?:[-_.]?[01]\d)? | \d\d-\d\d-\d\d | q[1-4] | \d+\ ?min | v\d+
      | (?:exports?|data|daten|datos|logs?|report|readings|history|upload|download|file|copy|part
          |daily|monthly|yearly|day|week|month|year|power|energy|yield|production|the\ body)\d*
      | jan(?:uary?)? | feb(?:ruary?)? | mar(?:ch)? | märz | apr(?:il)? | ma[iy] | jun[ei]?
      | jul[iy]? | aug(?:ust)? | sep(?:t|tember)? | o[ck]t(?:ober)?
      | nov(?:ember)? | de[cz](?:ember)?
    ) (?![^\W_])"""
)


def stated_device(title: Title, file: str) -> str | None:
    """Return what plainly names a device: `Inverter: Roof` in the title, or `INV2` in the name."""
    lines = "\n".join(" ".join(cells) for cells in title)
    return (
        _only(_NUMBERED.findall(_stem(file)))
        or _labelled(title, _NAME_LABEL)
        or _labelled(title, _DEVICE_SERIAL_LABEL)
        or _only(_NUMBERED.findall(without_dates(lines)))
    )


def guessed_device(title: Title, file: str) -> str | None:
    """Return the likeliest name, for a file that is known to be one device's."""
    rest = " ".join(re.sub(r"(?<![^\W_])[-_.]|[-_.](?![^\W_])", " ", _plain_stem(file)).split())
    is_name = rest and not re.fullmatch(r"[\d _.-]{1,6}", rest)
    named = stated_device(title, file) or _labelled(title, _SERIAL_LABEL)
    return named or (_only([rest]) if is_name else None)


def known_device(title: Title, file: str, devices: Mapping[str, str]) -> str | None:
    """Return the one device that the file's name, or else its title, calls by a known name.

    `devices` maps each of their names to the device's own.
    """
    by_words = {name_words(name): device for name, device in devices.items()}
    for text in (_stem(file), without_dates(" | ".join(" ".join(cells) for cells in title))):
        words = name_words(text)
        found = [
            name
            for name in by_words
            # A short name, such as A or 12, is in many a text by chance.
            if name and (name == words or (_is_telling(name) and f" {name} " in f" {words} "))
        ]
        longest = (n for n in found if not any(f" {n} " in f" {o} " for o in found if o != n))
        if len(named := {by_words[name] for name in longest}) == 1:
            return named.pop()
    return None


def name_words(name: str) -> str:
    """Spell a name so that `WR_01` and `wr 1` are the same."""
    return " ".join(word.lstrip("0") or "0" for word in _WORD.findall(name.casefold()))


def owners_of(patterns: Iterable[ChannelPattern]) -> set[str]:
    """Return the topmost equipment of these channels. What is the site's, or a battery's, is not
    counted."""
    return {p.path[0] for p in patterns if not (is_of_the_site(p) or is_proposed_battery(p))}


def of_equipment(pattern: ChannelPattern, equipment: str | None) -> ChannelPattern:
    """Return the channel as it is in a file that is all of that equipment."""
    if equipment and equipment.lower() != PLANT and pattern.path == (BATTERY,):
        return replace(pattern, path=(battery_of(equipment.replace("/", "-")),))
    if not equipment or not (pattern.needs_device or owners_of([pattern])):
        return pattern
    top, *below = pattern.path
    path = [top if pattern.needs_device else DEVICE, *below]
    named = "/".join(path).replace(DEVICE, PLANT if equipment.lower() == PLANT else equipment)
    return replace(pattern, path=tuple(named.split("/")))


def _is_telling(words: str) -> bool:
    bare = words.replace(" ", "")
    return len(bare) >= (7 if bare.isdigit() else 3 if bare.isalpha() else 2)


def _stem(file: str) -> str:
    return without_dates(re.sub(r"(?i)(?:\.[a-z]\w{1,6}){1,2}$", "", PurePath(file).name))


def _plain_stem(file: str) -> str:
    return _NOT_A_DEVICE.sub(" ", _stem(file))


def _labelled(title: Title, label: re.Pattern[str]) -> str | None:
    values = []
    for cells in title:
        parts = [p.strip(" #\t") for cell in cells for p in re.split("[:=：]", cell, maxsplit=1)]
        values += [value for key, value in pairwise(filter(None, parts)) if label.fullmatch(key)]
    return _only(values)


def _only(names: list[str]) -> str | None:
    """A title that names several devices is that of the whole plant's file."""
    distinct = {name_words(name): name for name in names if name.lower() not in BLANKS}
    if len(distinct) != 1 or re.search("[,;{}]", name := distinct.popitem()[1]):
        return None
    is_total = name.lower() in (*vocabulary.TOTALS, "all")
    return None if is_total else printable(name).replace("/", "-")[:MAX_NAME_LENGTH]
