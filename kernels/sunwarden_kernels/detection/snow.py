"""Snow covers a whole plant at once and leaves it unevenly. Until a device is clear, it is excused.

A dark day in the cold season raises a suspicion. Output far under the sensor's light, no output to
speak of, or a patchy plant makes it certain.
"""

from datetime import date
from functools import cached_property
from math import ceil, exp

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, fill
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import HOUR, TEMPERATURES, AlarmKind
from sunwarden_kernels.sun import Site

# In °C, of the day's lowest.
MAY_LIE, FREEZING = 3, 1
# Shares of a clear day, and of what the sensor saw.
DARK, BURIED, UNDER_THE_SENSOR = 0.12, 0.03, 0.5
# Of the devices at the lowest level: after a dark day, and without one.
PATCHY, VERY_PATCHY = 0.15, 0.35
CLEAR_SHARE, PART_COVERED, UNEQUAL = 0.93, 0.88, 0.1
# How far a patchy device is from its peers, as the logarithm of their ratio.
ODD = 0.35
# Of full output.
TOO_MUCH_FOR_SNOW = 0.15
# The longest that a device is excused, in days that were not dark.
DAYS_IF_SUSPECTED, DAYS_IF_CERTAIN, DAYS_AS_THE_LAST = 3, 12, 5


class Snow:
    """`hides` marks the samples at which a device that gives nothing is not out."""

    def __init__(
        self, expectation: Expectation, memory: Memory, site: Site, day: date, ordered: Mask
    ) -> None:
        self._expectation, self._memory = expectation, memory
        outputs = expectation.outputs
        self._lowest = lowest = _lowest_temperature(expectation)
        self._may_lie = in_snow_season(site, day) if np.isnan(lowest) else lowest <= MAY_LIE
        self._was_covered = memory.snow_days >= 0
        never = np.zeros(len(outputs.times), np.bool_)
        self._dark = self._dim = self._buried = self._patchy = never
        self.hides = np.zeros(outputs.values.shape, np.bool_)
        if not (self._may_lie or self._was_covered.any()):
            return
        was_cut_off = any(e.details.get("stopped_short") for e in self._plant_outages(memory.open))
        if self._may_lie and not was_cut_off:
            self._look_at_the_plant(~self._tripped(slice(PLANT + 1))[0], ~ordered[PLANT])
        fresh = np.logical_or.accumulate(self._dark | self._dim)
        self._patchy = self._patches(fresh | self._was_covered.any(), ordered)
        certain = np.logical_or.accumulate(self._dim | self._buried | self._patchy)
        certain |= memory.snow_is_certain
        covered = self._was_covered[:, None] | fresh | certain
        if not covered.any():
            return
        covered &= ~self._tripped(slice(None)) & ~self._seen_clear
        if memory.snow_is_certain:
            covered &= self._was_covered[:, None] | fresh
        trickles = (outputs.values > 0) & ~expectation.leaking
        self.hides = covered & (certain | trickles)
        # With nothing at all coming in, only frost makes snow likelier than a tripped breaker.
        told = memory.snow_is_certain and not self._plant_outages(memory.open)
        self.hides[expectation.whole] &= trickles[PLANT] | (lowest <= FREEZING) | told

    def unjudged(self, share: Floats, ended: list[Episode], known_at: int | None) -> Mask:
        """Close the day, and return the devices whose shortfall may be snow."""
        memory = self._memory
        dim, patchy = bool(self._dim[-1]), bool(self._patchy.any()) or self._is_uneven(share, ended)
        is_fresh = dim or bool(self._dark[-1]) or (patchy and not memory.snow_is_certain)
        if is_fresh:
            # Snow that stays for weeks needs frost or new falls. Without them it is a fault.
            renewed = (
                not memory.snow_is_certain or self._buried[-1] or (dim and self._lowest <= FREEZING)
            )
            memory.snow_days[:] = (
                0 if renewed and (dim or patchy) else np.maximum(memory.snow_days, 0)
            )
        memory.snow_is_certain |= dim or patchy or bool(self._buried[-1])
        covered = memory.snow_days >= 0
        if not covered.any():
            return covered
        if patchy or (dim and not self._plant_outages(memory.open)) or self._thawed(ended):
            self._mention(ended, known_at, patchy)
        if self._buried[-1]:
            return covered
        if is_fresh and not memory.snow_is_certain:
            return covered & (share < CLEAR_SHARE)
        low = covered & (self._still_low(share) | dim | patchy)
        # Level with its peers, a device may still be as white as they are.
        unproven = (
            ~self._seen_clear[:, -1] & memory.snow_is_certain & self._expectation.in_use[:, -1]
        )
        unproven &= self._expectation.outputs.measured_as >= 0
        covered &= self._expectation.outputs.devices.inherited(low | unproven)
        memory.snow_days = np.where(covered, memory.snow_days + 1, -1)
        is_last = covered.sum() <= max(0.1 * np.count_nonzero(~np.isnan(share)), 1)
        is_last &= not covered[self._expectation.whole].any()
        certain_days = (
            DAYS_AS_THE_LAST if is_last or self._lowest > 2 * MAY_LIE else DAYS_IF_CERTAIN
        )
        overdue = memory.snow_days > (certain_days if memory.snow_is_certain else DAYS_IF_SUSPECTED)
        for row in np.flatnonzero(overdue):
            # It was a fault after all, so its days count.
            days = slice(memory.snow_days[row])
            memory.weight[days, row] = np.maximum(memory.weight, memory.snowed_weight)[days, row]
        memory.snow_days[overdue] = -1
        if (memory.snow_days < 0).all():
            memory.snow_is_certain = False
            ended += [memory.close(e, memory.days[0][1]) for e in self._mentions()]
        return self._expectation.outputs.devices.inherited(low) & covered & ~overdue

    def _tripped(self, rows: slice) -> Mask:
        """From when strong output stopped short, which snow does not do."""
        expectation = self._expectation
        strong = expectation.outputs.values[rows] > TOO_MUCH_FOR_SNOW / 2 * expectation.full[rows]
        stops = expectation.stops_short(rows) & np.roll(strong, 1, axis=1)
        return np.logical_or.accumulate(stops, axis=1)

    def _look_at_the_plant(self, untripped: Mask, free: Mask) -> None:
        """Each mask says how the day looks so far."""
        expectation, outputs = self._expectation, self._expectation.outputs
        top = np.append(PLANT, outputs.devices.levels[:1]).astype(np.intp)
        best, clear = np.fmax.reduce(expectation.brightness[top]), outputs.sky.clear
        light = expectation.light[PLANT]
        weak = self._memory.open_on(expectation.whole[-1], AlarmKind.UNDERPERFORMANCE)
        weakness = weak[0].share if weak else 1

        def so_far(beside: Floats, chosen: Mask, least: float) -> Floats:
            chosen = chosen & free & ~np.isnan(best)
            sums = np.where(chosen, beside, 0).cumsum()
            return divide(np.where(chosen, best, 0).cumsum(), sums * (sums >= least))

        of_clear = so_far(clear, clear > 0, 0.25 * clear.sum())
        of_light = so_far(light, light >= 0.05, 0.03 * HOUR / outputs.step)
        # A sensor that is clear of snow, and agrees with the plant, shows that it is only cloud.
        only_cloud = so_far(light, light >= 0.02, 0.03 * HOUR / outputs.step) > 0.75
        self._dark = (of_clear < DARK) & untripped & ~only_cloud
        self._dim = (of_light < UNDER_THE_SENSOR * weakness) & untripped
        self._buried = self._dark & (of_clear < BURIED)
        # No light is needed to see that a plant has not woken; and outages are proved early.
        silent = np.logical_and.accumulate(~(best > 0.004)) & (outputs.sky.elevation > 0)
        if self._lowest <= FREEZING:
            self._dim |= silent & (light >= 0.05)
            self._buried |= silent & np.isnan(light) & (outputs.sky.elevation > 8)

    def _patches(self, after_dark: Mask, ordered: Mask) -> Mask:
        """Where many devices are part-covered. Dead ones, and equal losses, are no sign of snow."""
        expectation, outputs = self._expectation, self._expectation.outputs
        devices, groups = outputs.devices, expectation.groups
        leaves = (
            expectation.leaves & expectation.trusted & ~self._memory.with_open(AlarmKind.OUTAGE)
        )
        leaves &= ~self._memory.with_open(AlarmKind.SHADING)
        needed = np.where(after_dark, PATCHY, VERY_PATCHY if self._may_lie else np.inf)
        seen = (expectation.brightness >= 0.05) & (outputs.sky.elevation > 8) & ~ordered
        seen &= ~np.isnan(outputs.values)
        # A ratio of sums lies among the ratios of its samples, so most days need no sums.
        values, by_peers, near = outputs.values, expectation.by_peers, exp(0.99 * ODD)
        strays = (values < by_peers * (1 / near)) | (values > by_peers * near)
        rows = np.flatnonzero(leaves & (seen & strays).any(axis=1))
        if leaves.sum() < 3 or len(rows) / leaves.sum() < needed.min():
            return np.zeros(len(outputs.times), np.bool_)
        lit = seen.any(axis=0)
        seen = seen[rows][:, lit]
        own, peers = (np.where(seen, x[rows][:, lit], 0).cumsum(axis=1) for x in (values, by_peers))
        ratio = divide(own, peers * (seen.cumsum(axis=1, dtype=np.int32) * outputs.step >= HOUR))
        odd = np.abs(np.log(np.maximum(fill(ratio, 1), 0.02))) > ODD
        odd &= (ratio > 0.02) | self._memory.snow_is_certain
        places = devices.inverter[rows] if len(np.unique(groups.of[leaves])) > 1 else rows
        widespread = np.where(odd, places[:, None], -1).max(axis=0) > np.where(
            odd, places[:, None], len(devices)
        ).min(axis=0)
        unequal = np.where(odd, ratio, 0).max(axis=0) > 1.5 * np.where(odd, ratio, 9).min(axis=0)
        # Between the samples at which any is seen, the picture stays as it was.
        latest = lit.cumsum() - 1
        is_patchy = (latest >= 0) & (odd.sum(axis=0)[latest] / leaves.sum() >= needed)
        return is_patchy & widespread[latest] & (after_dark | unequal[latest])

    def _is_uneven(self, share: Floats, ended: list[Episode]) -> bool:
        """Whether much of one level fell behind its best today, each device by its own amount.

        After the whole plant gave nothing, the amounts may well be equal.
        """
        expectation = self._expectation
        least_spread = 0 if self._plant_outages(ended) else UNEQUAL
        healthy = np.where(expectation.trusted, share, np.nan)
        of_best = divide(healthy, expectation.groups.maximum(healthy))
        of_best[(expectation.groups.of < 0) | (self._memory.judged_days < 3)] = np.nan
        for rows in expectation.outputs.devices.levels if self._may_lie else ():
            judged = of_best[rows][~np.isnan(of_best[rows])]
            low = judged[judged < PART_COVERED]
            if len(low) >= max(VERY_PATCHY * len(judged), 2) and np.ptp(low) >= least_spread:
                return True
        return False

    @cached_property
    def _seen_clear(self) -> Mask:
        """From when a device has, for half an hour, given more than it could under snow."""
        expectation, outputs = self._expectation, self._expectation.outputs
        own, light, clear = (
            outputs.values / expectation.full,
            expectation.light[PLANT],
            outputs.sky.clear,
        )
        bright = ((own > 0.4 * clear) & (clear > 0.15)) | ((own > 0.75 * light) & (light > 0.05))
        samples = (bright | (own > TOO_MUCH_FOR_SNOW)).cumsum(axis=1, dtype=np.int16)
        return samples >= ceil(HOUR / 2 / outputs.step)

    def _still_low(self, share: Floats) -> Mask:
        expectation = self._expectation
        nothing_to_show = np.isnan(share) & expectation.in_use[:, -1]
        nothing_to_show &= self.hides[:, -1] | (
            self._memory.snow_is_certain & np.isnan(share[1:]).all()
        )
        nothing_to_show &= (expectation.outputs.measured_as >= 0) & (
            expectation.groups.count(expectation.in_use[:, -1]) > 1
        )
        level = expectation.groups.maximum(np.where(expectation.trusted, share, np.nan))
        clear = CLEAR_SHARE * np.where(level > 1.15, level, 1) * self._memory.shares()
        return (share < clear) | nothing_to_show

    def _thawed(self, ended: list[Episode]) -> bool:
        """After a breaker is closed, all of a plant is back. After snow, only some of it is."""
        expectation, outputs = self._expectation, self._expectation.outputs
        outages = [e for e in self._plant_outages(ended) if not e.details["stopped_short"]]
        if not (outages and self._memory.snow_is_certain):
            return False
        since = (outputs.times >= (outages[-1].ended_at or 0)) & ~np.isnan(outputs.values[PLANT])
        own = expectation.brightness[PLANT, since].sum()
        best = np.fmax.reduce(expectation.brightness)[since].sum()
        return bool(own < 0.6 * best or own < BURIED * outputs.sky.clear[since].sum())

    def _mention(self, ended: list[Episode], known_at: int | None, patchy: bool) -> None:
        """An outage of the whole plant that came overnight and thawed away was this snow."""
        memory, outputs = self._memory, self._expectation.outputs
        day, start, _ = memory.days[0]
        if not (mentions := self._mentions()):
            key = memory.keys[PLANT]
            mentions = [
                Episode(key, AlarmKind.SHADING, Pattern.SNOW, start, known_at, daily_data=True)
            ]
            memory.open += mentions
        for outage in self._plant_outages(ended):
            if not outage.details.get("stopped_short") or (patchy and outage.started_at < start):
                ended.remove(outage)
                mentions[0].started_at = min(mentions[0].started_at, outage.started_at)
                mentions[0].lost_kwh |= outage.lost_kwh
        by_sensor = self._expectation.light[PLANT] * self._expectation.full[PLANT]
        missed = (
            fill(np.maximum(by_sensor - outputs.values[PLANT], 0), 0).sum() * outputs.step / HOUR
        )
        kwh = missed * self._expectation.kw_per_unit[PLANT]
        mentions[0].lost_kwh[day] = float(kwh) if kwh > 0 else None

    def _mentions(self) -> list[Episode]:
        return [episode for episode in self._memory.open if episode.pattern is Pattern.SNOW]

    def _plant_outages(self, episodes: list[Episode]) -> list[Episode]:
        keys = [self._memory.keys[row] for row in self._expectation.whole]
        return [e for e in episodes if e.kind is AlarmKind.OUTAGE and e.device in keys]


def in_snow_season(site: Site, day: date) -> bool:
    """For plants with no thermometer: the further from the equator, the longer around midwinter."""
    midwinter = 20 if site.latitude > 0 else 202
    days_off = abs((day.timetuple().tm_yday - midwinter + 182) % 365 - 182)
    return abs(site.latitude) >= 30 and days_off <= min(45 + 3.5 * (abs(site.latitude) - 30), 125)


def _lowest_temperature(expectation: Expectation) -> float:
    """Of the morning, so that it is known before anything is decided."""
    outputs = expectation.outputs
    morning = np.logical_and.accumulate(
        outputs.sky.elevation < min(10, outputs.sky.elevation.max())
    )
    readings = [outputs.weather(quantity)[morning] for quantity in TEMPERATURES]
    return float(np.fmin.reduce(np.concatenate(readings), initial=np.nan))
