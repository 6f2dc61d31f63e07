"""Adds up the alarms of one incident, for the one line that lists and messages give it."""

from collections.abc import Iterable
from datetime import datetime
from uuid import UUID

from sunwarden.alarms.models import Alarm, rank
from sunwarden.assets.models import Equipment
from sunwarden.utils.names import natural_order
from sunwarden_kernels.glossary import EquipmentKind, Severity

MAX_NAMED = 6


class Totals:
    """An incident's alarms as a whole. Withdrawn ones count only if there are no others."""

    def __init__(self, alarms: Iterable[Alarm]) -> None:
        given = list(alarms)
        self.alarms = [alarm for alarm in given if not alarm.withdrawn] or given
        self.severity = max((alarm.severity for alarm in self.alarms), key=rank)
        # What is only information does not keep a graver incident open.
        grave = [alarm for alarm in self.alarms if alarm.severity != Severity.INFO] or self.alarms
        self.open = [alarm for alarm in grave if not alarm.is_over]
        # The one that speaks for all: the worst of those that go on.
        self.main = _worst(self.open or grave)

    @property
    def started_at(self) -> datetime:
        return min(alarm.started_at for alarm in self.alarms)

    @property
    def ended_at(self) -> datetime | None:
        ends = [alarm.ended_at for alarm in self.alarms if alarm.ended_at]
        return None if self.open else max(ends, default=None)

    @property
    def lost_kwh(self) -> float | None:
        return _sum_of_known(alarm.lost_kwh for alarm in self.alarms)

    @property
    def lost_money(self) -> float | None:
        return _sum_of_known(alarm.lost_money for alarm in self.alarms)

    @property
    def lost_share(self) -> float | None:
        """The share of the plant's output that the open alarms lose. None if it is not known."""
        shares = [a.lost_share for a in self.open if a.has_lost_share]
        return min(sum(shares), 1) if shares else None

    @property
    def equipment(self) -> list[Equipment]:
        devices = {alarm.equipment for alarm in self.alarms}
        return sorted(devices, key=lambda item: (bool(item.parent_id), natural_order(item.name)))

    @property
    def equipment_label(self) -> str:
        """Such as "INV1", "whole plant" or "6 inverters"."""
        if len(devices := self.equipment) == 1:
            return devices[0].name if devices[0].parent_id else "whole plant"
        kinds = {
            item.kind.replace("_", " ").replace(EquipmentKind.MPPT, "MPPT") for item in devices
        }
        return f"{len(devices)} {kinds.pop() if len(kinds) == 1 else 'device'}s"

    @property
    def summary(self) -> str:
        """The main alarm's summary, after a sentence on the others if there are any."""
        if (count := len(self.alarms)) == 1:
            return self.main.summary
        names = [item.name if item.parent_id else "the plant" for item in self.equipment]
        if len(names) > MAX_NAMED:
            names[MAX_NAMED - 1 :] = [f"{len(names) - MAX_NAMED + 1} more"]
        listed = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
        state = f", {len(self.open)} still open," if 0 < len(self.open) < count else ""
        return f"{count} alarms{state} have one cause, on {listed}. {self.main.summary}"


def by_incident(alarms: Iterable[Alarm]) -> dict[UUID, list[Alarm]]:
    groups: dict[UUID, list[Alarm]] = {}
    for alarm in alarms:
        groups.setdefault(alarm.incident_id, []).append(alarm)
    return groups


def _worst(alarms: list[Alarm]) -> Alarm:
    if len(alarms) == 1:
        return alarms[0]
    harms = [(rank(a.severity), 0 if a.is_over else a.lost_share, a.lost_kwh or 0) for a in alarms]
    most = max(harms)
    tied = (alarm for alarm, harm in zip(alarms, harms, strict=True) if harm == most)
    return min(tied, key=lambda a: (a.started_at, natural_order(a.equipment.name), a.kind))


def _sum_of_known(figures: Iterable[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return round(sum(known), 4) if known else None
