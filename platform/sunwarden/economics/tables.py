"""The results as tables, for the terminal and for spreadsheets."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sunwarden.economics.catalogue import Catalogue
from sunwarden.economics.studies import Study
from sunwarden.utils.spreadsheets import Cell, Sheet, SheetColumn
from sunwarden_kernels.economics.fmea import Ranked
from sunwarden_kernels.economics.modes import Noticed, Solution

if TYPE_CHECKING:
    from sunwarden.economics.priorities import Priorities, Priority
    from sunwarden.economics.repair_queue import RepairQueue
    from sunwarden.economics.repairs import RepairWork

WHOLE, CENTS, TENTHS, RATE = ",.0f", ",.2f", ",.1f", ".2e"
SOLUTION_NAMES = {
    Solution.STRING_INVERTER: "String inverter",
    Solution.OPTIMIZER_PER_MODULE: "Optimizer per module",
    Solution.OPTIMIZER_PER_PAIR: "Optimizer per pair",
    Solution.MICRO_INVERTER: "Micro-inverter",
    Solution.CENTRAL: "Central",
    Solution.CENTRAL_WITH_STRING_MONITORING: "Central, strings monitored",
}
NOTICED_NAMES = {Noticed.BASE: "always", Noticed.EXTENDED: "by some makers", Noticed.NO: "never"}


def study_tables(study: Study) -> list[Sheet]:
    return [_solutions(study), _mode_costs(study), fmea_table(study.fmea, study.catalogue)]


def queue_tables(queue: "RepairQueue") -> list[Sheet]:
    return [_repairs(queue), _visits(queue)]


def priority_tables(result: "Priorities") -> list[Sheet]:
    return [_mode_priorities(result), _plant_priorities(result)]


def _solutions(study: Study) -> Sheet:
    currency = study.scenario.currency
    columns = [
        SheetColumn("Solution"),
        SheetColumn("Level"),
        SheetColumn("Efficiency", ".1%", True),
        SheetColumn("kWh a year", WHOLE, True),
        SheetColumn(f"Price, {currency}", WHOLE),
        SheetColumn(f"Undetected, {currency} a year", CENTS),
        SheetColumn("Undetected, low", WHOLE, True),
        SheetColumn("Undetected, high", WHOLE, True),
        SheetColumn(f"NPV, {currency}", WHOLE),
        SheetColumn("NPV, low", WHOLE),
        SheetColumn("NPV, high", WHOLE),
        SheetColumn("Chance of best", ".0%"),
    ]
    rows: list[list[Cell]] = [
        [
            SOLUTION_NAMES[solution],
            level,
            appraisal.offer.efficiency,
            appraisal.annual_kwh,
            appraisal.offer.price,
            *outcome.undetected_cost,
            *outcome.net_present_value,
            outcome.chance_of_best,
        ]
        for solution, appraisal in study.solutions.items()
        for level, outcome in (("base", appraisal.base), ("extended", appraisal.extended))
    ]
    return Sheet("Monitoring solutions", columns, rows)


def _mode_costs(study: Study) -> Sheet:
    cost = SheetColumn(f"{study.scenario.currency} a year", CENTS)
    rows: list[list[Cell]] = [
        [mode.code, mode.name, amount, NOTICED_NAMES[noticed]]
        for mode, amount, noticed in study.mode_costs(study.scenario.monitoring)
        if noticed is not Noticed.ABSENT
    ]
    return Sheet("Cost of detection", [*_MODE, cost, SheetColumn("Noticed")], rows)


def fmea_table(ranked: Sequence[Ranked], catalogue: Catalogue) -> Sheet:
    headings = (
        "Occurrence",
        "Detection",
        "Performance",
        "Safety",
        "RPN, performance",
        "RPN, safety",
    )
    rows: list[list[Cell]] = [
        [mode.code, catalogue[mode.code].name, *ranks, ranks.performance_rpn, ranks.safety_rpn]
        for mode, ranks in ranked
    ]
    return Sheet("FMEA", [*_MODE, *(SheetColumn(heading, "d") for heading in headings)], rows)


def catalogue_table(catalogue: Catalogue) -> Sheet:
    columns = [
        SheetColumn("Code"),
        SheetColumn("Mode"),
        *(SheetColumn(heading, is_detail=True) for heading in ("Description", "Causes", "Effects")),
        SheetColumn("Failures an hour", RATE),
        SheetColumn("Power loss", ".1%"),
        SheetColumn("Takes out"),
        SheetColumn("Safety", "d"),
        SheetColumn("Source", is_detail=True),
    ]
    rows: list[list[Cell]] = [
        [
            *(mode.code, mode.name, mode.description, "; ".join(mode.causes)),
            *("; ".join(mode.effects), mode.failures_per_hour, mode.power_loss),
            *(mode.takes_out.value, mode.safety_rank, mode.source),
        ]
        for mode in catalogue.values()
    ]
    return Sheet("Failure modes", columns, rows)


def _repairs(queue: "RepairQueue") -> Sheet:
    names = [
        SheetColumn("Plant"),
        SheetColumn("Equipment"),
        SheetColumn("Alarm"),
        SheetColumn("Likeliest mode"),
    ]
    details = [SheetColumn("Since", is_detail=True), SheetColumn("Summary", is_detail=True)]
    rows: list[list[Cell]] = [
        [
            *(repair.alarm.plant.name, repair.equipment_name),
            repair.alarm.kind.replace("_", " "),
            repair.likely_modes[0].mode.name if repair.likely_modes else None,
            *_work_cells(repair),
            *(repair.alarm.local(repair.alarm.started_at), repair.summary),
        ]
        for repair in queue.repairs
    ]
    return Sheet("Repair queue", [*names, *_work_columns(queue.currency), *details], rows)


def _visits(queue: "RepairQueue") -> Sheet:
    columns = [SheetColumn("Plant"), SheetColumn("Alarms", "d"), *_work_columns(queue.currency)]
    return Sheet(
        "Visits", columns, [[v.plant.name, v.alarm_count, *_work_cells(v)] for v in queue.visits]
    )


def _mode_priorities(result: "Priorities") -> Sheet:
    rates = [
        SheetColumn("Observed rate", RATE),
        SheetColumn("Observed, low", RATE, True),
        SheetColumn("Observed, high", RATE, True),
        SheetColumn("Catalogue's rate", RATE),
    ]
    rows: list[list[Cell]] = [
        [mode.code, mode.name, *_cpn_cells(cpn), *cpn.rates(mode), mode.failures_per_hour]
        for mode, cpn in result.modes
    ]
    return Sheet("Cost priority by mode", [*_MODE, *_cpn_columns(result.currency), *rates], rows)


def _plant_priorities(result: "Priorities") -> Sheet:
    named = [(plant.name, cpn) for plant, cpn in result.plants]
    named += [("All", result.total)] * (len(named) > 1)
    columns = [SheetColumn("Plant"), SheetColumn("kWp", TENTHS), *_cpn_columns(result.currency)]
    return Sheet("Cost priority by plant", columns, [[n, p.kwp, *_cpn_cells(p)] for n, p in named])


_MODE = (SheetColumn("Code", is_detail=True), SheetColumn("Mode"))


def _work_columns(currency: str) -> list[SheetColumn]:
    return [
        SheetColumn("Safety", "d"),
        SheetColumn("kWh a day", TENTHS, True),
        SheetColumn(f"{currency} a day", CENTS),
        SheetColumn(f"Repair, {currency}", WHOLE),
        SheetColumn("Days to pay back", WHOLE),
    ]


def _work_cells(work: "RepairWork") -> list[Cell]:
    return [
        work.safety_rank,
        work.lost_kwh_per_day,
        work.lost_money_per_day,
        work.cost,
        work.payback_days,
    ]


def _cpn_columns(currency: str) -> list[SheetColumn]:
    return [
        SheetColumn("Failures", "d"),
        SheetColumn("Confirmed", "d", True),
        SheetColumn(f"{currency} a kWp and year", CENTS),
        SheetColumn("If never detected", CENTS),
        SheetColumn("If fixed in a month", CENTS),
        SheetColumn("Lost kWh a year", WHOLE, True),
        SheetColumn("Measured lost kWh a year", WHOLE, True),
        SheetColumn(f"Downtime, {currency} a year", CENTS, True),
        SheetColumn(f"Repairs, {currency} a year", CENTS, True),
        SheetColumn("Hours to detect", TENTHS),
        SheetColumn("Hours to respond", TENTHS),
        SheetColumn("Hours to fix", TENTHS),
    ]


def _cpn_cells(cpn: "Priority") -> list[Cell]:
    """Return a cost priority number's figures, in the order of `_cpn_columns`."""
    cost = cpn.as_it_was
    return [
        *(cpn.failures, cpn.confirmed_failures, cpn.cost_per_kwp, cpn.never_detected_per_kwp),
        *(cpn.repaired_after_a_month_per_kwp, cost.lost_kwh, cpn.measured_lost_kwh),
        *(cost.downtime_cost, cost.repair_cost),
        *(cpn.hours_to_detect, cpn.hours_to_respond, cpn.hours_to_fix),
    ]
