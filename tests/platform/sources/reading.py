"""Reads a file into plain dictionaries that tests can compare."""

import datetime as dt
import math
from dataclasses import dataclass

from sunwarden.sources.mapping import Mapping
from sunwarden.sources.reader import SourceReader


@dataclass
class Result:
    """`channels` has, for each channel, its readings by UTC time, as `2024-06-01 10:00`."""

    reader: SourceReader
    channels: dict[str, dict[str, float]]
    sentinels: list[tuple[str, str]]
    dates_only: bool

    @property
    def only(self):
        (readings,) = self.channels.values()
        return readings

    @property
    def warnings(self):
        return " ".join(self.reader.report.warnings)

    @property
    def set_aside(self):
        return {entry.reason: entry.rows for entry in self.reader.report.set_aside}


def read_file(path, zone="UTC", *, known_step=None, partial=False, **mapping):
    reader = SourceReader(path, Mapping(**mapping), zone, step_seconds=known_step, partial=partial)
    result = Result(reader, {}, [], False)
    for frame in reader.frames():
        seconds = frame.times.tolist()
        assert seconds == sorted(set(seconds))
        assert len(set(frame.channels)) == len(frame.channels)
        times = [
            f"{dt.datetime.fromtimestamp(second, dt.UTC):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
            for second in seconds
        ]
        result.dates_only = frame.dates_only
        for channel, values in zip(frame.channels, frame.values.tolist(), strict=True):
            readings = {t: v for t, v in zip(times, values, strict=True) if not math.isnan(v)}
            result.channels.setdefault(str(channel), {}).update(readings)
        if frame.sentinels is not None:
            found = zip(*frame.sentinels.nonzero(), strict=True)
            result.sentinels += [(str(frame.channels[row]), times[at]) for row, at in found]
    return result


def read(folder, content, zone="UTC", **settings):
    path = folder / "export.csv"
    path.write_text(content, encoding="utf-8")
    return read_file(path, zone, **settings)


def numbered(stamps, header="time"):
    """A file whose rows have the readings 1, 2, 3 and so on."""
    rows = "".join(f"{stamp};{number}\n" for number, stamp in enumerate(stamps, 1))
    return f"{header};A.ac_power [kW]\n{rows}"
