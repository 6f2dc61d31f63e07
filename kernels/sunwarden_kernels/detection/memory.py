"""All that the fold carries from one day to the next, and its stored form."""

import io
import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sunwarden_kernels.arrays import Floats, Integers, Mask
from sunwarden_kernels.counters import Counter
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.glossary import AlarmKind

# Raise it whenever the fold or this form changes: older checkpoints are then worked out again.
VERSION = 1
RECENT_DAYS = 28


def _per_device(start: object, dtype: type = np.float64, days: int | None = None) -> Any:
    return field(init=False, metadata={"start": start, "dtype": dtype, "days": days})


@dataclass
class Memory:
    """The last axis of each array runs over `keys`. In those by day, the newest day comes first."""

    keys: list[str] = field(default_factory=list)
    open: list[Episode] = field(default_factory=list)
    counters: dict[str, Counter] = field(default_factory=dict)
    # The ISO date, start and end of each recent day that had readings.
    days: list[tuple[str, int, int]] = field(default_factory=list)

    basis: Integers = _per_device(-1, np.int64)
    # The output under 1 kW/m², in the device's own unit.
    full: Floats = _per_device(np.nan)
    # The output for each unit of light that unlike devices or a sensor saw; and of a clear sky.
    per_light: Floats = _per_device(np.nan)
    per_clear_sky: Floats = _per_device(np.nan)
    kw_per_unit: Floats = _per_device(np.nan)
    highest_output: Floats = _per_device(0)
    has_produced: Mask = _per_device(False, np.bool_)
    seconds_idle: Floats = _per_device(0)

    # The healthy ratio to the peers, from the days before the recent ones, and its weight.
    usual: Floats = _per_device(1)
    usual_weight: Floats = _per_device(0)
    best_standing: Floats = _per_device(np.nan)
    variance: Floats = _per_device(np.nan)
    judged_days: Integers = _per_device(0, np.int64)

    ratio: Floats = _per_device(np.nan, np.float32, RECENT_DAYS)
    # One over the ratio's variance; zero for a day that was not judged.
    weight: Floats = _per_device(0, np.float32, RECENT_DAYS)
    faulty: Mask = _per_device(False, np.bool_, RECENT_DAYS)
    # What the device would have given at a ratio of 1, and what it gave.
    nominal_kwh: Floats = _per_device(0, np.float32, RECENT_DAYS)
    actual_kwh: Floats = _per_device(0, np.float32, RECENT_DAYS)
    # A bit for each hour of the day.
    working_hours: Integers = _per_device(0, np.int32, RECENT_DAYS)
    judged_hours: Integers = _per_device(0, np.int32, RECENT_DAYS)
    low_hours: Integers = _per_device(0, np.int32, RECENT_DAYS)

    def __post_init__(self) -> None:
        for name, array in _blank_arrays(len(self.keys)).items():
            setattr(self, name, array)
        self.rows = {key: row for row, key in enumerate(self.keys)}

    def follow(self, keys: list[str]) -> None:
        """Take on a changed list of devices, and keep what is known of those that stay."""
        if keys == self.keys:
            return
        staying = [(row, self.rows[key]) for row, key in enumerate(keys) if key in self.rows]
        new, old = np.array(staying, np.intp).reshape(-1, 2).T
        for name, array in _blank_arrays(len(keys)).items():
            array[..., new] = getattr(self, name)[..., old]
            setattr(self, name, array)
        self.keys, self.rows = keys, {key: row for row, key in enumerate(keys)}
        self.open = [episode for episode in self.open if episode.device in self.rows]

    def begin_day(self, day: str, start: int, end: int) -> None:
        self.days = [(day, start, end), *self.days[: RECENT_DAYS - 1]]
        for item in fields(self):
            if item.metadata.get("days"):
                array = getattr(self, item.name)
                array[1:] = array[:-1].copy()
                array[0] = item.metadata["start"]

    def open_on(self, row: int, kind: AlarmKind) -> list[Episode]:
        return [e for e in self.open if e.device == self.keys[row] and e.kind is kind]

    def with_open(self, kind: AlarmKind) -> Mask:
        mask = np.zeros(len(self.keys), np.bool_)
        mask[[self.rows[episode.device] for episode in self.open if episode.kind is kind]] = True
        return mask

    def to_bytes(self) -> bytes:
        plain = {
            "keys": self.keys,
            "open": [vars(episode) for episode in self.open],
            "counters": {key: asdict(counter) for key, counter in self.counters.items()},
            "days": self.days,
        }
        arrays: dict[str, Any] = {name: getattr(self, name) for name in _blank_arrays(0)}
        buffer = io.BytesIO()
        np.savez(buffer, plain=np.frombuffer(json.dumps(plain).encode(), np.uint8), **arrays)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            plain = json.loads(stored["plain"].tobytes())
            episodes = [
                Episode(**e | {"kind": AlarmKind(e["kind"]), "pattern": Pattern(e["pattern"])})
                for e in plain["open"]
            ]
            counters = {key: Counter(**counter) for key, counter in plain["counters"].items()}
            memory = cls(plain["keys"], episodes, counters, [tuple(d) for d in plain["days"]])
            for name in _blank_arrays(0):
                setattr(memory, name, stored[name])
        return memory


def _blank_arrays(devices: int) -> dict[str, NDArray[Any]]:
    return {
        item.name: np.full(
            (item.metadata["days"], devices) if item.metadata["days"] else devices,
            item.metadata["start"],
            item.metadata["dtype"],
        )
        for item in fields(Memory)
        if item.metadata
    }
