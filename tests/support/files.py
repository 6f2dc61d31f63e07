"""Files for tests: small made-up exports, and the real ones where they are at hand."""

import math
from datetime import datetime, timedelta
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
REFERENCE = Path(__file__).resolve().parents[1] / "reference"
CASES = REFERENCE.with_name("cases")


def real_file(name):
    if not (path := SHARED_DATA / name).exists():
        pytest.skip(f"The public data file {name} is not beside this clone.")
    return path


def bell(moment):
    """A clear June day in Portugal: 0 outside 06:00 to 19:00 UTC, and 1 at 12:30."""
    hour = moment.hour + moment.minute / 60
    return max(math.sin((hour - 6) / 13 * math.pi), 0) if 6 < hour < 19 else 0


def table(columns, start="2024-06-01", days=1, minutes=15):
    """CSV text. Each column is a function of the time, which gives None for a blank."""
    lines = [",".join(["time", *columns])]
    for number in range(round(days * 1440 / minutes)):
        moment = datetime.fromisoformat(start) + timedelta(minutes=number * minutes)
        cells = [value(moment) for value in columns.values()]
        cells = ["" if cell is None else f"{cell:.10g}" for cell in cells]
        lines.append(",".join([f"{moment:%Y-%m-%d %H:%M}", *cells]))
    return "\n".join(lines) + "\n"


def between(first, last, level):
    """A little uneven, so that it is not frozen; each half hour's mean is `level`."""
    return lambda t: level * (1 + (0.01 if t.minute % 30 else -0.01)) * (first <= t.hour < last)


def daily(column, start, end, share, days=("00", "99")):
    """The column with only `share` left between those clock times, on each of those days."""
    return lambda t: (
        column(t)
        * (share if start <= f"{t:%H:%M}" < end and days[0] <= f"{t:%m-%d}" < days[1] else 1)
    )


def producing(peak, *faults):
    """A column for `table`. A fault is its start, its end, and the share that is left."""

    def value(moment):
        shares = [share for start, end, share in faults if start <= f"{moment:%m-%d %H:%M}" < end]
        return None if None in shares else round(peak * bell(moment) * math.prod(shares), 4)

    return value


def pvsyst(unit, output, hours=1, days=365):
    """A simulation of a plant that always gives the same."""
    times = (datetime(1990, 1, 1) + timedelta(hours=hour) for hour in range(0, days * 24, hours))
    head = f"PVSYST 7.4.5\nProject;Hill.PRJ\n\ndate;GlobInc;E_Grid\n;W/m²;{unit}\n\n"
    return head + "".join(f"{time:%d/%m/%y %H:%M};100;{output}\n" for time in times)
