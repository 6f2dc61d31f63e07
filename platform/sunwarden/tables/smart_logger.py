"""The files of Huawei's SmartLogger, which have a section with its own header for each device."""

import re

from sunwarden.errors import InputError

_START = re.compile(r'(?m)^\s*"?#SmartLogger\w* ESN')
_DEVICE = re.compile(r"#(\S+) +ESN")
_UNITS = {"upv": "V", "ipv": "A", "pac": "kW", "eac": "kWh", "e-day": "kWh", "e-total": "kWh"}
_UNITS |= {"uac": "V", "temp": "°C"}


def is_smart_logger(head: str) -> bool:
    return bool(_START.search(head))


def smart_logger_rows(name: str, lines: list[list[str]]) -> tuple[list[list[str]], list[str]]:
    """Return the file as a table with a row per inverter and a row of units, and any warnings.

    `lines` are its lines' cells. A reading keeps the number of its row.
    """
    device, names = "", list[str]()
    header = {"Time": None, "Inverter": None}
    rows, others = list[dict[str, str]](), dict[str, None]()
    for cells in lines:
        first, row = cells[0] if cells else "", {}
        if heading := _DEVICE.match(first):
            device, names = heading[1], []
        elif not device.upper().startswith("INV"):
            others |= dict.fromkeys([device] if device and first else [])
        elif first.startswith("#") and not names:
            # A program that changes the separator may leave this line alone, as a comment.
            names = ["Time", *";".join(cells).split(";")[1:]]
            header |= dict.fromkeys(filter(None, names))
        elif any(cells) and not first.startswith("#"):
            # A row that was cut off stays as one without a time, and so is reported.
            is_whole = names and len(cells) >= len(list(filter(None, names)))
            row = dict(zip(names, cells, strict=False)) if is_whole else {"Time": "?"}
            row["Inverter"] = device
        rows.append(row)
    if not any(len(row) > 2 for row in rows):
        raise InputError(f"{name} is a SmartLogger's file with no readings of an inverter.")
    table = [[row.get(column, "") for column in header] if row else [] for row in rows]
    units = [_UNITS.get(column.lower().rstrip("0123456789"), "") for column in header]
    # They take the place of the first section's heading and header.
    start = next(place for place, row in enumerate(rows) if row)
    table[max(start - 2, 0) : start] = [list(header), units]
    warning = f"Only inverters are read from a SmartLogger's file, and not {', '.join(others)}."
    return table, [warning] if others else []
