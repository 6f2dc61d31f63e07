"""Gathers one device's episodes of one kind into faults: one fault is one alarm."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.utils import timezone

from sunwarden.analysis.models import Episode
from sunwarden.assets.tariffs import Tariffs
from sunwarden_kernels.detection import episodes as detected
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import AlarmKind

RETURNS_WITHIN = timedelta(days=30)
LASTING_DAYS = 7
# The decimals to which an alarm's losses are stored.
KWH_DECIMALS, MONEY_DECIMALS = 3, 4


@dataclass
class Fault:
    """The occurrences of one fault, the oldest first."""

    episodes: list[Episode]

    @property
    def ended_at(self) -> datetime | None:
        return self.episodes[-1].ended_at

    @property
    def main(self) -> Episode:
        """The occurrence that goes on, else the one that cost most."""
        return max(self.episodes, key=lambda e: (e.ended_at is None, lost_kwh(e) or 0, _length(e)))

    def lost_kwh_by_day(self) -> dict[date, float] | None:
        """Sum the occurrences' losses by day. None if no loss can be put in kWh."""
        days: dict[date, float] = {}
        for episode in self.episodes:
            for day, kwh in episode.lost_kwh.items():
                if kwh is not None:
                    days[date.fromisoformat(day)] = days.get(date.fromisoformat(day), 0) + kwh
        return days or None

    def lost_money(self, tariffs: Tariffs) -> float | None:
        """Value the losses. None if any has no price, or none is known.

        An outage may cover only a part of a day, and is valued at the prices of its own hours.
        """
        values = []
        for episode in self.episodes:
            by_day = Fault([episode]).lost_kwh_by_day() or {}
            span = episode.started_at, episode.ended_at or timezone.now()
            if by_day and episode.kind == AlarmKind.BATTERY:
                values.append(tariffs.storage_value(by_day))
            elif by_day:
                values.append(
                    tariffs.value(by_day, span if episode.kind == AlarmKind.OUTAGE else None)
                )
        return sum(filter(None, values), 0.0) if values and None not in values else None


def lost_kwh(episode: Episode | detected.Episode) -> float | None:
    known = [kwh for kwh in episode.lost_kwh.values() if kwh is not None]
    return sum(known) if known else None


def rounded(figure: float | None, decimals: int) -> float | None:
    return None if figure is None else round(figure, decimals)


def _length(episode: Episode) -> timedelta:
    return (episode.ended_at or episode.started_at) - episode.started_at


def days_of(episode: Episode) -> int:
    return len(episode.lost_kwh)


def group_into_faults(episodes: list[Episode]) -> list[Fault]:
    """Join each episode to a like one that ended at most `RETURNS_WITHIN` before it."""
    chains: list[list[Episode]] = []
    for episode in sorted(episodes, key=lambda episode: (episode.started_at, episode.detected_at)):
        if earlier := [chain for chain in chains if _returns(chain[-1], episode)]:
            earlier[-1].append(episode)
        else:
            chains.append([episode])
    return [Fault(part) for chain in chains for part in _apart_from_dips(chain) if part]


def _returns(last: Episode, episode: Episode) -> bool:
    if last.ended_at is None or _nature(last) != _nature(episode):
        return False
    return last.ended_at <= episode.started_at <= last.ended_at + RETURNS_WITHIN


def _nature(episode: Episode) -> tuple[str | None, ...]:
    """Return what tells different faults of one kind apart."""
    by_pattern = episode.kind in (AlarmKind.SENSOR, AlarmKind.SHADING, AlarmKind.DEVICE_EVENT)
    by_pattern |= episode.pattern == Pattern.FURTHER_DROP
    details = map(episode.details.get, ("quantity", "rule", "connection"))
    return episode.pattern if by_pattern else None, *details


def _apart_from_dips(chain: list[Episode]) -> list[list[Episode]]:
    """Split lasting losses from a device's repeated short dips, as a fault of their own."""
    dips = [episode for episode in chain if days_of(episode) < LASTING_DAYS]
    if chain[0].kind != AlarmKind.UNDERPERFORMANCE or chain[:2] != dips[:2]:
        return [chain]
    return [dips, [episode for episode in chain if episode not in dips]]
