"""Batteries that have stopped working: they rest, with sun to spare and load to serve."""

from dataclasses import dataclass, field

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, fill
from sunwarden_kernels.detection.day import Day
from sunwarden_kernels.detection.episodes import Episode, Pattern, by_row
from sunwarden_kernels.detection.per_device import DeviceState
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.export_limit import MARGIN, ExportLimit
from sunwarden_kernels.glossary import DAY, HOUR, AlarmKind, EquipmentKind, MeterRole, Quantity
from sunwarden_kernels.measurements import ENERGIES, IMPORT_ENERGIES
from sunwarden_kernels.metering import INFLOWS, OUTFLOWS
from sunwarden_kernels.outputs import Outputs

# Shares of the capacity: what standby takes in an hour at most, and what a day of work moves.
STANDBY, WORKS = 0.02, 0.06
# From this state of charge, in %, a battery may refuse more. [physics]
FULL = 88
# A day offers work with this share of the capacity to spare; and so much load must have waited.
WORTH_STORING = 0.25
# The share of the capacity that is taken to be spare in an hour at the export limit. [sim]
SPARE_WHEN_HELD = 0.1
# It has stopped after missing so many days; or so many if it may be full, or there is no meter.
MISSED_DAYS, MISSED_DAYS_IN_DOUBT = 2, 3
# With neither room nor a meter, it may only lack a load. But hardly for more than a week. [sim]
MISSED_DAYS_IF_FULL = 8
# Its habits are told from this many last days, and known once it has charged on so many.
RECENT_DAYS, HABIT_DAYS = 28, 3
# Days are alike if their PV energies are within this factor. [sim]
ALIKE = 1.3
# The share of the capacity that a day's cycle gives back. [physics]
USABLE = 0.85


@dataclass(frozen=True)
class BatteryState(DeviceState):
    """By battery's key."""

    # Each day on which it may have had room: the plant's PV energy and what it stored, in kWh.
    recent: dict[str, list[list[float]]] = field(default_factory=dict)
    # Each day of its present rest that offered work: when that began, the kWh that it would have
    # shifted, and the ISO date.
    missed: dict[str, list[tuple[int, float, str]]] = field(default_factory=dict)
    # The kWh that the site has drawn from the grid during that rest.
    drawn_kwh: dict[str, float] = field(default_factory=dict)
    # Its last work was to discharge, so it is not full.
    has_room: dict[str, bool] = field(default_factory=dict)


def step(
    state: BatteryState,
    episodes: list[Episode],
    day: Day,
    outputs: Outputs,
    limit: ExportLimit | None,
) -> tuple[BatteryState, list[Episode]]:
    """Follow each battery through a day. `outputs` are the AC side's."""
    devices = day.devices
    rows = np.flatnonzero(devices.are(EquipmentKind.BATTERY) & devices.in_service).tolist()
    if not rows:
        return state, episodes
    state = BatteryState(**{name: dict(part) for name, part in vars(state).items()})
    stopped, findings = by_row(episodes, devices), []
    site = limit or ExportLimit(outputs, np.inf)
    for row in rows:
        battery = _Battery(state, row, day, outputs, site)
        findings += battery.follow(next(iter(stopped.pop(row, [])), None))
    return state, findings + [episode for others in stopped.values() for episode in others]


def _both_ways(outputs: Outputs, row: int) -> tuple[Floats, Floats]:
    """The kW out of a device and into it. A day's totals of the two would cancel out."""
    powers = (Quantity.BATTERY_POWER, Quantity.AC_POWER, Quantity.DC_POWER)
    out = outputs.measured.of(row, *powers, *ENERGIES)
    inflow = outputs.measured.of(row, Quantity.IMPORT_POWER, *IMPORT_ENERGIES)
    unknown = np.full(len(outputs.times), np.nan)
    out = unknown if out is None else out
    return np.maximum(out, 0), np.maximum(-out, 0) if inflow is None else np.abs(inflow)


class _Battery:
    """One battery's day. It writes its own entries of the state."""

    def __init__(
        self, state: BatteryState, row: int, day: Day, outputs: Outputs, site: ExportLimit
    ) -> None:
        self._state, self._row, self._day, self._site = state, row, day, site
        self._outputs, self._key = outputs, day.devices.keys[row]
        self._hours = outputs.step / HOUR
        self._recent = state.recent.get(self._key, [])
        # A battery of no stated capacity holds the most that it has stored, or an hour's output.
        sizes = day.devices.capacity_kwh[row], max((kwh for _, kwh in self._recent), default=0)
        self._capacity = float(next((size for size in sizes if size > 0), site.size_kw))
        self._discharge, self._charge = _both_ways(outputs, row)
        self._level = np.full(len(outputs.times), np.nan)
        if levels := outputs.measured.by_quantity.get(Quantity.STATE_OF_CHARGE):
            own = levels.values[(levels.rows == row) & (levels.step < DAY)]
            self._level = own[0].astype(np.float64) if len(own) else self._level
        self._is_heard = ~np.isnan(np.fmax(self._level, np.fmax(self._discharge, self._charge)))
        if day.conditions.shutdowns:
            work = day.conditions.shut_down(day.devices, outputs.times, outputs.step)
            self._is_heard &= ~work[row]

    def follow(self, episode: Episode | None) -> list[Episode]:
        state, key = self._state, self._key
        if not (self._is_heard.any() and self._capacity > 0):
            return [episode] if episode else []
        if (works := self._works()).any():
            self._note_work(works)
            return [episode.ended(int(self._outputs.times[works.argmax()]))] if episode else []
        spare, drawn, is_metered = self._spare_and_drawn()
        shifted = min(spare.sum(), drawn, USABLE * self._capacity)
        if not is_metered:
            shifted = USABLE * self._usually_stored()
        if episode:
            return [episode.with_loss(self._day.name, shifted)]
        state.drawn_kwh[key] = state.drawn_kwh.get(key, 0) + drawn
        offered = spare.sum() if is_metered else shifted / USABLE
        if offered < WORTH_STORING * self._capacity or self._day.closed_at is None:
            if not self._may_be_full and not state.missed.get(key):
                self._note_day(0)
            return []
        began = self._outputs.times[(spare > 0 if is_metered else self._day.sun > 0).argmax()]
        state.missed[key] = [*state.missed.get(key, []), (int(began), shifted, self._day.name)]
        state.missed[key] = state.missed[key][-RECENT_DAYS:]
        return [self._open(is_metered)] if self._has_stopped(is_metered) else []

    def _works(self) -> Mask:
        """The samples at which it charges or discharges, on a day when that comes to something."""
        # A large battery beside a small plant never moves much of its capacity.
        scale = min(self._capacity, 2 * self._site.size_kw or np.inf)
        power = np.fmax(self._discharge, self._charge)
        works = power > STANDBY * scale
        if power[works].sum() * self._hours >= WORKS * scale:
            return works
        if not (known := np.flatnonzero(~np.isnan(self._level))).size:
            return np.zeros_like(works)
        moved = np.abs(self._level - self._level[known[0]]) / 100 * self._capacity
        # A failed battery may report an empty store from one reading to the next.
        is_moving = np.abs(np.diff(fill(self._level, 0), prepend=0)) > 0
        works = (moved >= WORKS * scale) & is_moving
        return works if works.sum() > 1 else np.zeros_like(works)

    def _note_work(self, works: Mask) -> None:
        state, key, levels = self._state, self._key, self._level[~np.isnan(self._level)]
        last = np.flatnonzero(works)[-1]
        state.has_room[key] = bool(self._discharge[last] > np.nan_to_num(self._charge[last]))
        state.missed[key], state.drawn_kwh[key] = [], 0
        gained = np.max(levels - np.minimum.accumulate(levels), initial=0) / 100 * self._capacity
        self._note_day(max(float(np.nansum(self._charge)) * self._hours, float(gained)))

    def _note_day(self, stored_kwh: float) -> None:
        self._state.recent[self._key] = [*self._recent, [self._pv_kwh, stored_kwh]][-RECENT_DAYS:]

    @property
    def _pv_kwh(self) -> float:
        return float(np.nansum(self._site.pv[self._is_heard])) * self._hours

    @property
    def _may_be_full(self) -> bool:
        highest = np.fmax.reduce(self._level)
        return not self._state.has_room.get(self._key) if np.isnan(highest) else highest >= FULL

    def _spare_and_drawn(self) -> tuple[Floats, float, bool]:
        """The kWh exported or curtailed by sample, the day's import, and whether a meter tells."""
        site, devices = self._site, self._day.devices
        export, drawn = np.maximum(site.grid, 0), np.maximum(-site.grid, 0)
        meters = np.flatnonzero(devices.meters(MeterRole.GRID) & devices.in_service).tolist()
        if len(meters) == 1 and self._outputs.is_daily[PLANT]:
            export, drawn = _both_ways(self._outputs, meters[0])
        is_metered = not np.isnan(export[self._day.sun > 0]).all()
        if np.isfinite(site.limit_kw):
            curtailed = site.free_ratio * site.light - site.pv
            curtailed = np.maximum(fill(curtailed, SPARE_WHEN_HELD * self._capacity), 0)
            export = export + curtailed * (
                site.binds & (site.pv > 0) & (site.room <= MARGIN * site.size_kw)
            )
        # Few batteries charge in under two hours, or start for a trickle.
        spare = np.minimum(export, self._capacity / 2) * (export > STANDBY * self._capacity)
        spare, drawn = (fill(kw, 0) * self._is_heard * self._hours for kw in (spare, drawn))
        return spare, float(drawn.sum()), is_metered

    def _usually_stored(self) -> float:
        """The kWh that it stored on days like this one, if it did on all that were as good."""
        today, worth = self._pv_kwh, WORTH_STORING * self._capacity
        no_better = [kwh for pv, kwh in self._recent if pv <= today * ALIKE and kwh >= worth]
        failed = [pv for pv, kwh in self._recent if pv >= today / ALIKE and kwh < WORKS * worth]
        return float(np.median(no_better)) if len(no_better) >= HABIT_DAYS and not failed else 0

    def _has_stopped(self, is_metered: bool) -> bool:
        missed, worth = len(self._state.missed[self._key]), WORTH_STORING * self._capacity
        if not is_metered:
            return missed >= (MISSED_DAYS_IF_FULL if self._may_be_full else MISSED_DAYS_IN_DOUBT)
        if self._state.drawn_kwh[self._key] < worth:
            return False
        if not self._may_be_full:
            return missed >= MISSED_DAYS
        # One that has always been kept full is there for a blackout.
        has_cycled = sum(kwh >= worth for _, kwh in self._recent) >= HABIT_DAYS
        is_wanted = sum(kwh >= worth / 2 for _, kwh, _ in self._state.missed[self._key])
        return has_cycled and is_wanted >= MISSED_DAYS_IN_DOUBT

    def _open(self, is_metered: bool) -> Episode:
        missed, levels = self._state.missed.pop(self._key), self._level[~np.isnan(self._level)]
        logged = {s.quantity for s in self._day.readings.series if self._row in s.devices}
        telling = (q.value for q in (Quantity.STATE_OF_CHARGE, *OUTFLOWS, *INFLOWS) if q in logged)
        return Episode(
            self._key,
            AlarmKind.BATTERY,
            Pattern.IDLE_BATTERY,
            missed[0][0],
            self._day.known_at(PLANT),
            lost_kwh={name: float(kwh) for _, kwh, name in missed},
            daily_data=bool(self._day.is_daily[PLANT]),
            details={
                "is_metered": is_metered,
                "quantity": next(telling, None),
                "state_of_charge": round(float(levels[-1])) if levels.size else None,
            },
        )
