"""One table, written in random dialects, reads back equal."""

import csv
import datetime as dt
import gzip
import io
import random
from zoneinfo import ZoneInfo

import pytest

from sunwarden.tables import limits

from .reading import read_file

ZONE = ZoneInfo("Europe/Lisbon")
DEVICES = ("Süd 1", "Nord 2")
QUANTITIES = {"P": ("ac_power", "kW"), "Température": ("module_temperature", "°C")}
# Both run through a change of the clocks.
STARTS = (dt.datetime(2024, 3, 30, 21, tzinfo=dt.UTC), dt.datetime(2024, 10, 26, 21, tzinfo=dt.UTC))
TIME_FORMS = (
    ["%Y-%m-%d %H:%M:%S"],
    ["%Y-%m-%dT%H:%M:%S%z"],
    ["%d.%m.%y %H:%M"],
    ["%m/%d/%Y %I:%M %p"],
    ["%d %b %Y %H:%M"],
    ["%Y%m%d%H%M"],
    ["%d/%m/%Y", "%H:%M"],
)


def make_table(rng):
    start = rng.choice(STARTS)
    times = [start + dt.timedelta(minutes=30 * n) for n in range(16)]
    return times, {
        (time, device, name): None if rng.random() < 0.1 else rng.randint(-5000, 500_000) / 100
        for time in times
        for device in DEVICES
        for name in QUANTITIES
    }


def lay_out(rng, times, table, number):
    """The header, each row with its time, and the mapping."""
    columns = {name: f"{{device}}.{q} [{unit}]" for name, (q, unit) in QUANTITIES.items()}
    pairs = [(device, name) for device in DEVICES for name in QUANTITIES]
    match rng.choice(["wide", "device", "value"]):
        case "wide":
            header = [columns[name].format(device=device) for device, name in pairs]
            return header, [(t, [number(table[t, *p]) for p in pairs]) for t in times], {}
        case "device":
            rows = [
                (t, [device, *(number(table[t, device, name]) for name in QUANTITIES)])
                for t in times
                for device in DEVICES
            ]
            return ["Inverter", *QUANTITIES], rows, columns
    rows = [(t, [*pair, number(table[t, *pair])]) for pair in pairs for t in times]
    return ["Serial number", "Parameter", "Value"], rows, columns


def write(rng, times, table):
    mark, blank = rng.choice(".,"), rng.choice(["", "N/A", "--", "NaN"])
    group = rng.choice(["", "", " ", "'", "." if mark == "," else ","])

    def number(value):
        marks = {ord(","): group, ord("."): mark}
        return blank if value is None else f"{value:,.2f}".translate(marks)

    header, timed, columns = lay_out(rng, times, table, number)
    forms, order = rng.choice(TIME_FORMS), rng.choice([1, -1])
    rows = [[*(t.astimezone(ZONE).strftime(f) for f in forms), *cells] for t, cells in timed]
    rows = [["Date", "Time"][: len(forms)] + header, *rows[::order]]
    if rng.random() < 0.3:
        rows = [row[::-1] for row in rows]
    if rng.random() < 0.3:
        rows.insert(rng.randrange(1, len(rows)), rng.choice([[], [""] * len(rows[0])]))
    title = rng.choice([[], [["Export"], []], [["Plant:", "Hill"], ["From:", "2024-01-01"]]])
    footer = rng.choice([[], [[], ["End of export"]]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
    ).writerows([*title, *rows, *footer])
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(data) if rng.random() < 0.2 else data, columns


@pytest.mark.parametrize("seed", range(100))
def test_a_table_in_a_random_dialect_reads_back_equal(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(limits, "BLOCK_BYTES", rng.choice([701, 100_000]))
    times, table = make_table(rng)
    data, columns = write(rng, times, table)
    (tmp_path / "export").write_bytes(data)
    expected = {}
    for (time, device, name), value in table.items():
        if value is not None:
            channel = expected.setdefault(f"{device}.{QUANTITIES[name][0]}", {})
            channel[f"{time:%Y-%m-%d %H:%M}"] = value

    result = read_file(tmp_path / "export", ZONE.key, columns=columns)

    assert result.channels == expected
    assert result.reader.step_seconds == 1800
