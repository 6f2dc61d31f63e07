"""What each device should give at each sample, going only by what was known at that moment."""

from functools import cached_property

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill, total
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import HOUR, AlarmKind
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.groups import peer_groups, peer_sizes
from sunwarden_kernels.outputs import Basis, Outputs
from sunwarden_kernels.peers import peer_levels
from sunwarden_kernels.sums import span_sums

# Below these, a first day's trickle would pass for a device's full output.
LEAST_FULL_KW, LEAST_FULL_AMPERES = 0.1, 3.0
LEAST_SHARE_OF_NAMEPLATE = 0.7
# Shares of full output. A day's total is telling in much duller weather than one sample is.
GLIMMER, DAILY_GLIMMER = 0.02, 0.005
# Unused inputs leak up to 0.3 A.
LEAK_AMPERES, TRACE_AMPERES, TRACE_SHARE = 0.35, 0.5, 0.1
# A fall from this share of full output is no dusk.
RUNNING = 0.04
LOW_SUN = 15
FADING = 0.998
LEARNING = 0.15


class Expectation:
    """`brightness` is the peers' output as a share of their full output; `light` is the same from
    unlike siblings, or for the plant from its sensor. Both have a row for each device."""

    def __init__(self, outputs: Outputs, memory: Memory) -> None:
        self.outputs, self._memory = outputs, memory
        devices = outputs.devices
        self._forget_other_units()
        self.groups = groups = peer_groups(devices, outputs.measured_as)
        self.sizes = peer_sizes(devices, groups)
        self.usual = usual_ratio(memory)
        self.trusted = ~memory.with_open(AlarmKind.UNDERPERFORMANCE)
        scale = (self.sizes.size * self.usual).astype(np.float32)
        self.unproven = devices.may_be_unused & ~memory.has_produced
        self.leaking = outputs.amperes <= LEAK_AMPERES
        level, live = peer_levels(self._witnesses(), scale, self.trusted, groups)
        self.by_peers = groups.spread(level)
        self.by_peers *= scale[:, None]
        # Counted up to three, which is all that matters. The last row is for those with no group.
        few = np.zeros((len(groups) + 1, live.shape[1]), np.int8)
        few[:-1] = np.minimum(live, 3)
        self.live_peers = few.take(groups.of, axis=0)
        full_level = self._full_level(level, scale)
        self.full = groups.spread(full_level)
        self.full *= scale[:, None]
        self.brightness = groups.spread(level / full_level)
        self.light = groups.spread(self._light_of_other_groups(level / full_level))
        self.light[PLANT] = outputs.irradiance()
        self.glimmer = np.where(outputs.is_daily, DAILY_GLIMMER, GLIMMER)[:, None]
        self.has_peers = self.brightness >= self.glimmer
        self.expected = self._expected()
        # An input is in use from the first sample at which it carries more than a trace.
        self.producing = self._producing()
        self.in_use = np.ones(outputs.values.shape, np.bool_)
        self.in_use[self.unproven] = np.logical_or.accumulate(self.producing[self.unproven], axis=1)
        memory.has_produced |= self.producing.any(axis=1)
        self.kw_per_unit = self._kw_per_unit()
        children = np.flatnonzero((devices.parent == PLANT) & devices.produces)
        is_lone = len(children) == 1 and devices.are(Kind.INVERTER)[children[0]]
        self.lone = int(children[0]) if is_lone else None
        # The plant, and its inverter if it has only one.
        self.whole = [PLANT, *children[: int(is_lone)].tolist()]

    @cached_property
    def leaves(self) -> Mask:
        """The lowest devices that have peers."""
        compared = self.in_use[:, -1] & (self.groups.count(self.in_use[:, -1]) > 1)
        return compared & (self.outputs.devices.sum_of_children(compared * 1.0) == 0)

    def stops_short(self, rows: slice) -> Mask:
        """The samples at which output fell to nothing from a level that is no dusk."""
        values = self.outputs.values[rows]
        stops = np.zeros(values.shape, np.bool_)
        stops[:, 1:] = (values[:, :-1] >= RUNNING * self.full[rows, :-1]) & (values[:, 1:] <= 0)
        return stops & (self.outputs.sky.elevation > 5)

    def _witnesses(self) -> Floats:
        """Unused inputs show nothing of the light. Nor does what stands still under a low sun."""
        outputs, rows = self.outputs, np.flatnonzero(self.unproven)
        values = outputs.values.copy()
        sun = outputs.sky.elevation
        low = np.flatnonzero((sun > 0) & (sun < LOW_SUN))
        now, before = values[:, low], values[:, low - HOUR // outputs.step]
        still = (now == before) | np.isnan(before) & (now == values[:, low - 1])
        still &= (
            (now == values[:, low - 1]) & (now > 0) & (outputs.logged_step == outputs.step)[:, None]
        )
        values[:, low] = np.where(still, np.nan, now)
        if rows.size:
            amperes = outputs.amperes[rows]
            waiting = ~np.logical_or.accumulate(amperes > TRACE_AMPERES, axis=1) & ~np.isnan(
                amperes
            )
            values[rows] = np.where(waiting, np.minimum(values[rows], 0), values[rows])
        return values

    def learn(self) -> None:
        memory, outputs = self._memory, self.outputs
        values = np.where(self.producing, outputs.values, np.nan)
        best_hour = span_sums(values, outputs.hour_starts).max(axis=1) * (outputs.step / HOUR)
        today = best_hour / max(outputs.sky.clear.max(), 0.3)
        memory.full = np.where(today > 0, np.fmax(memory.full * FADING, today), memory.full)
        memory.highest_output = np.fmax(memory.highest_output, np.fmax.reduce(values, axis=1))
        throughout = span_sums(~self.producing, outputs.hour_starts) == 0
        memory.working_hours[0] = throughout @ (1 << np.arange(throughout.shape[1]))

        memory.kw_per_unit = fill(outputs.kw_per_unit, memory.kw_per_unit)
        # Only a device with no live peer is ever judged by these.
        rows = np.flatnonzero(~(self.live_peers > 2).any(axis=1))
        for known, light in (
            (memory.per_light, self.light[rows]),
            (memory.per_clear_sky, outputs.sky.clear),
        ):
            both = ~np.isnan(values[rows] + light)
            seen = divide(
                total(np.where(both, values[rows], np.nan)), np.where(both, light, 0).sum(1)
            )
            known[rows] = fill(
                known[rows] + LEARNING * (seen - known[rows]), fill(seen, known[rows])
            )

    def _forget_other_units(self) -> None:
        memory, basis = self._memory, self.outputs.basis
        changed = (basis != Basis.NONE) & (
            (basis == Basis.CURRENT) != (memory.basis == Basis.CURRENT)
        )
        for figures in (memory.full, memory.per_light, memory.per_clear_sky, memory.kw_per_unit):
            figures[changed] = np.nan
        memory.highest_output[changed] = 0
        memory.basis = np.where(basis == Basis.NONE, memory.basis, basis)

    def _full_level(self, level: Floats, scale: Floats) -> Floats:
        outputs, groups = self.outputs, self.groups
        nameplate = np.fmax(LEAST_SHARE_OF_NAMEPLATE * outputs.devices.dc_kw, LEAST_FULL_KW)
        least = np.where(outputs.basis == Basis.CURRENT, LEAST_FULL_AMPERES, nameplate)
        known = groups.median(np.fmax(self._memory.full, least) / scale)
        known = np.fmax(known, groups.median(self._memory.full / scale))[groups.leaders]
        clear_so_far = np.maximum(np.maximum.accumulate(outputs.sky.clear), 0.3)
        so_far = np.fmax.accumulate(level, axis=1) / clear_so_far
        # Today's level stands in only until a day is known: one spike would dim all later samples.
        is_new = np.isnan(groups.maximum(self._memory.full))[groups.leaders]
        return np.fmax(known[:, None], np.where(is_new[:, None], so_far, np.nan)).astype(np.float32)

    def _light_of_other_groups(self, brightness: Floats) -> Floats:
        leaders = self.groups.leaders
        _, firsts, family = np.unique(
            self.outputs.devices.parent[leaders], return_index=True, return_inverse=True
        )
        if len(firsts) == len(leaders):
            return np.full_like(brightness, np.nan)
        # A daily figure was spread over the hours, so it can vouch only for another daily figure.
        daily = self.outputs.is_daily[leaders, None]

        def mean_of_others(lit: Mask) -> Floats:
            own = np.where(lit, brightness, 0)
            counts = np.add.reduceat(lit, firsts, dtype=np.float32)[family] - lit
            return divide(np.add.reduceat(own, firsts)[family] - own, counts)

        lit = brightness >= DAILY_GLIMMER
        return np.where(daily, mean_of_others(lit), mean_of_others(lit & ~daily))

    def _expected(self) -> Floats:
        memory, expected = self._memory, self.by_peers.copy()
        rows = np.flatnonzero(~np.isnan(self.light).all(axis=1))
        nameplate = np.where(
            self.outputs.basis == Basis.CURRENT, np.nan, self.outputs.devices.dc_kw
        )
        per_light = fill(memory.per_light, fill(memory.full, nameplate))
        per_light = np.where(
            np.isnan(per_light)[rows, None], self._full_so_far(rows), per_light[rows, None]
        )
        by_light = np.where(self.light[rows] > 0, self.light[rows] * per_light, expected[rows])
        expected[rows] = np.where(self.has_peers[rows], expected[rows], by_light)
        blind = ~self.has_peers[PLANT] & np.isnan(self.light[PLANT])
        per_clear_sky = fill(memory.per_clear_sky[PLANT], self._full_so_far(np.array([PLANT]))[0])
        expected[PLANT, blind] = (self.outputs.sky.clear * per_clear_sky)[blind]
        return expected

    def _full_so_far(self, rows: Integers) -> Floats:
        """NaN until the device has shown what it can give."""
        return np.where(
            np.logical_or.accumulate(self.has_peers[rows], axis=1), self.full[rows], np.nan
        )

    def _producing(self) -> Mask:
        outputs = self.outputs
        inputs = outputs.devices.are(Kind.STRING, Kind.MPPT)[:, None]
        share = np.where(inputs, TRACE_SHARE, self.glimmer).astype(np.float32)
        producing: Mask = (outputs.values > share * self.full) & ~(outputs.amperes <= TRACE_AMPERES)
        return producing & (outputs.sky.elevation > 0)

    def _kw_per_unit(self) -> Floats:
        """Failing a voltage, the nameplate over the current at full sun."""
        known = fill(self.outputs.kw_per_unit, self._memory.kw_per_unit)
        return fill(known, divide(self.outputs.devices.dc_kw, self.full[:, -1]))


def usual_ratio(memory: Memory) -> Floats:
    weights = np.where(memory.faulty, 0, memory.weight)
    sums = memory.usual * memory.usual_weight + (weights * fill(memory.ratio, 0)).sum(axis=0)
    return fill(divide(sums, memory.usual_weight + weights.sum(axis=0)), memory.usual)
