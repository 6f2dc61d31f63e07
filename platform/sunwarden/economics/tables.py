"""The results as tables, for the terminal and for spreadsheets."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sunwarden.economics.catalogue import Catalogue
from sunwarden.economics.studies import Study
from sunwarden.utils.spreadsheets import Cell, Column, Table
from sunwarden_kernels.economics.fmea import Ranked
from sunwarden_kernels.economics.modes import Noticed, Solution

if TYPE_CHECKING:
    from sunwarden.economics.priorities import Priorities, Priority
    from sunwarden.economics.repair_queue import Job, Queue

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


def study_tables(study: Study) -> list[Table]:
    return [_solutions(study), _mode_costs(study), fmea_table(study.fmea, study.catalogue)]


def queue_tables(queue: "Queue") -> list[Table]:
    return [_repairs(queue), _visits(queue)]


def priority_tables(found: "Priorities") -> list[Table]:
    return [_mode_priorities(found), _plant_priorities(found)]


def _solutions(study: Study) -> Table:
    money = study.scenario.currency
    columns = [
        Column("Solution"),
        Column("Level"),
        Column("Efficiency", ".1%", True),
        Column("kWh a year", WHOLE, True),
        Column(f"Price, {money}", WHOLE),
        Column(f"Undetected, {money} a year", CENTS),
        Column("Undetected, low", WHOLE, True),
        Column("Undetected, high", WHOLE, True),
        Column(f"NPV, {money}", WHOLE),
        Column("NPV, low", WHOLE),
        Column("NPV, high", WHOLE),
        Column("Chance of best", ".0%"),
    ]
    rows: list[list[Cell]] = [
        [
            SOLUTION_NAMES[solution],
            level,
            found.offer.efficiency,
            found.annual_kwh,
            found.offer.price,
            *outcome.undetected_cost,
            *outcome.net_present_value,
            outcome.chance_of_best,
        ]
        for solution, found in study.solutions.items()
        for level, outcome in (("base", found.base), ("extended", found.extended))
    ]
    return Table("Monitoring solutions", columns, rows)


def _mode_costs(study: Study) -> Table:
    cost = Column(f"{study.scenario.currency} a year", CENTS)
    rows: list[list[Cell]] = [
        [mode.code, mode.name, amount, NOTICED_NAMES[noticed]]
        for mode, amount, noticed in study.mode_costs(study.scenario.monitoring)
        if noticed is not Noticed.ABSENT
    ]
    return Table("Cost of detection", [*_MODE, cost, Column("Noticed")], rows)


def fmea_table(ranked: Sequence[Ranked], catalogue: Catalogue) -> Table:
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
    return Table("FMEA", [*_MODE, *(Column(heading, "d") for heading in headings)], rows)


def catalogue_table(catalogue: Catalogue) -> Table:
    columns = [
        Column("Code"),
        Column("Mode"),
        *(Column(heading, is_detail=True) for heading in ("Description", "Causes", "Effects")),
        Column("Failures an hour", RATE),
        Column("Power loss", ".1%"),
        Column("Takes out"),
        Column("Safety", "d"),
        Column("Source", is_detail=True),
    ]
    rows: list[list[Cell]] = [
        [
            *(mode.code, mode.name, mode.description, "; ".join(mode.causes)),
            *("; ".join(mode.effects), mode.failures_per_hour, mode.power_loss),
            *(mode.takes_out.value, mode.safety_rank, mode.source),
        ]
        for mode in catalogue.values()
    ]
    return Table("Failure modes", columns, rows)


def _repairs(queue: "Queue") -> Table:
    names = [Column("Plant"), Column("Equipment"), Column("Alarm"), Column("Likeliest mode")]
    details = [Column("Since", is_detail=True), Column("Summary", is_detail=True)]
    rows: list[list[Cell]] = [
        [
            *(repair.alarm.plant.name, repair.alarm.equipment.name),
            repair.alarm.kind.replace("_", " "),
            repair.likely_modes[0].mode.name if repair.likely_modes else None,
            *_job(repair),
            *(repair.alarm.local(repair.alarm.started_at), repair.alarm.summary),
        ]
        for repair in queue.repairs
    ]
    return Table("Repair queue", [*names, *_job_columns(queue.currency), *details], rows)


def _visits(queue: "Queue") -> Table:
    columns = [Column("Plant"), Column("Alarms", "d"), *_job_columns(queue.currency)]
    return Table(
        "Visits", columns, [[v.plant.name, len(v.repairs), *_job(v)] for v in queue.visits]
    )


def _mode_priorities(found: "Priorities") -> Table:
    rates = [
        Column("Observed rate", RATE),
        Column("Observed, low", RATE, True),
        Column("Observed, high", RATE, True),
        Column("Catalogue's rate", RATE),
    ]
    rows: list[list[Cell]] = [
        [mode.code, mode.name, *_priority(its), *its.rates(mode), mode.failures_per_hour]
        for mode, its in found.modes
    ]
    return Table(
        "Cost priority by mode", [*_MODE, *_priority_columns(found.currency), *rates], rows
    )


def _plant_priorities(found: "Priorities") -> Table:
    named = [(plant.name, its) for plant, its in found.plants]
    named += [("All", found.total)] * (len(named) > 1)
    columns = [Column("Plant"), Column("kWp", TENTHS), *_priority_columns(found.currency)]
    return Table("Cost priority by plant", columns, [[n, p.kwp, *_priority(p)] for n, p in named])


_MODE = (Column("Code", is_detail=True), Column("Mode"))


def _job_columns(money: str) -> list[Column]:
    return [
        Column("Safety", "d"),
        Column("kWh a day", TENTHS, True),
        Column(f"{money} a day", CENTS),
        Column(f"Repair, {money}", WHOLE),
        Column("Days to pay back", WHOLE),
    ]


def _job(job: "Job") -> list[Cell]:
    return [
        job.safety_rank,
        job.lost_kwh_per_day,
        job.lost_money_per_day,
        job.cost,
        job.payback_days,
    ]


def _priority_columns(money: str) -> list[Column]:
    return [
        Column("Failures", "d"),
        Column("Confirmed", "d", True),
        Column(f"{money} a kWp and year", CENTS),
        Column("If never detected", CENTS),
        Column("If fixed in a month", CENTS),
        Column("Lost kWh a year", WHOLE, True),
        Column("Measured lost kWh a year", WHOLE, True),
        Column(f"Downtime, {money} a year", CENTS, True),
        Column(f"Repairs, {money} a year", CENTS, True),
        Column("Hours to detect", TENTHS),
        Column("Hours to respond", TENTHS),
        Column("Hours to fix", TENTHS),
    ]


def _priority(its: "Priority") -> list[Cell]:
    cost = its.as_it_was
    return [
        *(its.failures, its.confirmed_failures, its.cost_per_kwp, its.never_detected_per_kwp),
        *(its.repaired_after_a_month_per_kwp, cost.lost_kwh, its.measured_lost_kwh),
        *(cost.downtime_cost, cost.repair_cost),
        *(its.hours_to_detect, its.hours_to_respond, its.hours_to_fix),
    ]
