"""Runs the stages of detection on one day. A history, a live push and a rewind all use this."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask
from sunwarden_kernels.daily import indicator_groups
from sunwarden_kernels.detection import learn, resolve, tracker_losses
from sunwarden_kernels.detection.comparison import Comparison, compare
from sunwarden_kernels.detection.conditions import Conditions, Detector
from sunwarden_kernels.detection.curtailment import Curtailment, find_curtailment
from sunwarden_kernels.detection.day import Day, first_reading
from sunwarden_kernels.detection.detectors import (
    batteries,
    clocks,
    frozen,
    high_readings,
    irradiance_sensors,
    outage,
    quantiles,
    shade,
    silence,
    snow,
    tracker_stands,
    trackers,
    underperformance,
    unused_inputs,
)
from sunwarden_kernels.detection.detectors.snow_cover import SnowCover, find_cover
from sunwarden_kernels.detection.episodes import Episode, Pattern, affected, select
from sunwarden_kernels.detection.expected import Expected, expect
from sunwarden_kernels.detection.features import Features, extract_features
from sunwarden_kernels.detection.limit_signs import limit_of_the_day
from sunwarden_kernels.detection.masks import (
    Masks,
    Reason,
    find_masks,
    has,
    with_curtailment,
    with_edges,
    with_reason,
)
from sunwarden_kernels.detection.repairs import apply_repairs, apply_replacements
from sunwarden_kernels.detection.signals import read_signals
from sunwarden_kernels.detection.state import DetectorState
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.glossary import AlarmKind, EquipmentKind
from sunwarden_kernels.measurements import ChannelState, Measurements
from sunwarden_kernels.outputs import Basis, Outputs
from sunwarden_kernels.records import replace
from sunwarden_kernels.series import DayReadings, day_bounds
from sunwarden_kernels.sun import Site

# At this brightness of the plant, every logger is awake. [sim]
AWAKE = 0.08
# No polar night is longer.
MAX_DARK_DAYS = 190


@dataclass(frozen=True)
class DayResult:
    """The state after a day, the episodes that the day ended, and each device's output on it."""

    state: DetectorState
    ended: list[Episode]
    outputs: Outputs


def detect_day(
    state: DetectorState,
    readings: DayReadings,
    devices: Devices,
    site: Site,
    conditions: Conditions,
) -> DayResult:
    """Take the detector through the next day that has readings."""
    run = _Run(state.for_devices(devices.keys), devices, site, conditions)
    run.pass_empty_days(readings.day, replace(conditions, is_over=True))
    outputs, day = run.begin(readings)
    if day.has_output:
        expected = run.expect(day)
        curtailment = run.curtail(expected, outputs)
        masks, cover = run.stream(expected, find_masks(expected), curtailment)
        features = extract_features(expected, masks, curtailment)
        run.follow_batteries(day, outputs, curtailment)
        if not day.is_waiting[~day.outputs.measured_by(Basis.NONE)].all():
            run.close(expected, features, masks, cover, curtailment)
        run.learn_ratings(expected, features)
    else:
        run.follow_silence(readings, conditions)
    return DayResult(*run.result(), outputs)


def detect_silence_until_clock(
    state: DetectorState, devices: Devices, site: Site, conditions: Conditions
) -> tuple[DetectorState, list[Episode]]:
    """After a live plant's last day of readings, let the days pass up to its clock."""
    run = _Run(state.for_devices(devices.keys), devices, site, conditions)
    tomorrow = datetime.fromtimestamp(conditions.clock, site.zone).date() + timedelta(days=1)
    run.pass_empty_days(tomorrow, conditions)
    return run.result()


class _Run:
    """Hands each stage its part of the state, and puts back what it returns."""

    def __init__(
        self, state: DetectorState, devices: Devices, site: Site, conditions: Conditions
    ) -> None:
        self.state, self._devices, self._site, self._conditions = state, devices, site, conditions

    def open(self, *wanted: AlarmKind | Pattern) -> list[Episode]:
        episodes = [episode for episode in self.state.episodes if episode.is_open]
        return select(episodes, *wanted) if wanted else episodes

    def result(self) -> tuple[DetectorState, list[Episode]]:
        ended = [episode for episode in self.state.episodes if not episode.is_open]
        return replace(self.state, episodes=self.open()), ended

    def _set(self, **parts: object) -> None:
        self.state = replace(self.state, **parts)  # type: ignore[arg-type]

    def _take(self, before: list[Episode], findings: list[Episode], **parts: object) -> None:
        """Put a detector's findings in the place of the episodes that it was given."""
        if before or findings:
            parts["episodes"] = resolve.without(self.state.episodes, before) + findings
        self.state = replace(self.state, **parts)  # type: ignore[arg-type]

    def _resolve(self, rule: Callable[..., list[Episode]], *given: object) -> None:
        if self.state.episodes:
            self._set(episodes=rule(self.state.episodes, *given))

    def pass_empty_days(self, before: date, conditions: Conditions) -> None:
        """Count the silence of the days with no readings at all, from the last that had some."""
        after = date.fromisoformat(self.state.last_day or str(before))
        for number in range(1, min((before - after).days, MAX_DARK_DAYS)):
            day = after + timedelta(days=number)
            readings = DayReadings(day, *day_bounds(day, self._site.zone), [])
            self.state = apply_repairs(self.state, conditions.repairs, readings.start)
            if not affected(self.open(Pattern.SILENT), self._devices)[PLANT]:
                now = readings.end if conditions.is_over else min(readings.end, conditions.clock)
                self._resolve(resolve.without_unconfirmed_outages, now)
                self.follow_silence(readings, conditions)

    def begin(self, readings: DayReadings) -> tuple[Outputs, Day]:
        """Read the day's signals, and apply what has changed since the last day."""
        devices, state = self._devices, self.state
        counters = {key: copy(counter) for key, counter in state.channels.counters.items()}
        channels = ChannelState(counters, state.channels.stuck)
        outputs = Outputs(Measurements(readings, devices, self._site, channels), devices)
        signal_state, signals = read_signals(
            state.signals, outputs, state.learnt.ratings.output_at_stc, state.clocks.offset
        )
        day = Day(signals, self._site, self._conditions)
        is_new_hybrid = bool(signal_state.has_battery.any() and not state.signals.has_battery.any())
        self._set(
            last_day=day.name,
            channels=channels,
            signals=signal_state,
            learnt=learn.in_todays_units(state.learnt, day, is_new_hybrid),
            episodes=[_carried_over(episode, day) for episode in state.episodes],
        )
        self.state = apply_repairs(self.state, self._conditions.repairs, readings.start)
        self.state = apply_replacements(self.state, day, state.last_day)
        if is_new_hybrid:
            self._resolve(resolve.without_inverters_losses, day)
        self._resolve(resolve.without_outages_that_counters_disprove, outputs)
        before = self.open(Pattern.FROZEN)
        in_use = ~state.inputs.unproven(devices)
        is_guessed = signal_state.has_battery & ~devices.are(EquipmentKind.BATTERY).any()
        self._take(before, frozen.step(before, outputs, in_use, is_guessed))
        return outputs, day

    def follow_silence(
        self,
        readings: DayReadings,
        conditions: Conditions,
        down: Mask | None = None,
        awake: Mask | None = None,
    ) -> None:
        devices, before = self._devices, self.open(AlarmKind.NO_DATA)
        if awake is None and (outages := self.open(AlarmKind.OUTAGE)):
            down = devices.inherited(affected(outages, devices)[:, None])
        in_use = ~self.state.inputs.unproven(devices)
        around = silence.Surroundings(
            readings, devices, self._site, conditions, in_use, down, awake
        )
        state, findings = silence.step(self.state.silence, before, around)
        self._take(before, findings, silence=state)

    def expect(self, day: Day) -> Expected:
        state = self.state
        unproven, misdated = state.inputs.unproven(day.devices), state.clocks.is_misdated
        stuck = (
            tracker_stands.lowered_by(stands, day.devices) if (stands := self._stands()) else None
        )
        return expect(day, state.learnt, unproven, misdated, self.open(), stuck)

    def _stands(self) -> list[Episode]:
        return self.state.trackers.stands(self.open(), self._devices) if self.state.trackers else []

    def curtail(self, expected: Expected, outputs: Outputs) -> Curtailment | None:
        """Find what an export limit, declared or not, and negative prices held down."""
        before = self.state.limits
        state, limit_kw = limit_of_the_day(before, outputs, bool(self._devices.is_tracked.any()))
        if before.suspected_kw is None and state.suspected_kw is not None:
            since = state.signs[0][0]
            self._resolve(resolve.without_inverters_losses, expected.day, since)
        state, curtailment = find_curtailment(state, expected, outputs, limit_kw)
        if state is not before:
            self._set(limits=state)
        return curtailment

    def follow_batteries(self, day: Day, outputs: Outputs, curtailment: Curtailment | None) -> None:
        if self._devices.are(EquipmentKind.BATTERY).any():
            before, limit = self.open(AlarmKind.BATTERY), curtailment.limit if curtailment else None
            state, findings = batteries.step(self.state.batteries, before, day, outputs, limit)
            self._take(before, findings, batteries=state)

    def stream(
        self, expected: Expected, masks: Masks, curtailment: Curtailment | None
    ) -> tuple[Masks, SnowCover]:
        """Run the detectors that decide at each sample. Add their reasons to the masks."""
        day, state, readings = expected.day, self.state, expected.day.readings
        masks = with_curtailment(masks, curtailment)
        cover = find_cover(expected, masks, self.open(), state.snow)
        age = len(state.learnt.ratings.working_hours)
        hidden = with_reason(masks, Reason.SNOW, cover.hides)
        if stands := self._stands():
            # As under snow, next to nothing is to be expected.
            hidden = with_reason(
                hidden, Reason.SNOW, tracker_stands.turned_from_the_sun(stands, day)
            )
        given = (expected, hidden, age, curtailment.room if curtailment else None)
        outage_state, outages = outage.step(state.outages, self.open(), *given)
        self._take(self.open(AlarmKind.OUTAGE), outages.findings, outages=outage_state)
        if any(episode.details.get("throttled") for episode in outages.findings):
            self._resolve(resolve.without_throttling)
            if day.devices.export_limit_kw is None:
                self._set(limits=state.limits.with_sign(readings.start, 0))
        if day.conditions.is_over:
            self._resolve(resolve.without_unconfirmed_outages, readings.end)
        inputs, mentions = unused_inputs.step(state.inputs, expected, masks)
        self._take([], mentions, inputs=inputs)

        samples = np.arange(0, readings.end - readings.start, silence.STEP) // day.outputs.step
        awake = (expected.peers.brightness_of(PLANT) >= AWAKE) & ~day.is_daily[PLANT]
        down = outages.down
        if curtailment and curtailment.may_be_off.any():
            is_off = day.devices.produces[:, None] & curtailment.may_be_off
            down = is_off if down is None else down | is_off
        if down is not None and day.outputs.step != silence.STEP:
            down = down.take(samples, axis=1)
        self.follow_silence(readings, day.conditions, down, awake[samples])
        is_snowy = state.snow.is_certain or (cover.hides is not None and bool(cover.hides.any()))
        before = self.open(Pattern.READS_NOTHING)
        self._take(before, irradiance_sensors.step_blind(before, expected, is_snowy))

        masks = with_reason(masks, Reason.OUTAGE, outages.idle)
        if outages.down is not None:
            masks = with_reason(masks, Reason.OUTAGE, with_edges(outages.down, day.outputs))
        return masks, cover

    def close(
        self,
        expected: Expected,
        features: Features,
        masks: Masks,
        cover: SnowCover,
        curtailment: Curtailment | None,
    ) -> None:
        """Run the detectors that judge whole days, resolve their findings, and learn."""
        day, was_snowy = expected.day, self.state.snow.is_certain
        comparison = compare(expected, features, self.state.learnt.baseline, self.open())
        if self.state.trackers or tracker_stands.has_trackers(day):
            comparison = tracker_losses.with_better_halves(comparison, day)
            room = curtailment.under_limit_kw if curtailment else np.full(len(day.sun), np.nan)
            comparison = self._find_stuck_trackers(expected, masks, room, comparison)
        episodes, is_accounted = resolve.with_partial_days(self.state.episodes, day, comparison)
        self._set(episodes=episodes)
        before = self.open(Pattern.CLOCK_SHIFT)
        clock_state, shifts = clocks.step(self.state.clocks, before, expected, features)
        self._take(before, shifts.findings, clocks=clock_state)
        self._resolve(resolve.without_shifted_losses, day, features, shifts)
        unjudged = is_accounted | shifts.unjudged | self._resolve_growth(expected, features)
        comparison = _without(comparison, day.is_waiting | unjudged)

        given = (self.state.episodes, expected, cover, comparison, features.in_use)
        snow_state, found = snow.step(self.state.snow, *given)
        self._take(self.open(Pattern.SNOW), found.findings, snow=snow_state)
        self._resolve(resolve.without_snow_losses, day, found)
        comparison = self._apply_published_rule(day, comparison, features, masks)
        comparison, decline = self._check_sensor(expected, comparison, found.excused)

        before = self.open(*underperformance.PATTERNS)
        weak = affected(before, day.devices)
        learnt = learn.record_day(
            self.state.learnt, expected, comparison, found.excused, weak, cover.is_likely
        )
        learnt = learn.with_snowed_days(learnt, found)
        has_dips = self.state.shade.dip_hours.max(axis=0) > 0
        min_loss = self.state.limits.min_loss * day.conditions.rules.sensitivity.factor
        losses = underperformance.step(
            before, expected, learnt.history, learnt.baseline, decline, has_dips, min_loss
        )
        self._take(before, losses, learnt=learnt)
        self._find_lesser_faults(expected, _without(comparison, found.excused), was_snowy, cover)

        dips = self.state.shade.recent_dips
        self._set(learnt=learn.learn_from_day(learnt, expected, comparison, losses, dips))
        self._resolve_moves(expected, features, comparison)

    def learn_ratings(self, expected: Expected, features: Features) -> None:
        learnt = self.state.learnt
        ratings = learn.learn_ratings(learnt.ratings, expected, features)
        self._set(learnt=replace(learnt, ratings=ratings))

    def _find_stuck_trackers(
        self, expected: Expected, masks: Masks, room: Floats, comparison: Comparison
    ) -> Comparison:
        """A device whose tracker may be stuck is not judged, and so teaches nothing."""
        day, before = expected.day, self.open(AlarmKind.TRACKER)
        if day.closed_at is None and not day.conditions.is_over:
            return comparison
        state = self.state.trackers or tracker_stands.TrackerState.blank(len(day.devices))
        state, stands = trackers.step(state, self.open(), expected, masks, room)
        self._take(before, stands.findings, trackers=state)
        if not stands.unjudged.any():
            return comparison
        self._resolve(tracker_losses.without_outages_in_own_shadow, self._stands(), day)
        episodes, stuck = tracker_losses.without_a_trackers_losses(self.state.episodes, stands, day)
        since = min((e.started_at for e in select(episodes, AlarmKind.TRACKER)), default=0)
        self._set(
            episodes=episodes,
            learnt=learn.without_stuck_days(self.state.learnt, stuck, since),
            shade=self.state.shade.forgetting(np.flatnonzero(stuck)),
        )
        # A loss that it had before must not count the tracker's too.
        actual_kwh = comparison.actual_kwh + stands.lost_kwh
        return _without(replace(comparison, actual_kwh=actual_kwh), stands.unjudged)

    def _apply_published_rule(
        self, day: Day, comparison: Comparison, features: Features, masks: Masks
    ) -> Comparison:
        """Where that rule is chosen, it takes over the devices that have peers."""
        before = self.open(Pattern.QUANTILES)
        if day.conditions.rules.detector is not Detector.QUANTILE or day.is_waiting.any():
            return comparison
        state = self.state.quantiles or quantiles.QuantileState.blank(len(day.devices))
        excluded = has(masks, Reason.OUTAGE | Reason.MAINTENANCE | Reason.CURTAILED)
        state, findings = quantiles.step(state, before, day, comparison, features.in_use, excluded)
        self._take(before, findings, quantiles=state)
        peers = indicator_groups(day.outputs, ~day.is_daily)
        return _without(comparison, peers.count(~day.is_daily) > 1)

    def _check_sensor(
        self, expected: Expected, comparison: Comparison, snowed: Mask
    ) -> tuple[Comparison, float | None]:
        if not expected.external or snowed[row := expected.external.row]:
            return comparison, None
        before = [e for e in self.open(Pattern.DRIFTING) if "quantity" in e.details]
        share = comparison.share.copy()
        is_weak = bool(affected(self.open(AlarmKind.UNDERPERFORMANCE), self._devices)[row])
        state, verdict = irradiance_sensors.step_drift(
            self.state.sensors, before, expected, comparison, is_weak
        )
        self._take(before, verdict.findings, sensors=state)
        self._resolve(resolve.without_a_sensors_losses)
        share[row] *= verdict.correction
        return replace(comparison, share=share), verdict.decline

    def _find_lesser_faults(
        self, expected: Expected, comparison: Comparison, was_snowy: bool, cover: SnowCover
    ) -> None:
        """Look for high readings and for shade, among the devices that the day has judged."""
        state, share, history = self.state, comparison.share, self.state.learnt.history
        before = [e for e in self.open(Pattern.DRIFTING) if "quantity" not in e.details]
        high_state, findings = high_readings.step(
            state.high_readings, before, expected, history, share
        )
        self._take(before, findings, high_readings=high_state)

        before = self.open(Pattern.RECURRING)
        judged = ~np.isnan(share) & ~expected.by_day & (not was_snowy)
        judged[expected.day.whole_plant] = False
        weak = affected(self.open(AlarmKind.UNDERPERFORMANCE), self._devices)
        shade_state, findings = shade.step(
            state.shade, before, expected, comparison, history, judged, weak, cover.may_lie
        )
        self._take(before, findings, shade=shade_state)

    def _resolve_growth(self, expected: Expected, features: Features) -> Mask:
        """Mark the groups in which a device has grown. They cannot be judged today."""
        state, devices = self.state, self._devices
        given = (expected, features, state.learnt)
        episodes, grown = resolve.without_losses_beside_growth(state.episodes, *given)
        if not grown.any():
            return grown
        cleared = affected(resolve.without(state.episodes, episodes), devices)
        # A string, or what outgrows its stated size, may as well be measured wrongly.
        extended = grown & ~expected.sizes.declared & ~devices.are(EquipmentKind.STRING)
        self._set(
            episodes=episodes,
            learnt=learn.after_growth(state.learnt, grown, cleared),
            high_readings=state.high_readings.forgetting(np.flatnonzero(extended)),
        )
        return expected.compared.groups.count(grown) > 0

    def _resolve_moves(
        self, expected: Expected, features: Features, comparison: Comparison
    ) -> None:
        state = self.state
        given = (expected, features, comparison, state.inputs.connected_at)
        episodes, moves = resolve.with_moved_strings(state.episodes, *given)
        if moves.resized:
            self._set(
                episodes=episodes,
                inputs=state.inputs.vacated(moves.vacated, moves.resized),
                learnt=learn.forgetting(state.learnt, np.array(moves.resized)),
                high_readings=state.high_readings.forgetting(moves.resized),
            )


def _carried_over(episode: Episode, day: Day) -> Episode:
    """A day whose readings stopped early is closed by the next reading. Retiring ends a fault."""
    start = day.readings.start
    if episode.detected_at is None:
        episode = replace(episode, detected_at=first_reading(day.readings, start))
    is_retired = episode.is_open and not day.devices.in_service[day.devices.rows[episode.device]]
    return episode.ended(start) if is_retired else episode


def _without(comparison: Comparison, unjudged: Mask) -> Comparison:
    if not np.count_nonzero(unjudged):
        return comparison
    return replace(comparison, share=np.where(unjudged, np.nan, comparison.share))
