"""Stuck trackers, by their logged angle or by the shape of their sunny days.

A stand is first a suspicion, which keeps its device from being judged in other ways. It becomes an
episode once enough days bear it out. That takes longer when all stand, since they may be stowed.
"""

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask
from sunwarden_kernels.detection.detectors.tracker_angles import Angles, Standstill
from sunwarden_kernels.detection.detectors.tracker_fits import Stand
from sunwarden_kernels.detection.detectors.tracker_shapes import MOST, Shapes, Witness
from sunwarden_kernels.detection.detectors.tracker_stands import (
    Stands,
    TrackerState,
    host_at,
    host_of,
    lowered_by,
)
from sunwarden_kernels.detection.episodes import Episode, Pattern, remaining_shares, select
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.detection.masks import Masks
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.glossary import DAY, HOUR, AlarmKind, EquipmentKind, Quantity
from sunwarden_kernels.records import replace
from sunwarden_kernels.trackers import part_turned_by

# An angle is stuck after this long off its course while the others were on theirs. [sim]
ALONE_SECONDS = 5 * HOUR
# A stow for wind or snow seldom lasts this many days. So many of them must show in the output.
STOW_DAYS, SHOWN_STOW_DAYS = 3, 2
# The days that must show a stand beside peers. One will do for a whole inverter that is left with
# under this share of its output. [sim]
DAYS_BESIDE_PEERS, PLAIN_SHARE = 2, 0.88
# Where the output cannot tell, an angle must stand for this many times as long.
UNCONFIRMED_FACTOR = 2
# Degrees by which two days may differ and show the same stand. [sim]
SAME_ANGLE = 20
# A suspicion lapses when no day has borne it out for this many seconds: a faint one, and one
# that a day has shown plainly.
LAPSES_AFTER = (3 * DAY, 10 * DAY)
# A clear sky is no reference for a device of unknown size until it has had this many days.
DAYS_FOR_LEVEL = 7


# Whether the output shows a stand, or None if it cannot tell; and the witness that shows it.
_Verdict = tuple[bool | None, str | None]


def step(
    state: TrackerState, episodes: list[Episode], expected: Expected, masks: Masks
) -> tuple[TrackerState, Stands]:
    """Judge a day that has closed. `episodes` are all that are open."""
    devices = expected.day.devices
    # A device that was forgotten may be measured in another unit now.
    is_known = ~np.isnan(expected.ratings.output_at_stc)
    state = replace(
        state, level=np.where(is_known, state.level, np.nan), level_days=state.level_days * is_known
    )
    detector = _TrackerDetector(state, episodes, expected, masks)
    stands = detector.by_angle() + detector.by_shape()
    findings = [stand for stand in stands if stand.details["is_raised"]]
    explained, suspicions = list(findings), []
    # The angle outranks the shape, and a parent its children.
    for stand in (stand for stand in stands if not stand.details["is_raised"]):
        told_by = [other for other in findings if _is_same_fault(stand, other, devices)]
        is_told = bool(told_by)
        if not is_told and detector.is_proved(stand):
            stand = replace(stand, detected_at=expected.day.closed_at).with_details(is_raised=True)
            findings.append(stand)
        elif stand.is_open and all(other.is_open for other in told_by):
            suspicions.append(vars(_anew(stand, expected.day.readings.end) if is_told else stand))
        explained += [stand] * (is_told or stand.details["is_raised"])
    unjudged = lowered_by([s for s in stands if s.is_open or s.details["days"]], devices)
    unjudged[PLANT] |= unjudged.any()
    levels = detector.shapes.levels
    state = TrackerState(levels, state.level_days + (levels > 0), suspicions)
    return state, Stands(findings, explained, unjudged, detector.lost_kwh)


def _anew(stand: Episode, start: int) -> Episode:
    """Drop the past of a suspicion, since an episode has counted that loss."""
    stand = stand.with_details(days=min(stand.details["days"], 1), healthy_kwh=0)
    return replace(stand, started_at=start, lost_kwh={})


def _is_same_fault(stand: Episode, finding: Episode, devices: Devices) -> bool:
    if stand.pattern is finding.pattern is Pattern.STUCK_BY_ANGLE:
        return False
    one, other = host_of(stand, devices), host_of(finding, devices)
    return one in devices.line_of(other) or other in devices.line_of(one)


class _TrackerDetector:
    def __init__(
        self, state: TrackerState, episodes: list[Episode], expected: Expected, masks: Masks
    ) -> None:
        self._state, self._expected, self._day = state, expected, expected.day
        self._devices = devices = expected.day.devices
        self._before, self._angles = state.stands(episodes, devices), Angles(expected.day)
        self._standstills = self._follow_angles()
        suspected = lowered_by([*self._before, *(s for s, _ in self._standstills)], devices)
        self.shapes = Shapes(expected, masks, state.level, suspected)
        self._health = remaining_shares(episodes, devices) * expected.intact
        self._drops = select(episodes, Pattern.DROP)
        self._by_peers = np.zeros(len(devices), np.bool_)
        self.lost_kwh: Floats = np.zeros(len(devices))

    def is_proved(self, stand: Episode) -> bool:
        details, row = stand.details, self._devices.rows[stand.device]
        if stand.pattern is Pattern.STUCK_BY_ANGLE:
            factor = UNCONFIRMED_FACTOR if details["is_unseen"] else 1
            shown = np.inf if details["is_unseen"] else details["days"]
            is_lasting = stand.is_open and details["days_standing"] >= factor * STOW_DAYS
            is_alone = details["seconds_alone"] >= factor * ALONE_SECONDS
            return bool((is_alone and shown) or (is_lasting and shown >= SHOWN_STOW_DAYS))
        if any(_is_same_fault(stand, other, self._devices) for other, _ in self._standstills):
            # Its angle will tell better.
            return False
        groups = self._expected.peers.groups
        is_few = 2 * groups.count(self._by_peers)[row] <= groups.count(groups.of >= 0)[row]
        if details["witness"] != Witness.PEERS or not is_few:
            return bool(details["days"] >= STOW_DAYS)
        is_plain = details["part"] >= MOST and stand.share < PLAIN_SHARE
        is_plain &= self._devices.parent[row] == PLANT
        return bool(details["days"] >= (1 if is_plain else DAYS_BESIDE_PEERS))

    def _new(self, row: int, pattern: Pattern, start: int, angle: float, part: float) -> Episode:
        episode = Episode(self._devices.keys[row], AlarmKind.TRACKER, pattern, start, None, share=1)
        return episode.with_details(
            tracker_angle=angle, part=part, days=0, healthy_kwh=0, witness=None, is_raised=False
        )

    def _follow_angles(self) -> list[tuple[Episode, Standstill | None]]:
        """Pair each stand that is known or new with what its angle did today."""
        devices, angles = self._devices, self._angles
        pairs = [
            (stand, angles.continued(devices.rows[stand.device], stand.details["tracker_angle"]))
            for stand in select(self._before, Pattern.STUCK_BY_ANGLE)
        ]
        ends = {devices.rows[stand.device]: today.end if today else None for stand, today in pairs}
        for row in angles.rows:
            end = ends.get(row, 0)
            if end is not None and (found := angles.new_standstill(row)) and found.start >= end:
                part = 1 if devices.produces[row] else part_turned_by(devices, row)
                stand = self._new(row, Pattern.STUCK_BY_ANGLE, found.start, found.angle, part)
                quantity = Quantity.TRACKER_ANGLE.value
                stand = stand.with_details(quantity=quantity, days_standing=0, seconds_alone=0)
                pairs.append((stand, found))
        return pairs

    def by_angle(self) -> list[Episode]:
        """Follow the angles that stand still. One that the output contradicts is only frozen."""
        stands, times = [], self.shapes.times
        hosts = [host_of(stand, self._devices) for stand, _ in self._standstills]
        for host, (stand, today) in zip(hosts, list(self._standstills), strict=True):
            details, end = stand.details, today.end if today else None
            during = (times >= stand.started_at) & (times < (end or np.inf))
            # Trackers that stand at one angle show as one in the output.
            part = sum(
                other.details["part"]
                for its_host, (other, _) in zip(hosts, self._standstills, strict=True)
                if its_host == host
                and abs(other.details["tracker_angle"] - details["tracker_angle"]) <= SAME_ANGLE
            )
            is_alone = bool(details["seconds_alone"] or (today and today.seconds_alone))
            shown, witness = self._output_shows(stand, host, min(part, 1), during, is_alone)
            is_unseen = not any(self.shapes.could_show(*e) for e in self._parts(host, part))
            if is_unseen and part >= MOST:
                # Daily totals have no shape, but may have dropped when the stand began.
                drops = (d for d in self._drops if d.device == self._devices.keys[host])
                shown = any(abs(d.started_at - stand.started_at) < 2 * DAY for d in drops) or None
            if shown is False or (not today and not details["is_raised"] and not details["days"]):
                stands += [stand.ended(end or self._day.readings.start)] * details["is_raised"]
                continue
            stand = stand.with_details(
                days=details["days"] + bool(shown),
                witness=witness or details["witness"],
                days_standing=details["days_standing"] + bool(today and today.seconds_off),
                seconds_alone=details["seconds_alone"] + (today.seconds_alone if today else 0),
                is_unseen=is_unseen and not details["days"],
            )
            is_tentative = stand.details["is_unseen"] and not (today and today.is_live)
            stand = self._with_loss(stand.with_details(is_tentative=is_tentative), during)
            stands.append(stand.ended(end) if end else stand)
        self._standstills = [(stand, None) for stand in stands if stand.is_open]
        return stands

    def _parts(self, host: int, part: float) -> list[tuple[int, float]]:
        """The rows in which a stand could show, each with the part of it that would stand."""
        devices = self._devices
        rows = np.flatnonzero(devices.produces & (devices.parent == host)).tolist()
        children = [(row, min(part * len(rows), 1)) for row in rows]
        if host == PLANT and rows:
            return children
        return [(host, part), *(children if part < MOST else ())]

    def _output_shows(
        self, stand: Episode, host: int, part: float, during: Mask, beside_peers: bool
    ) -> _Verdict:
        """One row is enough to show a stand. To clear it takes the host, or all of its children."""
        of_children = []
        for row, its_part in self._parts(host, part):
            shown, witness = self._shows(row, stand, its_part, during, beside_peers)
            if shown or (row == host and shown is False):
                return shown, witness
            of_children += [shown] * (row != host)
        return False if of_children and None not in of_children else None, None

    def _shows(
        self, row: int, stand: Episode, part: float, during: Mask, beside_peers: bool
    ) -> _Verdict:
        """Ask each witness in turn. Peers or a sensor that may stand too cannot clear a device."""
        for witness in Witness:
            shown = self.shapes.shows(row, witness, stand.details["tracker_angle"], part, during)
            may_clear = witness is not Witness.PLANE_SENSOR or stand.details["witness"] == witness
            may_clear &= witness is not Witness.PEERS or beside_peers
            if shown or (shown is False and may_clear):
                return shown, witness.value
        return None, None

    def by_shape(self) -> list[Episode]:
        """Follow the devices whose days have the shape of a stand, from the top down."""
        devices, start, found = self._devices, self._day.readings.start, self._find_shapes()
        before = {devices.rows[s.device]: s for s in select(self._before, Pattern.STUCK_BY_SHAPE)}
        stands, all_day = [], np.ones(len(self.shapes.times), np.bool_)
        for row in sorted(before.keys() | found.keys()):
            if row in found:
                stand = self._with_sighting(row, before.get(row), *found[row])
            else:
                stand, details = before[row], before[row].details
                beside_peers = details["witness"] == Witness.PEERS
                shown, _ = self._shows(row, stand, details["part"], all_day, beside_peers)
                has_lapsed = start - details["seen_at"] > LAPSES_AFTER[bool(details["days"])]
                has_lapsed &= not details["is_raised"]
                if shown is False or has_lapsed:
                    stands += [stand.ended(start)] * details["is_raised"]
                    continue
            self._by_peers[row] = stand.details["witness"] == Witness.PEERS
            stands.append(self._with_loss(stand, all_day))
        return stands

    def _find_shapes(self) -> dict[int, tuple[Witness, Stand]]:
        devices, shapes, found = self._devices, self.shapes, {}
        logs_angle = np.zeros(len(devices), np.bool_)
        logs_angle[[host_at(row, devices) for row in self._angles.rows]] = True
        tracked = (devices.is_tracked | devices.inherited(logs_angle)) & devices.produces
        tracked &= ~devices.are_units & ~devices.are(EquipmentKind.MODULE)
        for row in shapes.behind_peers(tracked):
            if stand := shapes.find_stand(row, Witness.PEERS):
                found[row] = Witness.PEERS, stand
        has_level = (self._state.level_days >= DAYS_FOR_LEVEL) | (devices.dc_kw > 0)
        is_top = devices.depth == (1 if devices.children[PLANT] else 0)
        for row in np.flatnonzero(tracked & is_top).tolist():
            for witness in list(Witness)[1 : None if has_level[row] else -1]:
                if row in found and found[row][1].is_sure:
                    break
                if (stand := shapes.find_stand(row, witness)) and (
                    row not in found or stand.is_sure
                ):
                    found[row] = (found[row][0] if row in found else witness), stand
        return found

    def _with_sighting(
        self, row: int, stand: Episode | None, witness: Witness, seen: Stand
    ) -> Episode:
        start = self._day.readings.start
        stand = stand or self._new(row, Pattern.STUCK_BY_SHAPE, start, seen.angle, seen.part)
        details = stand.details
        if not seen.is_sure:
            return stand.with_details(witness=details["witness"] or witness.value, seen_at=start)
        days = details["days"] * (abs(seen.angle - details["tracker_angle"]) <= SAME_ANGLE)
        return stand.with_details(
            tracker_angle=(details["tracker_angle"] * days + seen.angle) / (days + 1),
            part=(details["part"] * days + seen.part) / (days + 1),
            days=days + 1,
            witness=witness.value,
            seen_at=start,
        )

    def _with_loss(self, stand: Episode, during: Mask) -> Episode:
        host, details = host_of(stand, self._devices), stand.details
        given = (details["tracker_angle"], details["part"], during, float(self._health[host]))
        lost, healthy = self.shapes.loss(host, *given, details["witness"])
        stand = stand.with_loss(self._day.name, lost)
        if np.isnan(lost):
            return stand
        self.lost_kwh[host] += lost
        # An angle tells of its own modules, and a shape of all of the device's.
        healthy *= details["part"] if stand.pattern is Pattern.STUCK_BY_ANGLE else 1
        whole = details["healthy_kwh"] + healthy
        share = max(1 - stand.total_kwh / whole, 0) if whole > 0 else stand.share
        return replace(stand, share=share).with_details(healthy_kwh=whole)
