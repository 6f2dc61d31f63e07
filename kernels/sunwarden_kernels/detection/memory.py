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
from sunwarden_kernels.measurements import ChannelState

# Raise it whenever the fold or this form changes: older checkpoints are then worked out again.
VERSION = 1
RECENT_DAYS = 28
_PLAIN = (
    "keys",
    "days",
    "last_day",
    "heard_until",
    "repaired_until",
    "snow_is_certain",
    "gauges",
    "sensor_days",
)


def _per_device(start: object, dtype: type = np.float64, rows: int | None = None) -> Any:
    return field(init=False, metadata={"start": start, "dtype": dtype, "rows": rows})


@dataclass
class Memory:
    """The last axis of each array runs over `keys`. In those by day, the newest day comes first."""

    keys: list[str] = field(default_factory=list)
    open: list[Episode] = field(default_factory=list)
    carried: ChannelState = field(default_factory=ChannelState)
    # The ISO date, start and end of each recent day that had readings.
    days: list[tuple[str, int, int]] = field(default_factory=list)
    # The last day with readings of any kind.
    last_day: str = ""
    heard_until: int = 0
    repaired_until: int = 0
    snow_is_certain: bool = False
    # For what has no peers: the scale of each witness, and the records of the irradiance sensor.
    gauges: dict[str, float] = field(default_factory=dict)
    sensor_days: dict[str, list[list[float]]] = field(default_factory=dict)
    # Arrays that only some plants need.
    extras: dict[str, Floats] = field(default_factory=dict)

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
    # The most light in which it has lately slept.
    wakes_at: Floats = _per_device(0)
    # For how many days that were not dark it may have lain under snow; -1 when it is clear.
    snow_days: Integers = _per_device(-1, np.int64)

    # Of its own channels, and the longest of all below it too.
    logged_step: Integers = _per_device(0, np.int64)
    longest_step: Integers = _per_device(0, np.int64)
    days_heard: Integers = _per_device(0, np.int64)
    # By UTC hour, the share of it that readings usually cover.
    heard_at: Floats = _per_device(0, np.float32, 24)
    logs_at_night: Mask = _per_device(False, np.bool_)
    silent_since: Integers = _per_device(0, np.int64)
    silent_seconds: Integers = _per_device(0, np.int64)

    # The healthy ratio to the peers, from the days before the recent ones, and its weight.
    usual: Floats = _per_device(1)
    usual_weight: Floats = _per_device(0)
    best_standing: Floats = _per_device(np.nan)
    variance: Floats = _per_device(np.nan)
    judged_days: Integers = _per_device(0, np.int64)
    # The share of its declared size that someone has accepted as right.
    allowance: Floats = _per_device(1)
    was_high: Mask = _per_device(False, np.bool_)
    # Its ratio over the last few days, and when it had first settled.
    lately: Floats = _per_device(np.nan)
    at_first: Floats = _per_device(np.nan)

    ratio: Floats = _per_device(np.nan, np.float32, RECENT_DAYS)
    # One over the ratio's variance; zero for a day that was not judged.
    weight: Floats = _per_device(0, np.float32, RECENT_DAYS)
    # The weight of a day that counts only if its loss outlasts the snow.
    snowed_weight: Floats = _per_device(0, np.float32, RECENT_DAYS)
    faulty: Mask = _per_device(False, np.bool_, RECENT_DAYS)
    # What the device would have given at a ratio of 1, and what it gave.
    nominal_kwh: Floats = _per_device(0, np.float32, RECENT_DAYS)
    actual_kwh: Floats = _per_device(0, np.float32, RECENT_DAYS)
    # A bit for each hour of the day.
    working_hours: Integers = _per_device(0, np.int32, RECENT_DAYS)
    judged_hours: Integers = _per_device(0, np.int32, RECENT_DAYS)
    low_hours: Integers = _per_device(0, np.int32, RECENT_DAYS)
    sunny_hours: Integers = _per_device(0, np.int32, RECENT_DAYS)
    dip_hours: Integers = _per_device(0, np.int32, RECENT_DAYS)
    dip_share: Floats = _per_device(0, np.float32, RECENT_DAYS)
    dip_kwh: Floats = _per_device(0, np.float32, RECENT_DAYS)
    # A deep dip that may yet turn out to be shade.
    dip_waits: Mask = _per_device(False, np.bool_, RECENT_DAYS)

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
        for name, known in self.extras.items():
            self.extras[name] = np.zeros((*known.shape[:-1], len(keys)))
            self.extras[name][..., new] = known[..., old]
        self.keys, self.rows = keys, {key: row for row, key in enumerate(keys)}
        self.open = [episode for episode in self.open if episode.device in self.rows]

    def begin_day(self, day: str, start: int, end: int) -> None:
        self.days = [(day, start, end), *self.days[: RECENT_DAYS - 1]]
        for item in fields(self):
            if item.metadata.get("rows") == RECENT_DAYS:
                array = getattr(self, item.name)
                array[1:] = array[:-1]
                array[0] = item.metadata["start"]

    def optional(self, name: str, shape: tuple[int, ...]) -> Floats:
        return self.extras.setdefault(name, np.zeros((*shape, len(self.keys))))

    def close(self, episode: Episode, time: int) -> Episode:
        episode.ended_at = max(time, episode.started_at + 1)
        self.open.remove(episode)
        return episode

    def open_on(self, row: int, kind: AlarmKind) -> list[Episode]:
        return [e for e in self.open if e.device == self.keys[row] and e.kind is kind]

    def shares(self) -> Floats:
        """What its open faults leave of each device's output."""
        shares = np.ones(len(self.keys))
        for episode in self.open:
            if episode.kind in (AlarmKind.OUTAGE, AlarmKind.UNDERPERFORMANCE):
                shares[self.rows[episode.device]] *= episode.share
        return shares

    def with_open(self, kind: AlarmKind) -> Mask:
        mask = np.zeros(len(self.keys), np.bool_)
        mask[[self.rows[episode.device] for episode in self.open if episode.kind is kind]] = True
        return mask

    def to_bytes(self) -> bytes:
        plain = {name: getattr(self, name) for name in _PLAIN} | {
            "open": [vars(episode) for episode in self.open],
            "counters": {key: asdict(counter) for key, counter in self.carried.counters.items()},
            "stuck": self.carried.stuck,
            "extras": list(self.extras),
        }
        arrays: dict[str, Any] = {name: getattr(self, name) for name in _blank_arrays(0)}
        text, buffer = np.frombuffer(json.dumps(plain).encode(), np.uint8), io.BytesIO()
        arrays.update(self.extras, plain=text)
        np.savez(buffer, **arrays)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            plain = json.loads(stored["plain"].tobytes())
            memory = cls(**{name: plain[name] for name in _PLAIN})
            memory.days = [tuple(day) for day in plain["days"]]
            memory.open = [
                Episode(**e | {"kind": AlarmKind(e["kind"]), "pattern": Pattern(e["pattern"])})
                for e in plain["open"]
            ]
            counters = {key: Counter(**state) for key, state in plain["counters"].items()}
            memory.carried = ChannelState(counters, plain["stuck"])
            memory.extras = {name: stored[name] for name in plain["extras"]}
            for name in _blank_arrays(0):
                setattr(memory, name, stored[name])
        return memory


def hours_in(bits: int) -> list[int]:
    return [hour for hour in range(25) if bits >> hour & 1]


def _blank_arrays(devices: int) -> dict[str, NDArray[Any]]:
    return {
        item.name: np.full(
            (item.metadata["rows"], devices) if item.metadata["rows"] else devices,
            item.metadata["start"],
            item.metadata["dtype"],
        )
        for item in fields(Memory)
        if item.metadata
    }
