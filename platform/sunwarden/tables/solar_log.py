"""Solar-Log's script files, which have a line for each time and a block in it for each device."""

import re
from collections import defaultdict
from itertools import pairwise

from sunwarden.errors import InputError

_START = re.compile(r'\s*"?(?:m\[mi|da\[dx|(?P<long>mo\[mx|ye\[yx))\+\+\]\s*=')
# A record that a power cut broke off has no closing quote, and the next may follow in its line.
_RECORD = re.compile(
    r'\[\w\w\+\+\]\s*=\s*"+(\d\d)\.(\d\d)\.(\d\d|\d{4})( \d\d?:\d\d(?::\d\d)?)?\|([-\d.;| ]*)"'
)
_SETTINGS = re.compile(r"\s*var (?:AnlagenKWP|Datum|Boot|Serialnr)\b")
_SENSOR = ("poa_irradiance [W/m2]", "module_temperature [°C]", "air_temperature [°C]")


def is_solar_log(head: str) -> bool:
    return bool(_START.match(head) or _SETTINGS.match(head))


def solar_log_rows(name: str, text: str) -> list[list[str]]:
    """Return the file as a table whose headers are channels."""
    if not (start := _START.match(text)) or start["long"]:
        raise InputError(
            f"{name} has Solar-Log's settings, or its sums of months or years. Give its readings: "
            "min_day.js, a day's minYYMMDD.js, or days_hist.js."
        )
    records: list[tuple[str, list[list[str]]]] = []
    for line in text.splitlines():
        found = [
            (f"{('20' + year)[-4:]}-{month}-{day}{time}", blocks)
            for day, month, year, time, blocks in _RECORD.findall(line)
        ]
        # A line that is no record stays as a row without a time, and so is reported.
        records += [(t, [b.split(";") for b in blocks.split("|")]) for t, blocks in found] or [
            ("?" * bool(line.strip()), [])
        ]
    if not any(blocks for _, blocks in records):
        raise InputError(f"{name} begins as Solar-Log's files do, but has no whole line.")
    names = _column_names(records, is_daily="da[" in start[0])
    header = list(dict.fromkeys(name for block in names.values() for name in block))
    rows = [["time", *header]]
    for time, blocks in records:
        cells = {
            name: cell
            for number, block in enumerate(blocks, 1)
            for name, cell in zip(names[number, len(block)], block, strict=True)
        }
        rows.append([time, *(cells.get(name, "") for name in header)])
    return rows


def _column_names(
    records: list[tuple[str, list[list[str]]]], *, is_daily: bool
) -> dict[tuple[int, int], list[str]]:
    """By a device's number and the length of its block, which changes when it is replaced."""
    blocks = defaultdict[tuple[int, int], list[list[str]]](list)
    for _, of_record in sorted(records):
        for number, block in enumerate(of_record, 1):
            blocks[number, len(block)].append(block)
    names = {}
    for (number, length), of_device in sorted(blocks.items()):
        known = (
            [f"INV{number}.energy [Wh]", f"INV{number} peak [W]"]
            if is_daily
            else _minute_names(number, of_device)
        )
        others = [f"Device {number} value {place}" for place in range(len(known) + 1, length + 1)]
        names[number, length] = [*known, *others][:length]
    return names


def _minute_names(number: int, blocks: list[list[str]]) -> list[str]:
    """An inverter has Pac, each input's Pdc, the day's yield, each input's Udc, and maybe °C."""
    length, inverter = len(blocks[0]), f"INV{number}"
    if length < 3:
        # It may be measuring consumption.
        return [f"Device {number} [W]", f"Device {number} today [Wh]"]
    if length == 4 and _keeps_falling([block[2] for block in blocks]):
        return [f"Sensor{number}.{quantity}" for quantity in _SENSOR]
    count = max(length // 2 - 1, 1)
    inputs = [inverter] if count == 1 else [f"{inverter}/PV{n + 1}" for n in range(count)]
    return [
        f"{inverter}.ac_power [W]",
        *(f"{each}.dc_power [W]" for each in inputs),
        f"{inverter}.energy_today [Wh]",
        *(f"{each}.dc_voltage [V]" for each in inputs),
        f"{inverter} temperature [°C]",
    ]


def _keeps_falling(cells: list[str]) -> bool:
    """Where an inverter has the day's yield, a sensor has the temperature of the air."""
    values = [int(cell) for cell in cells if re.fullmatch(r"-?\d{1,9}", cell)]
    falls = sum(0 != later < earlier for earlier, later in pairwise(values))
    return falls > 1 and max(values) < 70
