"""A device's daylight readings over many days, with all that it could be held against."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from math import nan

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill, total
from sunwarden_kernels.basis import Basis
from sunwarden_kernels.detection.expected import TRACE_AMPERES
from sunwarden_kernels.detection.masks import AT_THE_RATING, FLAT
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.export_limit import ExportLimit
from sunwarden_kernels.glossary import DAY, HOUR, EquipmentKind, Quantity
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.curtailment import Constraints, Curtailment
from sunwarden_kernels.performance.plane import SourceKind
from sunwarden_kernels.proof.findings import ProofReference, Span

MAX_COMPANIONS = 12
# Output under this share of a device's size is standby or a sensor's offset. [physics]
TRACE_SHARE, MIN_TRACE_KW = 0.01, 0.005
# The change of a clear sky in a quarter of an hour under which flat output is natural. [physics]
SKY_MOVES = 0.015
LIGHTS = (ProofReference.SENSOR, ProofReference.NEIGHBOURS, ProofReference.WEATHER)


@dataclass(frozen=True)
class Subject:
    """A device, and those that it is compared with, none of which was worked on.

    `ancestors` leaves out those that consist of nothing but devices that were worked on.
    """

    row: int
    peers: list[int]
    others: list[int]
    siblings: list[int]
    ancestors: list[int]

    @property
    def companions(self) -> list[int]:
        return self.peers + self.others


def subject_of(devices: Devices, row: int, worked_on: Collection[int]) -> Subject:
    """Choose a device's companions: its siblings before others of its kind, the nearest first."""
    line = devices.line_of(row)
    touched = np.zeros(len(devices), np.bool_)
    touched[[row, *(other for other in worked_on if other not in line)]] = True
    free = devices.produces & ~devices.inherited(touched)
    leaves = np.flatnonzero(free & (devices.children == 0)).tolist()
    with_free_parts = {above for leaf in leaves for above in devices.line_of(leaf)}
    free[[above for other in (row, *worked_on) for above in devices.line_of(other)]] = False
    is_kin = free & (devices.kind == devices.kind[row]) & ~devices.are_units
    is_sibling = devices.parent == devices.parent[row]
    is_alike = devices.orientation == devices.orientation[row]

    def nearest(chosen: Mask) -> list[int]:
        rows = np.flatnonzero(chosen & is_sibling if (chosen & is_sibling).any() else chosen)
        return sorted(rows.tolist(), key=lambda other: abs(other - row))[:MAX_COMPANIONS]

    peers, others = nearest(is_kin & is_alike), nearest(is_kin & ~is_alike)
    siblings = [other for other in peers + others if is_sibling[other]]
    return Subject(row, peers, others, siblings, [r for r in line[1:] if r in with_free_parts])


@dataclass(frozen=True)
class Surroundings:
    """What is known beside the readings. Spans are by device row."""

    latitude: float
    outages: Mapping[int, list[Span]] = field(default_factory=dict)
    losses: Mapping[int, list[Span]] = field(default_factory=dict)
    # Other work, exclusions and commanded stops, which hold for all below their device.
    stops: Mapping[int, list[Span]] = field(default_factory=dict)
    snow: Sequence[Span] = ()
    # When the irradiance sensor was at fault.
    bad_light: Sequence[Span] = ()


@dataclass(frozen=True)
class Observations:
    """One figure for each of the device's readings by daylight, which last `since` to `until`.

    Outputs are in A where `is_current`, and else in kW. Light is in kW/m².
    """

    day: Integers
    since: Floats
    until: Floats
    output: Floats
    is_current: Mask
    kw_per_unit: Floats
    dc_kw: Floats
    # The kWh in which its counter moves, if its output comes from one.
    resolution: Floats
    is_daily: Mask
    clear: Floats
    air: Floats
    # It was told to give less; an export limit may have held it; and a ceiling may hide a loss.
    ordered: Mask
    near_limit: Mask
    clipped: Mask
    # Any device of the plant has a reading.
    is_heard: Mask
    # By the subject's companions, and by `LIGHTS`.
    companions: Floats
    lights: Floats

    @property
    def hours(self) -> Floats:
        return (self.until - self.since) / HOUR

    @property
    def trace(self) -> Floats:
        """The output up to which the device counts as giving nothing."""
        size = fill(self.dc_kw, np.fmax.reduce(self.output, initial=0))
        return np.where(self.is_current, TRACE_AMPERES, np.fmax(TRACE_SHARE * size, MIN_TRACE_KW))

    def during(self, spans: Iterable[Span]) -> Mask:
        """Mark the readings that overlap any of the spans."""
        marked = np.zeros(len(self.day), np.bool_)
        for start, end in spans:
            marked |= (self.until > start) & (self.since < end)
        return marked


def observe(
    outputs: Outputs,
    subject: Subject,
    lights: Mapping[ProofReference, Floats],
    constraints: Constraints,
) -> Observations:
    """Reduce a day to the subject's readings. `lights` are by sample."""
    row, devices, count = subject.row, outputs.devices, len(outputs.times)
    step = max(int(outputs.logged_step[row]), outputs.step)
    lit = np.flatnonzero(outputs.sky.elevation > 0)
    slots = (outputs.times[lit] - outputs.times[0]) // (2 * DAY if step == DAY else step)
    firsts = np.flatnonzero(np.diff(slots, prepend=-1))
    lengths = np.diff(firsts, append=len(lit))

    def mean(figures: Floats | Mask) -> Floats:
        """A reading's mean, if most of its samples are known."""
        values = np.asarray(figures, np.float64)[..., lit]
        if len(firsts) == len(lit):
            return values
        known = np.add.reduceat(~np.isnan(values), firsts, axis=-1, dtype=np.float64)
        sums = np.add.reduceat(fill(values, 0), firsts, axis=-1)
        return divide(sums, known * (known >= 0.8 * lengths))

    def each(figure: float) -> Floats:
        return np.full(len(firsts), figure)

    rows, is_current = np.array(subject.companions, np.intp), outputs.measured_by(Basis.CURRENT)
    is_comparable = (is_current[rows] == is_current[row]) | outputs.measured_by(Basis.NONE)[row]
    is_comparable &= ~outputs.is_daily[rows] | (step == DAY)
    unknown = np.full(count, nan)
    curtailment = Curtailment(outputs, SourceKind.CLEAR_SKY, constraints)
    limit = constraints.export_limit_kw
    near_limit = np.zeros(count) if limit is None else ExportLimit(outputs, limit).may_bind()
    since = outputs.times[lit[firsts]].astype(np.float64)
    return Observations(
        day=np.full(len(firsts), outputs.measured.readings.day.toordinal()),
        since=since,
        until=since + lengths * outputs.step,
        output=mean(outputs.values[row]),
        is_current=each(is_current[row]) > 0,
        kw_per_unit=each(outputs.kw_per_unit[row]),
        dc_kw=each(devices.dc_kw[row]),
        resolution=each(outputs.resolution_kwh[row] if outputs.from_counter[row] else 0),
        is_daily=each(step) == DAY,
        clear=mean(outputs.sky.clear),
        air=mean(outputs.weather(Quantity.AIR_TEMPERATURE)),
        ordered=mean(curtailment.may_bind(int(devices.inverter[row]))) > 0,
        near_limit=mean(near_limit) > 0,
        clipped=mean(_clipped(outputs, subject)) > 0,
        is_heard=mean(~np.isnan(total(outputs.values, 0))) > 0,
        companions=mean(np.where(is_comparable[:, None], outputs.values[rows], nan)),
        lights=mean(np.array([lights.get(kind, unknown) for kind in LIGHTS])),
    )


def _clipped(outputs: Outputs, subject: Subject) -> Mask:
    """Where its inverter or half of its peers' are at their rating, or those are flat.

    One inverter that is flat beside its peers is derated, which is a fault.
    """
    devices = outputs.devices
    own = [int(devices.inverter[subject.row])]
    if subject.row == PLANT:
        own = np.flatnonzero(devices.are(EquipmentKind.INVERTER)).tolist() or own
    theirs = np.unique(devices.inverter[subject.peers]).tolist() or own
    rows = own + theirs
    kw = outputs.values[rows] * outputs.kw_per_unit[rows, None]
    at_rating = kw >= AT_THE_RATING * devices.ac_kw[rows, None]
    logged_as_finely = outputs.logged_step[theirs, None] == outputs.step
    flat = _plateaus(kw[len(own) :], outputs) & logged_as_finely
    held = at_rating[: len(own)].any(axis=0) | ((at_rating[len(own) :] | flat).mean(axis=0) >= 0.5)
    return np.asarray(held & ~outputs.is_daily[subject.row])


def _plateaus(kw: Floats, outputs: Outputs) -> Mask:
    """Mark where output stood still while a clear sky moved on, which a clear noon does not."""
    lag, clear = max(HOUR // 4 // outputs.step, 1), outputs.sky.clear
    still = (np.abs(kw - np.roll(kw, lag, axis=1)) <= FLAT * kw) & (kw > 0)
    still &= np.roll(still, 1, axis=1) | np.roll(still, -1, axis=1)
    moves = np.abs(clear - np.roll(clear, lag)) > SKY_MOVES * clear
    # Every row begins at night, so no run goes on into the next.
    runs = np.cumsum(~still).reshape(still.shape)
    flat = still & np.isin(runs, runs[still & moves])
    return np.asarray(flat | np.roll(flat, -lag, axis=1) | np.roll(flat, 1, axis=1))


def joined(days: Sequence[Observations], now: float) -> Observations | None:
    """Join days, up to the plant's last reading that is complete by `now`. None without any."""
    if not days:
        return None
    names = [each.name for each in fields(Observations)]
    parts = {n: np.concatenate([getattr(day, n) for day in days], axis=-1) for n in names}
    heard = np.flatnonzero(parts["is_heard"] & ~(parts["is_daily"] & (parts["until"] > now)))
    if not heard.size:
        return None
    parts = {name: figures[..., : heard[-1] + 1] for name, figures in parts.items()}
    # A new unit may log power where the old one logged current.
    if (known := np.flatnonzero(~np.isnan(parts["output"]))).size:
        is_current = parts["is_current"][known[-1]]
        parts["output"][parts["is_current"] != is_current] = nan
        parts["is_current"][:] = is_current
    return Observations(**parts)
