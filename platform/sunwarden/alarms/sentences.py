"""Says in a sentence what a fault is, in the plant's own time."""

from datetime import datetime, timedelta, tzinfo

from sunwarden.alarms.grouping import Fault, days_of
from sunwarden.analysis.models import Episode
from sunwarden.assets.layout import Layout
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import AlarmKind, EquipmentKind
from sunwarden_kernels.yields import strings_lost

_WITNESSES = {
    Pattern.BESIDE_PEERS: "while its peers produced",
    Pattern.BESIDE_OTHERS: "while other equipment produced",
    Pattern.IN_SUNLIGHT: "while the irradiance sensor saw sun",
    Pattern.IN_DAYTIME: "in broad daylight",
}


def describe(fault: Fault, layout: Layout) -> str:
    episode, zone = fault.main, layout.plant.zone
    row = layout.rows[episode.equipment_id]
    name = "The plant" if row == PLANT else layout.equipment[row].name
    if episode.pattern == Pattern.UNUSED_INPUT:
        return (
            f"{name} has never carried more than a trace of current, so it is taken to be an "
            "unused input. If a string is connected to it, declare it."
        )
    verb = "has given" if episode.ended_at is None else "gave"
    if episode.kind == AlarmKind.OUTAGE:
        witness = _WITNESSES[Pattern(episode.pattern)]
        text = f"{name} {verb} nothing {_when(episode, zone, hours=True)}, {witness}."
    else:
        text = f"{name} {verb} {_how_much(episode, zone)}{_likely_cause(episode, layout, row)}."
    if (count := len(fault.episodes)) > 1:
        first, last = (_day(fault.episodes[end].started_at.astimezone(zone)) for end in (0, -1))
        span = "that day" if first == last else f"between {first} and {last}"
        which = "latest" if episode.ended_at is None else "worst"
        text += f" That is the {which} of {count} times {span}."
    return text


def _how_much(episode: Episode, zone: tzinfo) -> str:
    share, when = f"{100 * episode.share:.0f} %", _when(episode, zone, hours=False)
    if episode.pattern == Pattern.FURTHER_DROP:
        return f"only {share} of its already low output {when}"
    if episode.pattern == Pattern.FROM_THE_START:
        return f"{share} of its peers {when}, the start of its readings"
    if episode.pattern == Pattern.DRIFT:
        return f"{share} of its peers {when}, after a slow decline"
    return f"{share} of its peers {when}"


def _likely_cause(episode: Episode, layout: Layout, row: int) -> str:
    devices = layout.on(episode.started_at.astimezone(layout.plant.zone).date())
    if episode.pattern == Pattern.FROM_THE_START and not episode.size_declared:
        return ": it is faulty, or smaller than they are (then declare its dc_kw)"
    if episode.pattern in (Pattern.FURTHER_DROP, Pattern.DRIFT):
        return ""
    # A day's total cannot tell a lost string from a few lost hours.
    if episode.daily_data and days_of(episode) < 3:
        return ""
    verb = "is" if episode.ended_at is None else "was"
    strings, modules = devices.strings[row], devices.own_modules[row]
    if strings > 1 and (lost := strings_lost(episode.share, int(strings))):
        verb = verb if lost == 1 else {"is": "are", "was": "were"}[verb]
        return f": {'one' if lost == 1 else lost} of its {strings:.0f} strings {verb} probably open"
    if layout.equipment[row].kind == EquipmentKind.STRING and modules * (1 - episode.share) >= 0.7:
        return (
            f": as if {modules * (1 - episode.share):.0f} of its {modules:.0f} modules gave nothing"
        )
    return ""


def _when(episode: Episode, zone: tzinfo, hours: bool) -> str:
    hours = hours and not episode.daily_data
    start = episode.started_at.astimezone(zone)
    if episode.ended_at is None:
        return f"since {_moment(start) if hours else _day(start)}"
    end = episode.ended_at.astimezone(zone)
    if hours and start.date() == end.date():
        return f"on {_day(start)} from {start:%H:%M} to {end:%H:%M}"
    if hours:
        return f"from {_moment(start)} to {_moment(end)}"
    last = end - timedelta(seconds=1)
    return (
        f"on {_day(start)}"
        if start.date() >= last.date()
        else f"from {_day(start)} to {_day(last)}"
    )


def _day(moment: datetime) -> str:
    return f"{moment.day} {moment:%B %Y}"


def _moment(moment: datetime) -> str:
    return f"{_day(moment)} at {moment:%H:%M}"
