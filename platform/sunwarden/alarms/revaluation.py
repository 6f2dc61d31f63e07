"""Puts new prices on a plant's alarms, and changes nothing else of them."""

from collections import defaultdict
from collections.abc import Collection
from datetime import UTC, date, datetime, time, timedelta
from math import isclose

from sunwarden.alarms import event_log
from sunwarden.alarms.grouping import MONEY_DECIMALS, Fault, lost_kwh, rounded
from sunwarden.alarms.models import Alarm, Change
from sunwarden.alarms.totals import Totals, by_incident
from sunwarden.analysis.models import Episode
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import Tariffs

# No plant's calendar is further than this from UTC.
MARGIN = timedelta(days=1)


def revalue(plant: Plant, since: date) -> None:
    """Value again the alarms that lost energy from that day on, and their incidents."""
    event_log.lock_event_log(plant.organization_id)
    cutoff = datetime.combine(max(since, date.min + MARGIN), time(), UTC) - MARGIN
    losing = plant.alarms.filter(withdrawn=False, is_kept=False, lost_kwh__isnull=False)
    if not (changed := _revalued(plant, list(losing.exclude(ended_at__lt=cutoff)))):
        return
    Alarm.objects.bulk_update(changed, ["lost_money"], batch_size=200)
    members = plant.alarms.filter(incident__in={alarm.incident_id for alarm in changed})
    for id, alarms in by_incident(members.select_related("equipment")).items():
        plant.incidents.filter(id=id).update(lost_money=Totals(alarms).lost_money)
    # An open alarm's loss changes all the time, which is no event.
    if settled := [alarm for alarm in changed if alarm.ended_at and not alarm.closed_at]:
        event_log.record_all([event_log.Entry(alarm, Change.REVISED) for alarm in settled])
        event_log.announce_on_commit(plant.organization_id)


def faults_of(plant: Plant, alarms: Collection[Alarm]) -> dict[Alarm, Fault]:
    """Return the stored episodes that began when each alarm's occurrences did."""
    episodes: defaultdict[tuple[object, ...], list[Episode]] = defaultdict(list)
    for episode in plant.episodes.filter(equipment__in={alarm.equipment_id for alarm in alarms}):
        episodes[episode.equipment_id, episode.kind, episode.started_at].append(episode)
    faults = {}
    for alarm in alarms:
        starts = sorted({datetime.fromisoformat(period["started_at"]) for period in alarm.periods})
        faults[alarm] = Fault(
            [e for t in starts for e in episodes[alarm.equipment_id, alarm.kind, t]]
        )
    return faults


def _revalued(plant: Plant, alarms: list[Alarm]) -> list[Alarm]:
    """Set each alarm's `lost_money`, and return those for which it has changed."""
    tariffs, changed = Tariffs.of(plant), []
    for alarm, fault in faults_of(plant, alarms).items():
        kwh = sum(lost_kwh(episode) or 0 for episode in fault.episodes)
        # Other episodes are those of an analysis under way, which will end by valuing them.
        if isclose(kwh, alarm.lost_kwh or 0, abs_tol=1e-3) and fault.episodes:
            money = rounded(fault.lost_money(tariffs), MONEY_DECIMALS)
            if money != alarm.lost_money:
                alarm.lost_money = money
                changed.append(alarm)
    return changed
