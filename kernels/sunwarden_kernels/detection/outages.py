"""Outages: a device gives nothing while something else shows that it should."""

from dataclasses import dataclass
from math import prod

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, fill
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.expectation import LOW_SUN, RUNNING, Expectation
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import DAY, HOUR, AlarmKind
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.outputs import Basis
from sunwarden_kernels.sums import row_sums

# Shares of the expected output.
DEAD, DAILY_DEAD, ALIVE = 0.05, 0.02, 0.15
# Of the full output.
NOTHING = 0.004
# The light at which nothing is suspicious, and at which it is telling. Devices wake at different
# light, and unlike ones far more so.
PEERS_LIGHT, OTHERS_LIGHT = (0.04, 0.08), (0.05, 0.15)
DAILY_LIGHT = 0.01
# A device that is known to wake early is missed early, but in no less light than this.
# One that is known to wake late is given time, but sleep in more light than that is no habit.
EARLIEST_LIGHT, LATEST_LIGHT, FORGETTING = 0.045, 0.1, 0.9
# Until it is known, it is taken to wake at this light. Without a nameplate, dull first days pass
# for bright ones, so it may be far later.
FIRST_WAKING, FIRST_WAKING_UNSIZED, FIRST_FADING = 0.03, 0.35, 0.3
# With no witness but the sun's height in degrees, and a clear sky's kW/m² on the plane.
BLIND_ELEVATION, BLIND_LIGHT = (9, 20), (0.2, 0.3)
# In poor light the proof takes this many times as long, unless the device was running just before.
SLOWER = 4
PROOF_SECONDS = 900
# A counter is believed to stand still once this many of its units are overdue.
OVERDUE_UNITS = 4


@dataclass(frozen=True)
class Outages:
    """`down` marks the samples that outages account for, those of a device's ancestors too."""

    down: Mask
    # Where a device gave nothing, be that an outage or not.
    idle: Mask
    ended: list[Episode]


@dataclass(frozen=True)
class _Samples:
    """One device's day. `proof` is 1 for a telling sample, less for a suspicious one, else 0."""

    times: Integers
    step: int
    proof: Floats
    idle: Mask
    alive: Mask
    running: Mask
    missed: Floats


def find_outages(expectation: Expectation, memory: Memory, ordered: Mask) -> Outages:
    """A device that was `ordered` down is not out."""
    outputs, devices = expectation.outputs, expectation.outputs.devices
    proof, idle = _proof(expectation, memory)
    proof[ordered] = 0
    down = np.zeros(proof.shape, np.bool_)
    ended: list[Episode] = []
    was_out = memory.with_open(AlarmKind.OUTAGE)
    named = np.arange(len(devices))
    if (lone := expectation.lone) is not None:
        # A plant's only inverter is judged as the plant is, and reported by its own name.
        named[PLANT], named[lone] = lone, PLANT
        # So that a plant's outage from when it had more inverters can still end.
        proof[lone] = 0
    asleep, has_proof = idle & ~ordered & expectation.in_use, row_sums(proof) > 0
    for rows in [np.array([PLANT]), *devices.levels]:
        # Only the highest failed level is reported, and only it counts the loss.
        above = down[devices.parent[rows]] if rows[0] != PLANT else np.zeros_like(down[:1])
        down[rows] = above
        asleep[rows] &= ~above
        suspects = has_proof[rows] | was_out[named[rows]]
        for place in np.flatnonzero(suspects & (outputs.basis[rows] != Basis.NONE)):
            row = rows[place]
            weakness = prod(e.share for e in memory.open_on(row, AlarmKind.UNDERPERFORMANCE))
            samples = _samples(expectation, row, proof[row], idle[row], above[place], weakness)
            samples.running[:-1] &= ~ordered[row, 1 : len(samples.running)]
            follower = _Follower(expectation, memory, row, named[row], samples)
            out = follower.follow(ended)
            down[row] |= out | (proof[row] > 0)
            # A day with an outage would teach that waking late is a habit.
            asleep[row] &= not out.any()
    _learn_waking(expectation, memory, asleep)
    idle[outputs.is_daily] = False
    return Outages(down, idle, ended)


def _learn_waking(expectation: Expectation, memory: Memory, asleep: Mask) -> None:
    witnessed = asleep & expectation.has_peers
    witnessed[PLANT] = asleep[PLANT]
    rows, samples = at = _places(witnessed)
    light = np.where(rows == PLANT, expectation.light[at], expectation.brightness[at])
    low_sun = expectation.outputs.sky.elevation[samples] < LOW_SUN
    habit = light < np.where(low_sun, 2, 1) * LATEST_LIGHT
    today = np.zeros(len(asleep), light.dtype)
    np.maximum.at(today, rows[habit], light[habit])
    learnt = np.maximum(FORGETTING * memory.wakes_at, today)
    memory.wakes_at = np.where(expectation.producing.any(axis=1), learnt, memory.wakes_at)


def _places(marks: Mask) -> tuple[Integers, Integers]:
    """As `np.nonzero`, which is many times slower in two dimensions."""
    return np.divmod(np.flatnonzero(marks), marks.shape[1])


def _stale_witnesses(expectation: Expectation, rows: Integers, samples: Integers) -> Mask:
    """Whether every live peer only repeats itself: it may be frozen, and not yet known to be."""
    values, groups = expectation.outputs.values, expectation.groups
    stale, numbers = np.zeros(len(rows), np.bool_), groups.of[rows]
    for group in np.unique(numbers[numbers >= 0]):
        peers = groups.members[groups.starts[group] : groups.starts[group + 1]]
        own, live = values[peers], values[peers] > ALIVE * expectation.by_peers[peers]
        lag = max(int(expectation.outputs.logged_step[peers].max()) // expectation.outputs.step, 1)
        repeats = (own == np.roll(own, lag, axis=1)) & (own == np.roll(own, 2 * lag, axis=1))
        # In poor light, coarse readings do repeat for a while.
        repeats &= expectation.brightness[peers] > 0.15
        stale[numbers == group] = ~(live & ~repeats).any(axis=0)[samples[numbers == group]]
    return stale & ~expectation.outputs.is_daily[rows]


def _witnessed(
    expectation: Expectation, memory: Memory, rows: Integers, samples: Integers, nothing: Mask
) -> Floats:
    """The proof at those places, where devices are idle, by their peers or else by other light."""
    outputs, at = expectation.outputs, (rows, samples)
    daily, sun = outputs.is_daily[rows], outputs.sky.elevation[samples]
    unsized = np.isnan(outputs.devices.dc_kw) | (outputs.basis == Basis.CURRENT)
    unsized &= ~outputs.devices.are(Kind.STRING)
    at_first = np.where(unsized[rows] & (sun < LOW_SUN), FIRST_WAKING_UNSIZED, FIRST_WAKING)
    waking = np.maximum(memory.wakes_at[rows], at_first * FIRST_FADING ** (len(memory.days) - 1))
    early = np.maximum(2 * waking + 0.01, EARLIEST_LIGHT)

    def weigh(light: Floats, levels: tuple[float, float], learnt: Floats) -> Floats:
        telling = light >= np.maximum(np.minimum(levels[1], learnt), 1.5 * waking)
        by_sample = np.where(telling, 1, (light >= np.maximum(levels[0], 1.2 * waking)) / SLOWER)
        return np.where(daily, light >= DAILY_LIGHT, by_sample)

    by_peers = weigh(expectation.brightness[at], PEERS_LIGHT, early)
    doubted = np.flatnonzero((by_peers > 0) & ~(nothing & (sun > LOW_SUN)))
    by_peers[doubted] *= ~_stale_witnesses(expectation, rows[doubted], samples[doubted])
    early[rows != PLANT] = np.inf
    by_others = weigh(expectation.light[at], OTHERS_LIGHT, early) * (sun > 5) * nothing
    by_others = np.where(
        (sun > 10) | daily | (early < OTHERS_LIGHT[1]), by_others, np.minimum(by_others, 1 / SLOWER)
    )
    return np.where(expectation.has_peers[at], by_peers, by_others)


def _proof(expectation: Expectation, memory: Memory) -> tuple[Floats, Mask]:
    outputs = expectation.outputs
    values, daily, sun = outputs.values, outputs.is_daily[:, None], outputs.sky.elevation
    nothing = values <= np.where(daily, 0, NOTHING).astype(np.float32) * expectation.full
    dead = values <= np.where(daily, DAILY_DEAD, DEAD).astype(np.float32) * expectation.by_peers
    # Against full output too, or one peer's spike would make all the others look dead.
    dead &= values <= RUNNING * expectation.full
    dead |= (nothing | expectation.leaking) & (values <= ALIVE * expectation.by_peers)
    idle = (expectation.has_peers & dead) | (~expectation.has_peers & nothing)
    suspect = idle & expectation.in_use
    suspect[outputs.devices.are_units] = False
    proof, at = np.zeros(values.shape, np.float32), _places(suspect & (sun > 3))
    proof[at] = _witnessed(expectation, memory, *at, nothing[at])
    # With no sensor, a plant is out if it gives nothing under a high sun, in an hour that it works.
    hours = (outputs.times - outputs.times[0]) // HOUR
    works_now = np.bitwise_or.reduce(memory.working_hours[:, PLANT]) >> hours & 1 > 0
    blind = np.isnan(expectation.light[PLANT]) & works_now & nothing[PLANT]
    running_before = np.logical_or.accumulate(expectation.stops_short(slice(PLANT + 1))[0])
    # Where the winter sun never stands high, it takes a second day.
    second_day = memory.working_hours[1, PLANT] == 0
    likely = running_before | daily[PLANT] | second_day
    high = (sun > np.where(likely, *BLIND_ELEVATION)) & (
        outputs.sky.clear > np.where(likely, *BLIND_LIGHT)
    )
    proof[PLANT, blind] = (high if daily[PLANT] else high / SLOWER)[blind]
    proof[PLANT] *= suspect[PLANT]
    return proof, idle


def _samples(
    expectation: Expectation, row: int, proof: Floats, idle: Mask, above: Mask, weakness: float
) -> _Samples:
    """`weakness` is the share of its peers that the device gives when it works."""
    outputs = expectation.outputs
    values, full, expected = outputs.values[row], expectation.full[row], expectation.expected[row]
    missed = np.where(np.isnan(values) | above, 0, np.maximum(expected - np.maximum(values, 0), 0))
    missed = np.where(outputs.sky.elevation > 0, missed, 0) * (outputs.step / HOUR)
    if not np.isnan(missed).all(where=missed != 0):
        missed = fill(missed, 0)
    lit = expectation.has_peers[row] & (outputs.sky.elevation > 0)
    if outputs.is_daily[row]:
        noon = [int(outputs.sky.clear.argmax())]
        return _Samples(
            outputs.times[:1],
            DAY,
            (proof * ~above).max(keepdims=True),
            idle[noon],
            (~idle & (values > 0) & (values > DEAD * expectation.by_peers[row]))[noon],
            np.zeros(1, np.bool_),
            missed.sum(keepdims=True),
        )
    running = values >= RUNNING * full * weakness
    alive = (
        lit
        & ~idle
        & (values > np.where(running, ALIVE, 0.5) * weakness * expectation.by_peers[row])
    )
    if row == PLANT and np.isnan(expectation.light[PLANT]).all():
        # With no witness, a cloud may have taken the last of a little.
        running = values >= 2 * RUNNING * full
    return _Samples(outputs.times, outputs.step, proof * ~above, idle, alive, running, missed)


class _Follower:
    """Walks through one device's samples, opening and closing its outage."""

    def __init__(
        self, expectation: Expectation, memory: Memory, row: int, named: int, samples: _Samples
    ) -> None:
        self._expectation, self._memory, self._samples = expectation, memory, samples
        self._row, self._named = row, named
        outputs = expectation.outputs
        logged = int(outputs.logged_step[row])
        # Two readings at least, unless one stands for half an hour or more.
        self._needed = logged if logged >= HOUR // 2 else max(PROOF_SECONDS, 2 * logged)
        self._to_recover = logged if logged >= PROOF_SECONDS else 2 * logged
        self._overdue = OVERDUE_UNITS * outputs.resolution_kwh[row] * outputs.from_counter[row]
        self._day, _, self._day_end = memory.days[0]

    def follow(self, ended: list[Episode]) -> Mask:
        """Add the episodes that end today to `ended`, and mark the samples that were out."""
        samples = self._samples
        out = np.zeros(len(samples.times), np.bool_)
        episode = next(iter(self._memory.open_on(self._named, AlarmKind.OUTAGE)), None)
        place = 0
        while True:
            if episode is None:
                if not (found := self._next_failure(place)):
                    break
                place, certain = found
                episode = self._open(place, certain)
            else:
                certain = place
            end = self._recovery(certain)
            out[place:end] = True
            kwh = samples.missed[place:end].sum() * self._expectation.kw_per_unit[self._row]
            if samples.missed[place:end].any():
                episode.add_loss(self._day, kwh)
            if end is None:
                break
            ended.append(self._memory.close(episode, int(samples.times[end])))
            episode, place = None, end + 1
        return out

    def _next_failure(self, start: int) -> tuple[int, int] | None:
        """The first sample of the next outage, and the one that makes it certain."""
        samples = self._samples
        first, seconds, was_running = None, 0.0, False
        for place in range(start, len(samples.times)):
            if samples.alive[place] or (samples.running[place] and not samples.idle[place]):
                first, seconds = None, 0
                continue
            if first is None and samples.idle[place]:
                was_running = place > 0 and bool(samples.running[place - 1])
                first = place if was_running or samples.proof[place] else None
            if first is None or not samples.proof[place]:
                continue
            seconds += samples.step * (1 if was_running else samples.proof[place])
            if (
                seconds >= self._needed
                and not samples.missed[first : place + 1].sum() < self._overdue
            ):
                return first, place
        return None

    def _recovery(self, start: int) -> int | None:
        samples = self._samples
        first, seconds = None, 0
        for place in range(start, len(samples.times)):
            if samples.alive[place]:
                first, seconds = place if first is None else first, seconds + samples.step
                # A counter in coarse units shows life only now and then.
                if seconds >= self._to_recover or self._overdue:
                    return first
            elif samples.idle[place]:
                first, seconds = None, 0
        return None

    def _open(self, first: int, certain: int) -> Episode:
        expectation, samples, row = self._expectation, self._samples, self._row
        daily = samples.step == DAY
        moment = int(expectation.outputs.sky.clear.argmax()) if daily else certain
        if expectation.has_peers[row, moment]:
            pattern = Pattern.BESIDE_PEERS
        elif row != PLANT:
            pattern = Pattern.BESIDE_OTHERS
        else:
            blind = np.isnan(expectation.light[PLANT, moment])
            pattern = Pattern.IN_DAYTIME if blind else Pattern.IN_SUNLIGHT
        known_at = self._day_end - 1 if daily else expectation.outputs.read_at(row, certain)
        key = self._memory.keys[self._named]
        episode = Episode(
            key, AlarmKind.OUTAGE, pattern, int(samples.times[first]), known_at, daily_data=daily
        )
        episode.details["stopped_short"] = first > 0 and bool(samples.running[first - 1])
        self._memory.open.append(episode)
        return episode
