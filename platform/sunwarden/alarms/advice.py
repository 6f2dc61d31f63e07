"""What a technician should check first."""

from sunwarden.alarms.models import Alarm
from sunwarden_kernels.curves.findings import Shape
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.glossary import EquipmentKind as Kind

_OUTAGES = {
    Kind.PLANT: "the grid connection, the main breaker and the protection relay.",
    Kind.INVERTER: "its display or log for an error, its AC breaker and its DC switch.",
    Kind.COMBINER: "its DC switch, its main fuse and its cable to the inverter.",
    Kind.MPPT: "the input's switch and fuses, and the inverter's log.",
    Kind.STRING: "its fuse, its connectors and its cable; then its open-circuit voltage.",
    Kind.MODULE: "its connectors, and its optimizer or micro-inverter.",
}
_LOSSES = {
    Kind.PLANT: "soiling, a limit set by the grid operator, and the irradiance sensor's mounting.",
    Kind.INVERTER: "its strings' currents and fuses; then its fans and filters, for derating.",
    Kind.STRING: "its modules for dirt, damage and failed bypass diodes. An I-V curve tells which.",
    Kind.MODULE: "it for dirt, cracks and a failed bypass diode.",
}
_BY_PATTERN = {
    Pattern.ARC: "every DC connector for burns, before it is reset. This is a fire risk.",
    Pattern.INSULATION: "each string's resistance to earth, with DC isolated. Frames may be live.",
    Pattern.RECURRING: "for plants or structures that shade it in those hours.",
    Pattern.SNOW: "whether clearing the snow would pay.",
    Pattern.UNUSED_INPUT: "whether a string should be connected there.",
    Pattern.FROZEN: "the sensor's link to the logger, and restart the logger.",
    Pattern.READS_NOTHING: "the sensor's cable, and whether it is covered.",
    Pattern.DRIFTING: "that the sensor is clean, aligned and calibrated.",
}
_BY_KIND = {
    AlarmKind.NO_DATA: "the logger's power and connection. The equipment may still be producing.",
    AlarmKind.DEGRADATION: "the irradiance sensor's calibration, then sample modules' I-V curves.",
    AlarmKind.OUTAGE: "its switches, fuses and cables.",
    AlarmKind.UNDERPERFORMANCE: "the currents and fuses of its strings, and its modules for dirt.",
}


def advice_for(alarm: Alarm) -> str:
    """Return a sentence that says what to check, by the alarm's pattern and equipment."""
    if findings := alarm.evidence.get("findings"):
        return " ".join(alarm.evidence.get("checks") or (Shape(each).check for each in findings))
    kind = AlarmKind(alarm.kind)
    by_equipment = {AlarmKind.OUTAGE: _OUTAGES, AlarmKind.UNDERPERFORMANCE: _LOSSES}.get(kind, {})
    advice = _BY_PATTERN.get(alarm.evidence["pattern"]) or by_equipment.get(
        Kind(alarm.equipment.kind)
    )
    return f"Check {advice or _BY_KIND.get(kind, 'the equipment on site.')}"
