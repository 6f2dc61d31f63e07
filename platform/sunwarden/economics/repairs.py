"""The entries of the repair queue. Each is made, and its alarm loaded, only when it is wanted."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, isnan, nan
from typing import Any, TypeVar, overload
from uuid import UUID

import polars as pl

from sunwarden.alarms.models import Alarm
from sunwarden.assets.models import Plant
from sunwarden.economics.likely import DANGER, Diagnosis, Likelihood

T = TypeVar("T")
SortKey = tuple[float | str, ...]


def danger_of(safety_rank: int) -> int:
    """Return the rank by which work is ordered. All below a danger are equal, so money decides."""
    return safety_rank if safety_rank >= DANGER else 1


class Ranking(Sequence[T]):
    """The rows of a sorted data frame, each made into an entry when it is read."""

    def __init__(self, rows: pl.DataFrame, entry: Callable[[dict[str, Any]], T]) -> None:
        self._rows, self._entry = rows, entry

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> list[T]: ...
    def __getitem__(self, index: int | slice) -> T | list[T]:
        if isinstance(index, int):
            return self._entry(self._rows.row(index, named=True))
        return list(map(self._entry, self._rows[index].iter_rows(named=True)))

    def __iter__(self) -> Iterator[T]:
        return iter(self[:])


class AlarmLoader:
    """Loads the alarms of all the entries that have been made so far, when one is first read."""

    def __init__(self) -> None:
        self._wanted, self._loaded = set[UUID](), dict[UUID, Alarm]()

    def later(self, id: UUID) -> Callable[[], Alarm]:
        self._wanted.add(id)
        return lambda: self._get(id)

    def _get(self, id: UUID) -> Alarm:
        if id not in self._loaded:
            alarms = Alarm.objects.select_related("plant", "equipment", "incident")
            self._loaded |= alarms.in_bulk(self._wanted - self._loaded.keys())
        return self._loaded[id]


@dataclass(frozen=True, kw_only=True)
class RepairWork:
    """The urgency and the cost of some work.

    Money is in the queue's currency, and NaN where it is not known. `cost` includes the trip.
    """

    # The id of its alarm, or of its plant.
    pk: UUID
    safety_rank: int
    # That of an arc or an insulation fault that a device reported, else 0.
    reported_rank: int
    lost_kwh_per_day: float
    lost_money_per_day: float
    cost: float
    # What decides between equally urgent work.
    ties: SortKey
    load_alarm: Callable[[], Alarm]

    @property
    def payback_days(self) -> float:
        return self.cost / self.lost_money_per_day if self.lost_money_per_day > 0 else nan

    @property
    def _most_urgent_first(self) -> tuple[float, ...]:
        losses = (self.lost_money_per_day, self.lost_kwh_per_day)
        safety = (-danger_of(self.safety_rank), -self.reported_rank)
        return *safety, *(inf if isnan(loss) else -loss for loss in losses)


@dataclass(frozen=True, kw_only=True)
class Repair(RepairWork):
    """The work that one incident needs. It is priced by `alarm`, its most urgent one."""

    # The bytes of its open alarms' ids, the most urgent first.
    alarm_keys: list[bytes]
    diagnosis: Diagnosis

    @property
    def likely_modes(self) -> list[Likelihood]:
        return self.diagnosis.likely_modes

    @property
    def alarm(self) -> Alarm:
        return self.load_alarm()

    @property
    def alarm_ids(self) -> list[UUID]:
        return [UUID(bytes=key) for key in self.alarm_keys]

    @property
    def has_several_alarms(self) -> bool:
        return len(self.alarm_keys) > 1

    @property
    def equipment_name(self) -> str:
        """Its equipment's name, or else a count such as "6 inverters"."""
        alarm = self.alarm
        return alarm.incident.equipment_label if self.has_several_alarms else alarm.equipment.name

    @property
    def summary(self) -> str:
        return self.alarm.incident.summary if self.has_several_alarms else self.alarm.summary

    def sort_key(self) -> SortKey:
        return *self._most_urgent_first, *self.ties


@dataclass(frozen=True, kw_only=True)
class Visit(RepairWork):
    """One trip to a plant, for all its repairs."""

    alarm_count: int
    repair_count: int
    list_repairs: Callable[[], Sequence[Repair]]

    @property
    def plant(self) -> Plant:
        return self.load_alarm().plant

    @cached_property
    def repairs(self) -> list[Repair]:
        return list(self.list_repairs())

    def sort_key(self) -> SortKey:
        return *self._most_urgent_first, *self.ties
