"""The period's alarms, and the repairs that are open."""

from datetime import datetime

from django.utils.translation import gettext as _

from sunwarden.economics.repairs import Repair
from sunwarden.reports import names
from sunwarden.reports.alarm_texts import what_happened
from sunwarden.reports.alarms import ReportedAlarm
from sunwarden.reports.data import Report
from sunwarden.reports.formatting import headed
from sunwarden.reports.locales import capitalized, day_text
from sunwarden.reports.periods import end_in_cell
from sunwarden.reports.sections import Money, Section
from sunwarden.utils.spreadsheets import Cell, Sheet, SheetColumn


def alarms(report: Report) -> Section:
    listed = [(report.plant_of(alarm.plant_id), alarm) for alarm in report.alarms]
    money, noun = Money(plant.currency for plant, alarm in listed), report.period.noun
    columns = [
        *_columns(report),
        SheetColumn(_("From")),
        SheetColumn(_("Until")),
        SheetColumn(_("Time zone"), is_detail=True),
        SheetColumn(headed(_("Lost"), "kWh"), ",.1f"),
        *money.columns(_("Lost")),
        SheetColumn(_("What happened"), is_detail=True),
    ]
    rows = [
        [
            plant.name,
            *_cells(alarm.equipment, alarm.kind, alarm.pattern, alarm.severity),
            alarm.first.astimezone(plant.zone),
            _until(alarm, report),
            plant.timezone,
            alarm.lost_kwh,
            *money.cells(plant.currency, alarm.lost_money),
            what_happened(alarm, report),
        ]
        for plant, alarm in listed
    ]
    sentences = [_("Times and losses are only those within this {period}, the largest loss first.")]
    if any(alarm.lost_kwh is None for alarm in report.alarms):
        sentences.append(
            _("Some alarms, such as for missing data, have no loss that can be measured.")
        )
    if any(alarm.lost_kwh is not None and alarm.lost_money is None for alarm in report.alarms):
        sentences.append(_("Lost energy has no price where no tariff is set."))
    caption = " ".join(sentences) if rows else _("There were none in this {period}.")
    return Section(Sheet(_("Alarms"), columns, rows), caption.format(period=noun))


def repairs(report: Report) -> Section:
    """List the repair queue. A cost is a guess, so only the workbook has it, and says so."""
    money = Money(each.repair.alarm.plant.currency for each in report.repairs)
    columns = [
        *_columns(report, is_severity_detail=True),
        SheetColumn(_("Since")),
        SheetColumn(_("Likely cause")),
        SheetColumn(headed(_("Daily loss"), "kWh"), ",.1f"),
        *money.columns(_("Daily loss")),
        SheetColumn(headed(_("Repair"), report.repair_currency), ",.0f", is_detail=True),
        SheetColumn(_("Basis of the cost"), is_detail=True),
    ]
    rows = [
        [
            (alarm := each.repair.alarm).plant.name,
            *_cells(_equipment(each.repair), alarm.kind, alarm.sign, alarm.severity),
            alarm.each_period()[-1].started_at.date(),
            names.of_mode(likely[0].mode) if (likely := each.repair.likely_modes) else None,
            each.repair.lost_kwh_per_day,
            *money.cells(alarm.plant.currency, each.lost_money_per_day),
            each.repair.cost,
            _("Estimate from the likely causes, not a quote") if each.repair.cost >= 0 else None,
        ]
        for each in report.repairs
    ]
    caption = _(
        "As they stand on {day}, when this report was made: risks to safety first, then the most "
        "money lost. Causes, losses and costs are estimates, and have a dash where the alarm or "
        "the tariffs give no ground for one."
    )
    caption = caption if rows else _("None on {day}, when this report was made.")
    table = Sheet(_("Open repairs"), columns, rows)
    return Section(table, caption.format(day=day_text(report.made_on)))


def _until(alarm: ReportedAlarm, report: Report) -> datetime | str:
    if alarm.goes_on and report.is_partial:
        return _("Still open")
    return end_in_cell(alarm.last.astimezone(report.plant_of(alarm.plant_id).zone))


def _equipment(repair: Repair) -> str:
    equipment = repair.alarm.equipment
    return names.of_equipment(
        equipment.name if equipment.parent_id else None, len(repair.alarm_keys)
    )


def _columns(report: Report, *, is_severity_detail: bool = False) -> list[SheetColumn]:
    plant = SheetColumn(_("Plant"), is_detail=report.is_of_plant)
    severity = SheetColumn(_("Severity"), is_detail=is_severity_detail)
    return [plant, SheetColumn(_("Equipment")), SheetColumn(_("Fault")), severity]


def _cells(equipment: str | None, kind: str, pattern: str, severity: str) -> list[Cell]:
    fault = capitalized(names.of_fault(kind, pattern))
    return [names.of_equipment(equipment), fault, _(names.SEVERITIES[severity])]
