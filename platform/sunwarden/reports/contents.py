"""Which lists a report has."""

from collections.abc import Callable

from sunwarden.reports.data import Report
from sunwarden.reports.models import ReportSection
from sunwarden.reports.sections import Section
from sunwarden.reports.tables import (
    closings,
    contracts,
    energy,
    faults,
    losses,
    responses,
    sites,
    work,
)

# It gives None for a list that does not apply, such as that of batteries where there are none.
Maker = Callable[[Report], Section | None]

# In the workbook's order, each with the choice that it belongs to. None cannot be left out.
_MAKERS: dict[Maker, ReportSection | None] = {
    energy.days: ReportSection.ENERGY,
    energy.months: ReportSection.ENERGY,
    losses.losses: ReportSection.LOSSES,
    energy.ranking: ReportSection.RANKING,
    faults.alarms: ReportSection.ALARMS,
    faults.repairs: ReportSection.OPEN_REPAIRS,
    losses.degradation: ReportSection.DEGRADATION,
    sites.balances: ReportSection.ENERGY_BALANCE,
    sites.batteries: ReportSection.ENERGY_BALANCE,
    losses.curtailment: ReportSection.CURTAILMENT,
    losses.budget_to_actual: ReportSection.BUDGET_TO_ACTUAL,
    contracts.guarantees: ReportSection.CONTRACT,
    contracts.by_month: ReportSection.CONTRACT,
    contracts.by_plant: ReportSection.CONTRACT,
    contracts.downtime: ReportSection.CONTRACT,
    contracts.excluded_time: None,
    responses.responses: ReportSection.RESPONSE_TIMES,
    work.work_done: ReportSection.WORK_DONE,
    closings.closed_months: None,
    closings.differences: None,
}


def sections_of(report: Report) -> dict[Maker, Section]:
    """Return the lists that are chosen and that apply, by the functions that make them."""
    chosen = (make for make, choice in _MAKERS.items() if not choice or report.options.has(choice))
    return {make: section for make in chosen if (section := make(report))}
