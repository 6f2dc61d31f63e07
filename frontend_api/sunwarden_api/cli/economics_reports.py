"""What `economics` prints, as tables and as JSON."""

from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from math import isfinite
from typing import TYPE_CHECKING, Any

from sunwarden.economics import tables
from sunwarden.economics.studies import Study
from sunwarden.errors import InputError, NotFoundError
from sunwarden.utils.spreadsheets import Sheet
from sunwarden_api.cli.session import services
from sunwarden_kernels.economics.fmea import Ranked, fmea
from sunwarden_kernels.economics.monitoring import Outcome

if TYPE_CHECKING:
    from django.db.models import QuerySet

    from sunwarden.assets.models import Plant
    from sunwarden.economics.priorities import Priority
    from sunwarden.economics.repairs import RepairWork

_REPAIR_WORK = ("safety_rank", "lost_kwh_per_day", "lost_money_per_day", "cost", "payback_days")
_PRIORITY = (
    *("failures", "confirmed_failures", "cost_per_kwp", "never_detected_per_kwp"),
    *("repaired_after_a_month_per_kwp", "measured_lost_kwh"),
    *("hours_to_detect", "hours_to_respond", "hours_to_fix"),
)


@dataclass
class Report:
    heading: str
    figures: dict[str, Any]
    tables: list[Sheet]
    notes: list[str]

    def add(self, other: "Report") -> None:
        self.heading = other.heading or self.heading
        self.figures["study"] = other.figures
        self.tables += other.tables
        self.notes += other.notes

    def as_json(self) -> object:
        return _plain(self.figures | {"notes": self.notes})


def study_report(study: Study) -> Report:
    scenario, own = study.scenario, study.own
    base, extended = (level.undetected_cost.value for level in (own.base, own.extended))
    heading = (
        f"{scenario.design.kwp:,.1f} kWp, {tables.SOLUTION_NAMES[scenario.monitoring].lower()}: "
        f"{own.annual_kwh:,.0f} kWh a year\nFaults that go undetected cost {base:,.2f} "
        f"{scenario.currency} a year with base monitoring, and {extended:,.2f} with extended."
    )
    if scenario.name:
        heading = f"{scenario.name}\n{heading}"
    figures = {
        "currency": scenario.currency,
        "kwp": scenario.design.kwp,
        "annual_kwh": own.annual_kwh,
        "modes": [
            {"id": mode.code, "name": mode.name, "cost": cost, "noticed": noticed}
            for mode, cost, noticed in study.mode_costs(scenario.monitoring)
        ],
        "undetected_cost": {"base": base, "extended": extended},
        "net_present_value": {
            "base": own.base.net_present_value.value,
            "extended": own.extended.net_present_value.value,
        },
        "solutions": [
            {"id": solution, **appraisal.offer._asdict(), "annual_kwh": appraisal.annual_kwh}
            | {"base": _outcome(appraisal.base), "extended": _outcome(appraisal.extended)}
            for solution, appraisal in study.solutions.items()
        ],
        "fmea": fmea_rows(study.fmea),
    }
    return Report(heading, figures, tables.study_tables(study), list(study.notes))


def fmea_rows(ranked: list[Ranked]) -> list[dict[str, object]]:
    return [
        {"id": mode.code, **ranks._asdict()}
        | {"performance_rpn": ranks.performance_rpn, "safety_rpn": ranks.safety_rpn}
        for mode, ranks in ranked
    ]


def stored_report(organization: str | None, portfolio: str | None, plant: str | None) -> Report:
    with services(workers=False, create=False):
        from sunwarden.assets.models import Plant
        from sunwarden.tenants.directory import find_organization
        from sunwarden.tenants.scope import tenant

        owner = find_organization(organization or "default")
        with tenant(owner.id, snapshot=True):
            plants, where = Plant.objects.all(), f"The organization {owner.name!r}"
            for what, lookup, name in (
                ("portfolio", "portfolio__name", portfolio),
                ("plant", "name", plant),
            ):
                known = plants.values_list(lookup, flat=True)
                if name and not (plants := plants.filter(**{f"{lookup}__iexact": name})):
                    raise NotFoundError(
                        f"{where} has no {what} {name!r}.{_hint(name, set(known) - {None})}"
                    )
                if name:
                    where = f"The {what} {name!r}"
            report = _repairs(plant or portfolio or owner.name, plants)
            if plant:
                _add_study(report, plants.get())
            return report


def _hint(name: str, known: set[str]) -> str:
    holding = sorted(each for each in known if name.casefold() in each.casefold())
    close = holding or get_close_matches(name, known, n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def _repairs(heading: str, plants: "QuerySet[Plant]") -> Report:
    from sunwarden.alarms.models import Alarm
    from sunwarden.economics.priorities import cost_priorities
    from sunwarden.economics.repair_queue import repair_queue
    from sunwarden.utils.ids import public_id

    queue, past = repair_queue(plants), cost_priorities(plants, date.min, date.max)
    repairs = [
        {"alarm": public_id(r.alarm), "plant": r.alarm.plant.name, "kind": r.alarm.kind}
        | {"equipment": r.alarm.equipment.name, **_repair_work(r)}
        | {"incident": public_id(r.alarm.incident)}
        | {"alarms": [public_id(Alarm(id=id)) for id in r.alarm_ids]}
        | {"likely_modes": [{"id": m.code, "probability": p} for m, p, _ in r.likely_modes]}
        for r in queue.repairs
    ]
    modes = [
        {"id": mode.code, **_priority(priority), "catalogue_rate": mode.failures_per_hour}
        | {"observed_rate": dict(zip(("value", "low", "high"), priority.rates(mode), strict=True))}
        for mode, priority in past.modes
    ]
    figures = {
        "currency": queue.currency,
        "repairs": repairs,
        "visits": [
            {"plant": v.plant.name, "alarms": v.alarm_count, **_repair_work(v)}
            for v in queue.visits
        ],
        "cost_priorities": {
            "total": _priority(past.total),
            "modes": modes,
            "plants": [
                {"plant": plant.name, **_priority(priority)} for plant, priority in past.plants
            ],
        },
    }
    sheets = [*tables.queue_tables(queue), *tables.priority_tables(past)]
    return Report(heading, figures, sheets, list(dict.fromkeys(queue.notes + past.notes)))


def _add_study(report: Report, plant: "Plant") -> None:
    """With no tariff it still has an FMEA."""
    from sunwarden.assets.layout import Layout
    from sunwarden.economics.costs import Costs
    from sunwarden.economics.plants import plant_study, profiles_of

    layout = Layout(plant)
    try:
        report.add(study_report(plant_study(layout, {})))
    except InputError as error:
        report.notes.append(str(error))
        if profile := profiles_of([layout]).get(plant.id):
            modes = Costs.load().catalogue
            ranked = fmea(modes.values(), profile.design)
            report.add(
                Report(
                    "",
                    {"fmea": fmea_rows(ranked)},
                    [tables.fmea_table(ranked, modes)],
                    profile.notes,
                )
            )


def _outcome(outcome: Outcome) -> dict[str, object]:
    return {
        "undetected_cost": outcome.undetected_cost._asdict(),
        "net_present_value": outcome.net_present_value._asdict(),
        "chance_of_best": outcome.chance_of_best,
    }


def _repair_work(job: "RepairWork") -> dict[str, object]:
    return {name: getattr(job, name) for name in _REPAIR_WORK}


def _priority(priority: "Priority") -> dict[str, object]:
    return {name: getattr(priority, name) for name in _PRIORITY} | vars(priority.as_it_was)


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, float):
        return float(f"{value:.10g}") if isfinite(value) else None
    return value
