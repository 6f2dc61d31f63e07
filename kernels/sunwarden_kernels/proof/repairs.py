"""Judges a repair from the readings alone. The same readings always give the same finding."""

from collections.abc import Iterable
from dataclasses import replace
from math import ceil, hypot, inf, nan

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.proof.comparison import MIN_LIGHT, Comparison, Levels, scatter_of
from sunwarden_kernels.proof.decision import LIKELY, SOME, Estimate, Scale
from sunwarden_kernels.proof.findings import (
    HEALTHY_DAYS,
    MAX_DAYS,
    WATCH_DAYS,
    Fault,
    Finding,
    ProofReason,
    ProofReference,
    ProofState,
    Symptom,
    Visit,
)
from sunwarden_kernels.proof.presentation import best_of, hindrance, with_figures

# The days from which a healthy level is known, and the last of a fault that give its level.
MIN_HEALTHY_DAYS, LAST_FAULT_DAYS = 3, 7
# The error of a level that comes from sizes or from an alarm, and not from days. [sim]
ASSUMED_ERROR = 0.025
# A loss from which single readings show its end, and two days beside peers decide. [sim]
DEEP, MIN_LOSS = 0.2, 0.01
# Hours of nothing in good light that prove an outage: by a prompt reference, and by another.
DEAD_HOURS, DEAD_HOURS_BY_DAYS = 2.0, 8.0
# The same for a fault that used to come and go, and the hours of output that part two outages.
RECURRENCE_HOURS, RESPITE_HOURS = 0.25, 1.0
# An intermittent fault that is still there stays away for 3 of its intervals 1 time in 20.
QUIET_INTERVALS, MAX_QUIET_DAYS = 3, 30
# The share of a fault's readings that may look healthy, if one is to show its end. [sim]
MAX_FALSE_RETURNS = 0.005
# Devices that face otherwise part ways within so many days. [real]
DAYS_BY_OTHERS = 21
# With only a clear sky, a day with this share of the best healthy one shows the full output.
FULL_BY_CLEAR_SKY = 0.85


def judge_repair(comparisons: Iterable[Comparison], fault: Fault, visit: Visit) -> Finding:
    """Judge a repair by the best reference that has readings before and after it."""
    repairs = [_Repair(comparison, fault, visit) for comparison in comparisons]
    return best_of(repairs, lambda repair: (repair.rank, len(repair.after.days))).finding()


class _Repair:
    """One repair, held against one reference."""

    def __init__(self, comparison: Comparison, fault: Fault, visit: Visit) -> None:
        self.comparison, self.fault, self.visit = comparison, fault, visit
        self.seen = seen = comparison.seen
        self.is_outage = fault.symptom is Symptom.OUTAGE
        self.by_clear_sky = comparison.reference is ProofReference.CLEAR_SKY
        self.needs_sun = fault.symptom is Symptom.LOSS_IN_SUN
        self.telling = comparison.telling(self.needs_sun)
        self.is_before = seen.until <= visit.earliest
        self.is_after = seen.since >= visit.end
        self.in_fault = seen.during(fault.periods) & (seen.since < visit.start)
        self.expected, self.scale = self._scale()
        self.alive, self.dead = comparison.alive(self.expected), comparison.dead(self.expected)
        self.before = comparison.levels(self.expected, self.is_before, self.telling)
        self.after = self._days_after()

    @property
    def rank(self) -> int:
        """2 if it can tell a level, 1 if only whether there is output, and 0 for nothing."""
        return 2 if self.scale and not self.by_clear_sky else int(self.is_outage)

    def _scale(self) -> tuple[Floats, Scale | None]:
        comparison, seen, start = self.comparison, self.seen, self.fault.start
        is_healthy = (seen.until <= start) & (seen.since >= start - HEALTHY_DAYS * DAY)
        expected, healthy = comparison.expectation(is_healthy, self.telling)
        scatter, error = scatter_of(healthy.levels), ASSUMED_ERROR
        in_fault_days = np.isin(seen.day, seen.day[self.in_fault]) & self.is_before
        in_fault_days &= seen.since >= start
        if len(healthy.days) >= MIN_HEALTHY_DAYS:
            error = comparison.error_of(healthy.levels, scatter)
        elif not self.is_outage and self.fault.share > 0:
            expected, at_fault = comparison.expectation(in_fault_days, self.telling)
            expected, scatter = expected / self.fault.share, scatter_of(at_fault.levels)
        elif comparison.parity > 0:
            expected = comparison.parity * comparison.signal
        elif len(healthy.days):
            error = hypot(error, comparison.error_of(healthy.levels, scatter))
        if np.isnan(expected).all():
            return expected, None
        fault = Estimate(0, 0) if self.is_outage else Estimate(self.fault.share, ASSUMED_ERROR)
        levels = comparison.levels(expected, in_fault_days, self.telling).levels[-LAST_FAULT_DAYS:]
        if levels.size and not self.is_outage:
            fault = Estimate(float(np.median(levels)), comparison.error_of(levels, scatter))
        times = (start - HEALTHY_DAYS * DAY / 2, self.visit.start)
        return expected, Scale(comparison, fault, error, scatter, *times)

    def _days_after(self) -> Levels:
        comparison, scale = self.comparison, self.scale
        within = self.is_after
        if comparison.reference is ProofReference.OTHER_DEVICES:
            within = within & (self.seen.since < self.visit.end + DAYS_BY_OTHERS * DAY)
        days = comparison.levels(self.expected, within, self.telling)
        is_clear_cut = self.is_outage or comparison.reference is ProofReference.PEERS
        if not (scale and scale.loss >= DEEP and is_clear_cut) or self.needs_sun:
            return days
        # Snow is no reason to wait on a day that shows the full output.
        every = comparison.levels(self.expected, within, comparison.telling(in_snow=True))
        return every.where(np.isin(every.days, days.days) | (np.abs(every.levels - 1) < 0.05))

    def finding(self) -> Finding:
        occurrences, has_cleared = self._history()
        needed = 0
        if occurrences + has_cleared > 2:
            interval = (self.visit.start - self.fault.start) / DAY / occurrences
            needed = min(max(ceil(QUIET_INTERVALS * interval), 3), MAX_QUIET_DAYS)
        state, decided_at, counted = self._verdict(needed, has_cleared and not needed)
        since = None if has_cleared else self._producing_since(decided_at or inf)
        found = Finding(
            state or (ProofState.PRODUCING_AGAIN if since else ProofState.WAITING),
            reference=self.comparison.reference,
            before=0 if self.is_outage else self.scale.fault.level if self.scale else nan,
            counted_days=len(counted.days),
            needed_days=needed,
            producing_since=since,
            decided_at=decided_at,
        )
        if needed and (days := self.before.levels[self.before.until > self.fault.start]).size:
            found = replace(found, before=float(days.mean()))
        if self.scale and counted.days.size and not self.by_clear_sky:
            level, error = self.scale.estimate(counted)
            found = replace(found, after=level, margin=LIKELY * error)
        found = self._concluded(found, has_cleared)
        is_won = found.state in (ProofState.CONFIRMED, ProofState.PARTLY) or (
            found.state is ProofState.PRODUCING_AGAIN and self.is_outage and not needed
        )
        until = max(self.visit.end + WATCH_DAYS * DAY, decided_at or inf)
        span = (min(since or inf, self.visit.end), until) if is_won else None
        return with_figures(found, self.comparison, self.expected, self.telling, self.visit, span)

    def _concluded(self, found: Finding, has_cleared: bool) -> Finding:
        """Add the reason, and say whether later readings can still change the finding."""
        waited = (self.seen.until[-1] - self.visit.end) / DAY
        if found.state is ProofState.NOT_MENDED:
            is_earlier = self.seen.until < (found.decided_at or inf)
            had_output = (self.alive & self.is_after & is_earlier).any()
            came_back = found.needed_days or has_cleared or (self.is_outage and had_output)
            found = replace(found, reason=ProofReason.CAME_BACK if came_back else None)
            return replace(found, producing_since=None, is_final=True)
        is_final = waited >= WATCH_DAYS
        if found.state.is_verdict:
            return replace(found, is_final=is_final)
        unprovable = replace(found, state=ProofState.UNPROVABLE, is_final=is_final)
        if has_cleared and not found.needed_days:
            return replace(unprovable, reason=ProofReason.CLEARED_BEFORE)
        if not self.rank and waited > 0:
            return replace(unprovable, reason=ProofReason.NO_REFERENCE)
        is_spent = (
            self.comparison.reference is ProofReference.OTHER_DEVICES and found.counted_days > 2
        )
        if found.counted_days >= found.needed_days + WATCH_DAYS or (
            is_spent and waited > DAYS_BY_OTHERS
        ):
            reason = ProofReason.TOO_SMALL if self.rank > 1 else ProofReason.NO_REFERENCE
            return replace(unprovable, reason=reason, is_final=True)
        reason = self._reason_to_wait(found)
        if waited >= MAX_DAYS:
            return replace(unprovable, reason=reason)
        return replace(found, reason=reason)

    def _reason_to_wait(self, found: Finding) -> ProofReason:
        comparison, is_done = self.comparison, self.visit.completed_at is not None
        since_arrival = self.seen.until > self.visit.start
        is_running = self.alive[(self.alive | self.dead) & since_arrival][-1:].any()
        if self.is_outage and not (found.producing_since or is_running):
            today = since_arrival & (self.seen.day == self.seen.day[-1])
            if (self.dead & today).any():
                return ProofReason.STILL_OUT
            is_over = self.seen.clear[-1] < MIN_LIGHT
            latest = today & (is_over | (self.seen.until > self.seen.until[-1] - HOUR))
            return hindrance(comparison, latest, self.dead) or ProofReason.LOW_LIGHT
        if not is_done:
            return ProofReason.NOT_DONE
        usual = ProofReason.INTERMITTENT if found.needed_days else ProofReason.MORE_DAYS
        if found.producing_since and not self.is_after.any():
            return usual
        return hindrance(comparison, self.is_after, self.telling) or usual

    def _history(self) -> tuple[int, bool]:
        """Count the fault's occurrences before the visit, and tell whether it had ended by then."""
        seen = self.seen
        since_start = (seen.since >= self.fault.start) & (seen.since < self.visit.start)
        if self.is_outage:
            bad = (self.in_fault & ~self.alive) | (self.dead & since_start)
            good, least = self.alive & since_start, RESPITE_HOURS
        else:
            scale, bad = self.scale, self.in_fault
            is_well = self.before.levels > (1 - 0.4 * scale.loss if scale else inf)
            good = np.isin(seen.day, self.before.days[is_well]) & since_start & ~bad
            # More than one day's light.
            least = 1.2 * float(np.bincount(seen.day - seen.day[0], seen.hours).max())
        well = np.cumsum(seen.hours * good)
        occurrences = int(np.count_nonzero(np.diff(well[bad], prepend=-inf) >= least))
        since_last = (seen.hours * good * self.is_before)[np.flatnonzero(bad).max(initial=0) :]
        return occurrences, bool(since_last.sum() >= (least if not self.is_outage else 1e-9))

    def _producing_since(self, until: float) -> float | None:
        """Give the start of the output that has gone on since the work brought it back."""
        seen, scale = self.seen, self.scale
        is_due = (seen.until > self.visit.earliest) & (seen.until > self.fault.start)
        up, down = self.alive, self.dead | (self.in_fault & ~self.alive)
        if not self.is_outage:
            if not (scale and scale.loss >= DEEP and self.comparison.precision.is_prompt):
                return None
            up, down = self._back_to_full(scale)
        last_down = seen.since[down & (seen.since < until)].max(initial=-inf)
        back = np.flatnonzero(up & is_due & (seen.since > last_down))
        if not back.size or seen.until[back[-1]] <= self.visit.start:
            return None
        return float(seen.since[back[0]])

    def _back_to_full(self, scale: Scale) -> tuple[Mask, Mask]:
        """Mark where a quarter of an hour shows a deep loss gone, and where it shows it there."""
        seen, rows = self.seen, np.flatnonzero(self.telling)
        firsts = np.searchsorted(seen.until[rows], seen.until[rows] - HOUR / 4, "right")
        given, due = (np.cumsum(np.append(0, x[rows])) for x in (seen.output, self.expected))
        level = np.full(len(seen.day), nan)
        level[rows] = divide(given[1:] - given[firsts], due[1:] - due[firsts])
        up, down = level > 1 - scale.loss / 4, level < 1 - 3 * scale.loss / 4
        # Readings that looked so well during the fault too are only noisy.
        at_fault = self.in_fault & self.is_before & self.telling
        at_fault &= seen.since >= max(self.fault.start + HOUR, self.visit.start - 3 * DAY)
        is_clear = at_fault.any() and up[at_fault].mean() < MAX_FALSE_RETURNS
        return up & is_clear & (not self.needs_sun), down

    def _verdict(
        self, needed: int, has_cleared: bool
    ) -> tuple[ProofState | None, float | None, Levels]:
        """Go through the days after the work, and give the verdict with its time and its days."""
        after, scale = self.after, self.scale
        out_at, watched_until = self._outage_after(bool(needed)), self.visit.end + WATCH_DAYS * DAY
        is_deep = scale and scale.loss >= DEEP and self.comparison.reference is ProofReference.PEERS
        least = 2 if self.is_outage or is_deep else 3
        state, decided_at, count = None, None, 0
        for count, until in enumerate(after.until.tolist(), 1):
            if until >= out_at or ((state or has_cleared) and until > watched_until):
                count -= 1
                break
            if count < least and not needed:
                continue
            verdict = self._by_levels(after.where(slice(count)), bool(needed))
            if verdict is ProofState.NOT_MENDED:
                return verdict, until, after.where(slice(max(count - 3, 0), count))
            if verdict and verdict is not state and count >= needed and not has_cleared:
                state, decided_at = verdict, until
        if not (scale or has_cleared) and self.is_outage:
            decided_at = self._steady_output(max(needed, least))
            state = ProofState.CONFIRMED if decided_at and decided_at < out_at else None
        if out_at < (max(watched_until, decided_at or 0) if state or has_cleared else inf):
            return ProofState.NOT_MENDED, out_at, after.where(slice(0))
        return state, decided_at if state else None, after.where(slice(count))

    def _by_levels(self, days: Levels, is_intermittent: bool) -> ProofState | None:
        if not (scale := self.scale) or scale.loss < MIN_LOSS:
            return None
        if self.by_clear_sky:
            is_full = self.is_outage and days.levels.max() >= FULL_BY_CLEAR_SKY
            return ProofState.CONFIRMED if is_full else None
        if is_intermittent and not self.is_outage and scale.is_dip(days.where(slice(-1, None))):
            return ProofState.NOT_MENDED
        # The last days alone show a fault that has returned, if each of them does.
        recent = days.where(slice(-3, None))
        is_low = recent.levels.max() < scale.fault.level + SOME * scale.loss
        if len(days.days) < 2:
            return None
        if is_low and scale.decide(recent) is ProofState.NOT_MENDED:
            return ProofState.NOT_MENDED
        return scale.decide(days)

    def _steady_output(self, days: int) -> float | None:
        """With no level to reach, give the end of so many days with output."""
        comparison, seen = self.comparison, self.seen
        with_output = comparison.by_day(seen.clear, self.alive & self.is_after)
        is_steady = with_output >= 0.6 * comparison.by_day(seen.clear, seen.clear > 0)
        ends = seen.until[np.flatnonzero(np.diff(seen.day))][is_steady[:-1]]
        return float(ends[days - 1]) if len(ends) >= days else None

    def _outage_after(self, is_intermittent: bool) -> float:
        """Give the time at which an outage after the work was proved, or infinity."""
        seen, is_prompt = self.seen, self.comparison.precision.is_prompt
        if not self.is_outage:
            return inf
        least = DEAD_HOURS if is_prompt else DEAD_HOURS_BY_DAYS
        if is_intermittent:
            least = RECURRENCE_HOURS if is_prompt else RESPITE_HOURS
        alive, dead = self.alive & self.is_after, self.dead & self.is_after
        # Output that came back within a day was only late to start, or Done was pressed early.
        if alive.any() and (first := seen.since[alive][0]) <= self.visit.end + DAY:
            dead &= seen.since > first
        runs = np.cumsum(alive)
        # Near an export limit, a controller may switch off a device that has shown that it works.
        dead &= ~(seen.near_limit & (runs > 0))
        for run in np.unique(runs[dead]).tolist():
            rows = np.flatnonzero(dead & (runs == run))
            hours = np.cumsum(seen.hours[rows])
            # A counter stands still until a whole unit is made.
            due = np.cumsum((self.expected * seen.hours)[rows])
            if (is_proved := (hours >= least - 1e-9) & ~(due < 4 * seen.resolution[rows])).any():
                return float(seen.until[rows[is_proved][0]])
        return inf
