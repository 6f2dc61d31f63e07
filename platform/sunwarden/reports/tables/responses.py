"""How soon each fault was answered, against the contract's limits."""

from collections import Counter

from django.utils.translation import gettext as _

from sunwarden.assets.models import Plant
from sunwarden.contracts.response.records import Pause, Response
from sunwarden.contracts.response.stages import ResponseState, StageResult
from sunwarden.reports import contract_names, names
from sunwarden.reports.data import Report
from sunwarden.reports.formatting import headed
from sunwarden.reports.locales import capitalized, short_day_text, whole
from sunwarden.reports.sections import Money, Section
from sunwarden.utils.spreadsheets import Cell, Sheet, SheetColumn


def responses(report: Report) -> Section | None:
    """List each step that has a limit. Faults that were answered late come first."""
    listed = sorted(report.guarantees.responses, key=lambda r: (not r.breaches, r.raised_at))
    if not listed:
        return None
    money = Money(each.currency for each in listed)
    columns = [SheetColumn(_("Plant"), is_detail=report.is_of_plant), SheetColumn(_("Equipment"))]
    columns += [SheetColumn(_("Fault"), is_detail=True), SheetColumn(_("Class"), is_detail=True)]
    columns += [SheetColumn(_("Alarm raised")), SheetColumn(_("Stage"))]
    columns += [SheetColumn(_("Reached at"), is_detail=True)]
    columns += [SheetColumn(headed(name, "h"), ",.1f") for name in (_("Time taken"), _("Limit"))]
    columns += [SheetColumn(_("Verdict")), *money.columns(_("Damages"))]
    columns.append(SheetColumn(_("Note"), is_detail=True))
    rows = [
        _row(response, stage, report.plant_of(response.plant_id), money)
        for response in listed
        for stage in response.stages
    ]
    return Section(Sheet(_("Response times"), columns, rows), _caption(listed))


def _row(response: Response, stage: StageResult, plant: Plant, money: Money) -> list[Cell]:
    # A fault's damages and its note stand once, in its last row.
    is_last = stage is response.stages[-1]
    return [
        plant.name,
        names.of_equipment(response.equipment_name, response.alarm_count),
        capitalized(names.of_fault(response.kind, "")),
        contract_names.of_class(stage.fault_class),
        response.raised_at.astimezone(plant.zone),
        _(contract_names.STAGES[stage.stage]),
        stage.stopped_at and stage.stopped_at.astimezone(plant.zone),
        stage.hours,
        stage.limit_hours,
        _(contract_names.RESPONSE_STATES[stage.state]),
        *(cell if is_last else "" for cell in money.cells(response.currency, response.owed)),
        _note(response, stage, plant) if is_last else "",
    ]


def _note(response: Response, stage: StageResult, plant: Plant) -> str:
    text = _("{fault}, of the class “{name}”.").format(
        fault=capitalized(names.of_fault(response.kind, "")),
        name=contract_names.of_class(stage.fault_class),
    )
    pauses = (_pause(each, plant) for each in response.pauses)
    return " ".join([text, _(contract_names.CLOCKS[stage.clock]), *pauses])


def _pause(pause: Pause, plant: Plant) -> str:
    start, end = (
        short_day_text(time.astimezone(plant.zone)) if time else ""
        for time in (pause.start, pause.end)
    )
    text = _("{author} paused the clock from {start} on ({reason}).")
    if end:
        text = _("{author} paused the clock from {start} to {end} ({reason}).")
    author, reason = contract_names.of_author(pause.author), _(contract_names.PAUSES[pause.reason])
    return text.format(author=author, start=start, end=end, reason=reason)


def _caption(listed: list[Response]) -> str:
    late, states = sum(bool(each.breaches) for each in listed), Counter(r.state for r in listed)
    text = _(
        "Faults that called for a response: {count}. Answered in time: {met}. Late: {late}. "
        "Each stage is timed from when the alarm was raised."
    )
    met = states[ResponseState.MET]
    return text.format(count=whole(len(listed)), met=whole(met), late=whole(late))
