"""Stage 6: where one finding explains another, only the explanation is kept.

Each function takes the episodes that are open or that ended today, and returns those that remain.
"""

from dataclasses import dataclass, replace

import numpy as np

from sunwarden_kernels.arrays import Integers, Mask, divide
from sunwarden_kernels.detection.comparison import Comparison
from sunwarden_kernels.detection.day import Day
from sunwarden_kernels.detection.detectors.clocks import Shifts
from sunwarden_kernels.detection.detectors.snow import SNOW_SEEN_WITHIN_DAYS, Snow
from sunwarden_kernels.detection.episodes import Episode, Pattern, affected, by_row, select
from sunwarden_kernels.detection.expected import Expected, Learnt
from sunwarden_kernels.detection.features import Features, peak_outputs
from sunwarden_kernels.glossary import DAY, HOUR, AlarmKind, EquipmentKind
from sunwarden_kernels.outputs import Outputs

# Energy that turns up late, or on another input, disproves a loss if it is this share of it. [sim]
MADE_UP = 0.7
# A daily total under this share holds the end of an outage. [sim]
PART_OF_A_DAY = 0.9
# An outage seen in up to so many readings, and then not at all for so long, was a logger's zero.
FEW_READINGS, UNCONFIRMED_SECONDS = 2, 20 * HOUR
# A string is moved within this many seconds, and an input with one more gives this factor. [real]
MOVED_WITHIN, ONE_MORE_STRING = 3 * DAY, 1.3
# Shares of a device's best output under a clear sky: far above it, and at it. [sim]
ABOVE_ITS_BEST, AT_ITS_BEST = 1.15, 0.88
# That best is known after this many hours of full sun.
BEST_KNOWN_AFTER_HOURS = 10
# A device has grown by this factor at least, which a sunny day shows within this many seconds.
GROWN, GROWN_WITHIN = 1.2, 21 * DAY
# A shift of dates is first seen up to this many seconds after it began to feign a loss.
SHIFT_SEEN_WITHIN = 3 * DAY


def without(episodes: list[Episode], withdrawn: list[Episode]) -> list[Episode]:
    gone = set(map(id, withdrawn))
    return [episode for episode in episodes if id(episode) not in gone]


def without_unconfirmed_outages(episodes: list[Episode], now: int) -> list[Episode]:
    """Loggers write a zero as they go down. If silence follows, that is the fault."""
    brief = [
        outage
        for outage in select(episodes, AlarmKind.OUTAGE)
        if outage.is_open and (until := outage.details.get("proved_until"))
        if outage.details["readings"] <= FEW_READINGS and now - until >= UNCONFIRMED_SECONDS
        if not (outage.daily_data or outage.details["stopped_short"])
    ]
    return without(episodes, brief)


def without_outages_that_counters_disprove(
    episodes: list[Episode], outputs: Outputs
) -> list[Episode]:
    """A counter that catches up across an outage of earlier days proves that it was none."""
    disproved = []
    for outage in select(episodes, AlarmKind.OUTAGE):
        if outage.is_open and (
            rises := outputs.measured.rises.get(outputs.devices.rows[outage.device])
        ):
            caught_up = rises.kwh[rises.since <= outage.started_at + HOUR].sum()
            disproved += [outage] if 0 < outage.total_kwh < caught_up / MADE_UP else []
    return without(episodes, disproved)


def without_inverters_losses(episodes: list[Episode], day: Day, since: float = 0) -> list[Episode]:
    """Before a battery or an export limit was recognised, it feigned losses of the inverters."""
    is_inverter = day.devices.are(EquipmentKind.INVERTER, EquipmentKind.PLANT)
    losses = select(episodes, AlarmKind.UNDERPERFORMANCE, Pattern.RECURRING)
    losses = [loss for loss in losses if loss.started_at >= since]
    return without(
        episodes, [loss for loss in losses if is_inverter[day.devices.rows[loss.device]]]
    )


def without_throttling(episodes: list[Episode]) -> list[Episode]:
    """An inverter that stops as its siblings fall, and creeps back, was held by an export limit."""
    return [episode for episode in episodes if not episode.details.get("throttled")]


def with_partial_days(
    episodes: list[Episode], day: Day, comparison: Comparison
) -> tuple[list[Episode], Mask]:
    """In daily totals, the days on which an outage began and ended look like underperformance.

    Give their loss to the outage, or drop an outage whose energy was only reported late. Also
    mark the devices whose day is thus accounted for.
    """
    accounted = np.zeros(len(day.devices), np.bool_)
    losses = by_row(select(episodes, AlarmKind.UNDERPERFORMANCE), day.devices)
    for outage in [episode for episode in select(episodes, AlarmKind.OUTAGE) if episode.daily_data]:
        row, episodes = day.devices.rows[outage.device], without(episodes, [outage])
        own = [loss for loss in losses.get(row, []) if loss.is_open]
        surplus = comparison.actual_kwh[row] - comparison.expected_kwh[row]
        if outage.is_open:
            for loss in own if outage.started_at == day.readings.start else ():
                if outage.started_at - loss.started_at <= DAY + HOUR:
                    outage = replace(outage, lost_kwh=loss.lost_kwh | outage.lost_kwh)
                    episodes = without(episodes, [loss])
        elif 0 < outage.total_kwh < surplus / MADE_UP:
            accounted[row] = True
            continue
        elif comparison.share[row] < PART_OF_A_DAY and not own:
            outage, accounted[row] = outage.with_loss(day.name, -surplus), True
        episodes.append(outage)
    return episodes, accounted


def without_shifted_losses(
    episodes: list[Episode], day: Day, features: Features, shifts: Shifts
) -> list[Episode]:
    """A wrong clock feigns outages at dawn or dusk, and wrong dates feign losses too."""
    if not shifts.unjudged.any():
        return episodes
    rows, start = day.devices.rows, day.readings.start
    has_worked = day.devices.inherited(shifts.unjudged) & (features.output.sum(axis=1) > 0)
    outages = [
        outage
        for outage in select(episodes, AlarmKind.OUTAGE)
        if has_worked[rows[outage.device]] and outage.started_at >= start - DAY / 2
        if not (outage.details.get("stopped_short") or outage.daily_data)
    ]
    losses = [
        loss
        for loss in select(episodes, AlarmKind.UNDERPERFORMANCE)
        if shifts.suspected[rows[loss.device]] and loss.started_at >= start - SHIFT_SEEN_WITHIN
    ]
    return without(episodes, outages + losses)


def without_snow_losses(episodes: list[Episode], day: Day, snow: Snow) -> list[Episode]:
    """Snow explains the outages that thawed, and the losses of the days before it was certain."""
    since = day.readings.start - SNOW_SEEN_WITHIN_DAYS * DAY
    drops = select(episodes, Pattern.DROP) if snow.has_become_certain else []
    return without(episodes, snow.explained + [drop for drop in drops if drop.started_at >= since])


def without_a_sensors_losses(episodes: list[Episode]) -> list[Episode]:
    """A sensor that reads high feigns a loss of the plant from the day when it went wrong."""
    sensors = [e for e in select(episodes, Pattern.DRIFTING) if e.is_open and e.share > 1]
    if not any("quantity" in sensor.details for sensor in sensors):
        return episodes
    losses = select(episodes, AlarmKind.UNDERPERFORMANCE)
    return without(
        episodes, [e for e in losses if e.is_open and "sensor" in e.details.get("witness", "")]
    )


def without_losses_beside_growth(
    episodes: list[Episode], expected: Expected, features: Features, learnt: Learnt
) -> tuple[list[Episode], Mask]:
    """Find the devices that far outdo their own best, while their peers are at theirs.

    Such a device was extended, or mended of a fault that it always had. Until a sunny day shows
    that, its peers seem to have fallen. The devices that have grown are marked.
    """
    day, groups, scale = expected.day, expected.compared.groups, expected.compared.scale
    losses, since = select(episodes, AlarmKind.UNDERPERFORMANCE), day.readings.start - GROWN_WITHIN
    others = (e for e in losses if e.started_at < since or e.pattern is not Pattern.DROP)
    is_telling = ~affected(others, day.devices)
    hours = learnt.history.bright_hours.sum(axis=0) + learnt.baseline.earlier_bright_hours
    is_telling &= hours >= BEST_KNOWN_AFTER_HOURS
    # Its own best may have risen already, on hazy days. Of two peers, this takes the smaller.
    best = learnt.ratings.output_at_stc
    by_peers = -groups.median(np.where(is_telling, -best / scale, np.nan)) * scale
    of_best = divide(peak_outputs(expected, features), np.fmin(best, by_peers))
    has_risen = (of_best > ABOVE_ITS_BEST) & expected.trusted & (expected.intact == 1)
    has_risen &= ~expected.prediction.is_unlike
    if not has_risen.any():
        return episodes, has_risen
    peers = groups.median(np.where(is_telling & ~has_risen, of_best, np.nan))
    grown = has_risen & (peers > AT_ITS_BEST) & (of_best > GROWN * peers)
    is_cleared = (groups.count(grown) > 0) & (of_best > AT_ITS_BEST) & is_telling
    feigned = [e for e in losses if is_cleared[day.devices.rows[e.device]] and e.share < 1 / GROWN]
    return without(episodes, feigned), grown


@dataclass(frozen=True)
class Moves:
    """The inputs that lost all their strings, and all those that now have another size."""

    vacated: list[int]
    resized: list[int]


def with_moved_strings(
    episodes: list[Episode],
    expected: Expected,
    features: Features,
    comparison: Comparison,
    connected_at: Integers,
) -> tuple[list[Episode], Moves]:
    """An input lost nothing if, within days, its siblings gained what it no longer gives."""
    day, devices, moves = expected.day, expected.day.devices, Moves([], [])
    since, is_input = (
        day.readings.start - MOVED_WITHIN,
        devices.are(EquipmentKind.STRING, EquipmentKind.MPPT),
    )
    losses: dict[int, list[Episode]] = {}
    for episode in select(episodes, AlarmKind.OUTAGE, Pattern.DROP):
        row = devices.rows[episode.device]
        if episode.is_open and episode.started_at >= since and is_input[row]:
            losses.setdefault(int(devices.parent[row]), []).append(episode)
    for parent, own in losses.items():
        output, healthy = features.output.sum(axis=1), comparison.day_expected
        is_sibling = (devices.parent == parent) & is_input
        is_new = is_sibling & (connected_at >= since - MOVED_WITHIN)
        has_more = is_sibling & ~is_new & (comparison.share >= ONE_MORE_STRING)
        # Of two, either rises beside the other just because that fell.
        has_more &= ~comparison.is_pair
        gained = output[is_new].sum() + (output - healthy)[has_more].sum()
        taken = np.flatnonzero(is_new | has_more).tolist()
        for episode in own if taken else ():
            row = devices.rows[episode.device]
            lost = healthy[row] - output[row]
            if lost > (1 - MADE_UP) * healthy[row] and gained >= MADE_UP * lost:
                gained -= lost
                episodes = [*without(episodes, [episode]), _moved(episode, day, taken)]
                moves.vacated.extend([row] * (episode.kind is AlarmKind.OUTAGE))
                moves.resized.extend([row, *taken])
    return episodes, moves


def _moved(loss: Episode, day: Day, taken: list[int]) -> Episode:
    times = loss.started_at, day.known_at(day.devices.rows[loss.device]) or day.readings.end - 1
    mention = Episode(loss.device, AlarmKind.SENSOR, Pattern.MOVED_INPUT, *times)
    return mention.ended(loss.started_at).with_details(
        inputs=[day.devices.keys[row] for row in taken]
    )
