"""A claim's lists. They go to an outsider, so they hold no note, comment, rate or cost."""

from collections import defaultdict
from datetime import datetime
from typing import Any

from sunwarden.curves.models import Curve
from sunwarden.events.models import DeviceEvent
from sunwarden.performance.findings import Findings
from sunwarden.reports.formatting import headed
from sunwarden.reports.locales import listed
from sunwarden.reports.sections import Section
from sunwarden.reports.warranty.claim import WarrantyClaim
from sunwarden.reports.warranty.faults import ClaimedFault
from sunwarden.utils.spreadsheets import Cell, Sheet
from sunwarden.utils.spreadsheets import SheetColumn as Column
from sunwarden_kernels.glossary import AlarmKind

_FAULTS: dict[str, str] = {
    AlarmKind.OUTAGE: "Outage",
    AlarmKind.UNDERPERFORMANCE: "Low output",
    AlarmKind.TRACKER: "Stuck",
    AlarmKind.BATTERY: "Idle",
    AlarmKind.SENSOR: "Wrong readings",
}
_REMARKS = Column("Remarks", is_detail=True)


def faults(claim: WarrantyClaim) -> Section:
    columns = [Column(name) for name in ("Equipment", "Fault", "Began", "Ended")]
    columns += [Column("Duration (h)", ",.1f"), *_loss_columns(claim), _REMARKS]
    rows = [_fault_row(claim, fault) for fault in claim.faults]
    caption = "Times and duration are the whole fault's. Its loss is that within the period."
    return Section(Sheet("Faults", columns, rows), caption if rows else "None was found.")


def loss_by_day(claim: WarrantyClaim) -> Section:
    columns = [Column("Day"), Column("Equipment"), Column("Fault"), *_loss_columns(claim)]
    rows: list[list[Cell]] = [
        [loss.day, *_what(fault), loss.lost_kwh, loss.claimed_kwh, loss.claimed_money]
        for fault in claim.faults
        for loss in fault.days
    ]
    return Section(Sheet("Loss by day", columns, rows), "")


def energy_by_day(claim: WarrantyClaim) -> Section:
    claimed: dict[Any, float] = defaultdict(float)
    for loss in (loss for fault in claim.faults for loss in fault.days):
        claimed[loss.day] += loss.claimed_kwh
    columns = [Column("Day"), Column("Produced (kWh)", ",.1f"), Column("Claimed (kWh)", ",.1f")]
    rows: list[list[Cell]] = [[day, kwh, claimed[day]] for day, kwh in claim.energy_kwh.items()]
    return Section(Sheet("Energy by day", columns, rows), "")


def events(claim: WarrantyClaim) -> Section:
    columns = [Column(name) for name in ("Time", "Equipment", "Code", "Message", "Category")]
    rows: list[list[Cell]] = [
        [_local(claim, e.time), e.equipment.label, e.code, e.message, e.category]
        for e in claim.events
    ]
    caption = _only_the_latest(len(rows), claim.event_count) if rows else "None was logged."
    return Section(Sheet("Logged events", columns, rows), caption)


def event_counts(claim: WarrantyClaim) -> Section:
    """Count the events that are alike, since a device may log one a thousand times."""
    alike: dict[tuple[str, str, str], list[DeviceEvent]] = defaultdict(list)
    for event in claim.events:
        alike[event.equipment.label, event.code, event.message].append(event)
    columns = [Column(name) for name in ("Equipment", "Code", "First", "Last")]
    columns += [Column("Times", ",.0f"), _REMARKS]
    rows: list[list[Cell]] = [
        [name, code or None, *(_local(claim, each[n].time) for n in (0, -1)), len(each), message]
        for (name, code, message), each in alike.items()
    ]
    caption = f"The workbook lists each. {_only_the_latest(len(claim.events), claim.event_count)}"
    return Section(Sheet("Logged events", columns, rows), caption if rows else "None was logged.")


def curves(claim: WarrantyClaim) -> Section:
    columns = [Column("Equipment"), Column("Measured")]
    columns += [Column(name, ",.2f") for name in ("Isc (A)", "Voc (V)")]
    columns += [Column(name, ",.0f") for name in ("Pmp (W)", "Pmp at STC (W)")]
    columns += [Column("Of nameplate", ".1%"), Column("Warranted", ".1%"), _REMARKS]
    rows = [[*curve_name(claim, curve), *_curve_figures(curve)] for curve in claim.curves]
    caption = _only_the_latest(len(rows), claim.curve_count) if rows else "None was measured."
    return Section(Sheet("I-V curves", columns, rows), caption)


def curve_points(claim: WarrantyClaim) -> Section:
    columns = [Column("Equipment"), Column("Measured")]
    columns += [Column("Voltage (V)", ",.3f"), Column("Current (A)", ",.3f")]
    rows: list[list[Cell]] = []
    for curve in (curve for curve in claim.curves if not curve.has_key_points_only):
        trace, name = curve.trace(), curve_name(claim, curve)
        points = zip(trace.voltage.tolist(), trace.current.tolist(), strict=True)
        rows += [[*name, *point] for point in points]
    return Section(Sheet("I-V points", columns, rows), "")


def curve_name(claim: WarrantyClaim, curve: Curve) -> list[Cell]:
    measured = curve.measured_at.astimezone(claim.device.plant.zone)
    return [curve.equipment.label, measured if curve.has_time_of_day else measured.date()]


def degradation(claim: WarrantyClaim) -> Section:
    rates = ("Rate", "From", "To", "Warranty")
    columns = [Column("Equipment"), Column("First day"), Column("Last day")]
    columns += [*(Column(f"{name} (% a year)", ".2f") for name in rates), _REMARKS]
    found = claim.trend and Findings(**claim.trend.findings)
    if not (claim.trend and found and (rate := found.year_on_year)):
        lack = found.refusal if found else "It needs two years of readings of power or energy."
        return Section(Sheet("Degradation", columns, []), lack or "")
    plant, trend = claim.device.plant, claim.trend
    allowed = plant.settings.warranty_rate
    verdict = "Significantly" if found.breaches(allowed) else "Not significantly"
    remarks = [f"{verdict} worse than the warranty.", found.caution]
    if "warranty_rate" not in plant.chosen_settings:
        remarks.append("The warranty's rate is not recorded, and a usual one is assumed.")
    if trend.equipment_id != claim.device.id:
        remarks.append(f"No rate is measured for {claim.device.name} alone.")
    row: list[Cell] = [trend.equipment.label, trend.first_day, trend.last_day]
    row += [rate.rate, rate.low, rate.high, allowed, " ".join(filter(None, remarks))]
    caption = (
        "The modules' yearly change over their whole history, by the year-on-year method, with its "
        "95 % interval."
    )
    return Section(Sheet("Degradation", columns, [row]), caption)


def work_done(claim: WarrantyClaim) -> Section:
    columns = [Column(name) for name in ("Order", "Completed", "Equipment", "Kind", "Found")]
    rows: list[list[Cell]] = []
    for order in claim.orders:
        mode, parts = claim.catalogue.get(order.failure_mode), list(map(_part, order.parts))
        remarks = [order.summary, f"Parts: {'; '.join(parts)}." if parts else ""]
        what = [order.equipment.label, order.kind.capitalize(), mode.name if mode else None]
        remarks += [] if order.completed_at else ["The order was reopened afterwards."]
        done = order.local(order.completed_at or order.previous_completed_at)
        rows.append([f"#{order.number}", done, *what, " ".join(filter(None, remarks))])
    return Section(
        Sheet("Work done", [*columns, _REMARKS], rows), "" if rows else "None is recorded."
    )


def _loss_columns(claim: WarrantyClaim) -> list[Column]:
    money = Column(headed("Worth", claim.device.plant.currency), ",.2f")
    return [Column("Lost (kWh)", ",.1f"), Column("Claimed (kWh)", ",.1f"), money]


def _fault_row(claim: WarrantyClaim, fault: ClaimedFault) -> list[Cell]:
    episode, amounts = fault.episode, [day.claimed_money for day in fault.days]
    start, end = episode.started_at, episode.ended_at
    hours = max(((end or claim.read_until) - start).total_seconds(), 0) / 3600
    money = None if None in amounts else sum(filter(None, amounts))
    losses = [sum(day.lost_kwh for day in fault.days), fault.claimed_kwh, money]
    status = episode.details.get("status")
    remarks = (
        not end and "It had not ended at the last reading.",
        episode.kind == AlarmKind.UNDERPERFORMANCE and f"It gave {100 * episode.share:.0f} %.",
        status and f"Status {status['code']}: {status['text'] or status['meaning']}.",
        fault.found and f"Found on site: {fault.found}.",
        fault.deductions and f"Not claimed: {listed(fault.deductions)}.",
    )
    times: list[Cell] = [_local(claim, start), end and _local(claim, end), hours]
    remark = " ".join(str(remark) for remark in remarks if remark)
    return [*_what(fault), *times, *(losses if fault.days else [None] * 3), remark]


def _what(fault: ClaimedFault) -> list[Cell]:
    return [fault.episode.equipment.label, _FAULTS[fault.episode.kind]]


def _curve_figures(curve: Curve) -> list[Cell]:
    if not (result := curve.result):
        return [*[None] * 6, "It has not been judged."]
    said = [result.setting() and f"{result.setting()}.", result.verdict()]
    said += ["Its power is below the warranty."] if result.meets_warranty is False else []
    figures = [result.isc, result.voc, result.pmp, result.stc.pmp if result.stc else None]
    return [*figures, result.share_of_nameplate, result.warranted_share, " ".join(said).strip()]


def _part(part: dict[str, Any]) -> str:
    serials = (
        f"{age} serial {part[f'{age}_serial']}" for age in ("old", "new") if part[f"{age}_serial"]
    )
    return ", ".join([f"{part['quantity']:g} × {part['name']}", *serials])


def _only_the_latest(shown: int, count: int) -> str:
    return f"These are the latest {shown:,} of {count:,}." if shown < count else ""


def _local(claim: WarrantyClaim, moment: datetime) -> datetime:
    return moment.astimezone(claim.device.plant.zone)
