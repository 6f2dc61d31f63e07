"""Decides an alarm's severity: info, warning or critical."""

from sunwarden.alarms.evidence import LOSSES, share_of_plant
from sunwarden.alarms.grouping import Fault
from sunwarden.assets.layout import Layout
from sunwarden_kernels.detection.episodes import MENTIONS, Pattern
from sunwarden_kernels.glossary import AlarmKind, Severity

# Of the device's output. Under 5 %, so that a true 5 % is not talked down by noise.
WARNING_LOSS = 0.035
# Of the whole plant's output.
CRITICAL_LOSS = 0.05


def severity_of(fault: Fault, layout: Layout) -> Severity:
    """Return a fault's severity, from its kind and the output that it loses.

    An arc is critical, and so is an outage or underperformance that costs `CRITICAL_LOSS` of the
    plant. Mere mentions, curves traced in dim light and losses under `WARNING_LOSS` are info. The
    rest are warnings.
    """
    episode = fault.main
    if episode.pattern in MENTIONS or all(e.details.get("in_dim_light") for e in fault.episodes):
        return Severity.INFO
    if episode.pattern == Pattern.ARC:
        return Severity.CRITICAL
    if episode.kind not in LOSSES:
        return Severity.WARNING
    loss = 1 - min(occurrence.share for occurrence in fault.episodes)
    if loss < WARNING_LOSS:
        return Severity.INFO
    if episode.kind == AlarmKind.SHADING:
        return Severity.WARNING
    devices = layout.on(episode.started_at.astimezone(layout.plant.zone).date())
    of_plant = loss * share_of_plant(devices, layout.rows[episode.equipment_id])
    return Severity.CRITICAL if of_plant >= CRITICAL_LOSS else Severity.WARNING
