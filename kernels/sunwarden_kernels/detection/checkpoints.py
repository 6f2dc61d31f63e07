"""The stored form of the detector's state."""

import io
import json
from dataclasses import asdict, fields
from math import prod
from typing import Any

import numpy as np

from sunwarden_kernels.counters import Counter
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.state import PARTS, DetectorState
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.measurements import ChannelState

# Raise it when detection changes enough that histories should be worked out again.
VERSION = 4
_ZIP, _ALIGNMENT = b"PK", 8
# Version 1 was one flat NumPy archive. By part: the fields that it had, under their names then.
_VERSION_1 = {
    "ratings": "output_at_stc=full per_light per_clear_sky kw_per_unit highest_output",
    "history": "days ratio weight snowed_weight faulty nominal_kwh actual_kwh judged_hours "
    "low_hours",
    "baseline": "earlier_ratio=usual earlier_weight=usual_weight judged_days was_high gauges "
    "accepted_share=allowance",
    "profile": "",
    "signals": "",
    "inputs": "has_produced seconds_idle",
    "outages": "wakes_at",
    "silence": "logged_step days_heard heard_at silent_since silent_seconds "
    "last_reading_at=heard_until",
    "snow": "days=snow_days is_certain=snow_is_certain was_plain=snow_is_certain",
    "shade": "sunny_hours dip_hours dip_share dip_kwh dip_waits",
    "clocks": "",
    "sensors": "",
    "high_readings": "lately at_first",
}


def to_bytes(state: DetectorState) -> bytes:
    """Write a line of JSON, and then the arrays that it lists."""
    parts = {}
    arrays: dict[tuple[str, str], Any] = {}
    for name, part in state.parts.items():
        values = {item.name: getattr(part, item.name) for item in fields(part)}
        arrays |= {(name, item.name): values.pop(item.name) for item in part.arrays()}
        parts[name] = values
    header = {
        "keys": state.keys,
        "open": [vars(episode) for episode in state.episodes],
        "last_day": state.last_day,
        "repaired_until": state.repaired_until,
        "counters": {key: asdict(counter) for key, counter in state.channels.counters.items()},
        "stuck": state.channels.stuck,
        "parts": parts,
        "arrays": [(*names, array.dtype.str, array.shape) for names, array in arrays.items()],
    }
    pieces = [json.dumps(header).encode() + b"\n", *(array.tobytes() for array in arrays.values())]
    return b"".join(piece + bytes(-len(piece) % _ALIGNMENT) for piece in pieces)


def from_bytes(content: bytes) -> DetectorState:
    """Read a checkpoint of this or an earlier version. What it lacks is not yet known."""
    header = _read_version_1(content) if content.startswith(_ZIP) else _read(content)
    history = header["parts"]["history"]
    history["days"] = [tuple(day) for day in history["days"]]
    count = len(header["keys"])
    episodes = [
        Episode(**e | {"kind": AlarmKind(e["kind"]), "pattern": Pattern(e["pattern"])})
        for e in header["open"]
    ]
    counters = {key: Counter(**counter) for key, counter in header["counters"].items()}
    channels = ChannelState(counters, header["stuck"])
    state = DetectorState(
        header["keys"], episodes, header["last_day"], header["repaired_until"], channels
    )
    return state.with_parts(
        {name: PARTS[name].blank(count, **known) for name, known in header["parts"].items()}
    )


def _read(content: bytes) -> dict[str, Any]:
    end = content.index(b"\n") + 1
    header: dict[str, Any] = json.loads(content[:end])
    for part, name, dtype, shape in header["arrays"]:
        start = end + -end % _ALIGNMENT
        array = np.frombuffer(content, dtype, prod(shape), start)
        header["parts"][part][name], end = array.reshape(shape), start + array.nbytes
    return header


def _read_version_1(content: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        old: dict[str, Any] = dict(archive) | json.loads(archive["plain"].tobytes())
    parts = {
        part: {name.partition("=")[0]: old[name.rpartition("=")[2]] for name in names.split()}
        for part, names in _VERSION_1.items()
    }
    is_daily = old["logged_step"] == 24 * 3600
    parts["ratings"]["measured_as"] = np.where(old["basis"] < 0, -1, 2 * old["basis"] + is_daily)
    parts["ratings"]["working_hours"] = old["working_hours"][:, 0].tolist()
    if "week" in old:
        parts["quantiles"] = {"week": old["week"], "months": old["months"]}
    return old | {"parts": parts}
