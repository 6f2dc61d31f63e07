"""Fills in the schema's descriptions, which Strawberry does not take from docstrings.

A type is described by its class's docstring, and a field by its resolver's docstring or by the
string below its attribute.
"""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise
from typing import Any

from graphql import get_named_type, is_enum_type, is_scalar_type

# For the enumerations whose values' names do not say what they mean.
ENUM_DESCRIPTIONS = {
    "DowntimeCategory": {
        "FORCED_OUTAGE": "A fault of the plant's own.",
        "INFORMATION_UNAVAILABLE": "No readings came, and nothing shows production.",
        "PLANNED_CORRECTIVE_ACTION": "A planned stop to mend a fault.",
        "SCHEDULED_MAINTENANCE": "Preventive or other agreed work.",
        "OTHER": "Another agreed cause, or an exclusion that names none.",
        "OUT_OF_ENVIRONMENTAL_SPECIFICATION": "Snow, ice, heat or too little light.",
        "REQUESTED_SHUTDOWN": "Curtailment, or a stop that the owner or the grid asked for.",
        "OUT_OF_ELECTRICAL_SPECIFICATION": "An outage or a disturbance of the grid.",
        "SUSPENDED": "Work had to wait, as for access, safety, or a maker under warranty.",
        "FORCE_MAJEURE": "An event beyond anyone's control, such as a flood or a theft.",
    },
    "GuaranteeOutcome": {
        "MET": "The period's figure reaches the guarantee.",
        "MISSED": "The period's figure is under the guarantee.",
        "TOO_LITTLE_DATA": "There is no figure, or less valid data than the contract needs.",
    },
    "StatementEntryKind": {
        "EXCLUSION": "An exclusion, which covers a whole period.",
        "CONFIRMATION": "A confirmed category for the downtime in a period.",
        "MAINTENANCE_WINDOW": "Announced work. It proposes a category, and excuses nothing.",
    },
    "AvailabilityBasis": {
        "TIME": "The share of the useful time, with inverters weighted by DC power.",
        "ENERGY": "The share of the expected energy.",
    },
    "ExcludedTime": {
        "AVAILABLE": "Excused downtime counts as available.",
        "REMOVED": "Excluded time leaves both sides of the fraction.",
    },
    "MissingData": {
        "UNAVAILABLE": "It counts as downtime.",
        "REMOVED": "It leaves both sides of the fraction.",
    },
    "Verdict": {
        "NORMAL": "Neither quantile is above the alert value.",
        "WATCH_THE_WEEK": "The day is unusual for this device, but not among its peers.",
        "BELOW_PEERS_FOR_NOW": "The day is below the peers', as is usual for this device.",
        "SUDDEN_FAULT": "The day is below both the peers' output and the device's usual output.",
        "INSPECT": "The week is unusual for this device, but not among its peers.",
        "ALWAYS_BELOW_PEERS": "The week is below the peers', as is usual for this device.",
        "LASTING_FAULT": "The week is below both the peers' output and the device's usual output.",
    },
    "BridgeCause": {
        "IRRADIATION": "More or less light than the budget assumes.",
        "TEMPERATURE": "Warmer or colder modules than the budget assumes.",
        "MISSING_READINGS": "What should have been produced while nothing was logged.",
        "DEGRADATION": "Ageing, less what the budget allows for it.",
        "SOILING": "Dirt, less what the budget allows for it.",
        "CLIPPING": "The inverters' ceiling, less what the budget allows for it.",
        "CURTAILMENT": "Curtailment and export limits, less what the budget allows for them.",
        "EXCLUDED_TIME": "What was not produced during maintenance windows and exclusions.",
        "OUTAGES": "Outages, less what the budget allows for them.",
        "OTHER_FAULTS": "Underperformance, shade and stuck trackers that alarms tell of.",
        "REST": "All else, such as the budget's own error and what cannot be told apart.",
    },
    "BridgeCaveatKind": {
        "NO_BUDGET": "Plants without a budget are left out.",
        "NO_BUDGET_IRRADIATION": "The budget gives no irradiation.",
        "NO_MEASURED_IRRADIATION": "Over a tenth of the days with readings have no irradiation.",
        "NO_TEMPERATURE": "The budget or the readings give no module temperature.",
        "NO_ASSUMED_LOSSES": "The budget states no assumed losses.",
    },
    "ProofState": {
        "WAITING": "The readings cannot tell yet. `reason` says why.",
        "PRODUCING_AGAIN": "The output is back. The verdict needs more days.",
        "CONFIRMED": "The output is that of health again.",
        "PARTLY": "Some of the loss remains, or only some of the devices are mended.",
        "NOT_MENDED": "The fault is still there, or came back. This reopens the order.",
        "MEASURED": "A cleaning's gain was measured.",
        "UNPROVABLE": "The readings can prove nothing. `reason` says why.",
    },
    "ProofReason": {
        "NO_READINGS": "The device's readings have not come.",
        "NIGHT": "The sun has not been up since the work.",
        "LOW_LIGHT": "There is too little sunlight.",
        "SNOW": "Snow may lie on the modules.",
        "CURTAILED": "The output is curtailed, or at its ceiling.",
        "PARENT_FAULT": "Equipment above the device is at fault.",
        "OTHER_WORK": "Another maintenance window, an exclusion or a commanded stop covers it.",
        "STILL_OUT": "It still gives nothing, but not yet for long enough to decide.",
        "NOT_DONE": "The work is not done.",
        "MORE_DAYS": "A verdict needs more days of readings.",
        "INTERMITTENT": "The fault came and went, so it must stay away for longer.",
        "CAME_BACK": "The fault returned after the work.",
        "CLEARED_BEFORE": "The fault had ended before the visit.",
        "NO_REFERENCE": "There is nothing to hold the device against.",
        "TOO_SMALL": "The change is too small beside the readings' scatter.",
        "NOT_MEASURABLE": "The work mends no loss of output, as with an inspection.",
    },
    "ProofReference": {
        "PEERS": "Devices of its kind that face as it does, and were not worked on.",
        "SENSOR": "The plant's irradiance sensor.",
        "OTHER_DEVICES": "Devices of its kind that face otherwise.",
        "NEIGHBOURS": "The daily energies of plants nearby.",
        "WEATHER": "Modelled weather, or daily sums of irradiance.",
        "CLEAR_SKY": "A clear sky, which tells little more than whether there is output.",
    },
    "TemperatureSource": {
        "SETTING": "The plant's setting.",
        "READINGS": "The plant's first whole year of readings.",
    },
    "ReportLanguage": {"EN": "English.", "PT": "European Portuguese, model-translated."},
    "ReportEdition": {
        "INTERNAL": "For the firm's own staff.",
        "CLIENT": "Without internal comments, costs, rates and open repairs.",
    },
    "EstimateDoubt": {
        "FEW_CLEAR_DAYS": "There are not enough clear days.",
        "AMBIGUOUS": "Different figures fit the readings alike. More seasons may settle it.",
        "NO_SINGLE_PLANE": "No one plane fits, as with several roofs or modules with two faces.",
        "TRACKER": "The output looks like that of a tracker, which has no fixed orientation.",
        "DAILY_TOTALS": "Only daily totals are logged, and they show no orientation.",
    },
    "ResponseState": {
        "OVERDUE": "A limit has run out, and its stage still goes on.",
        "RUNNING": "It goes on, within its limit.",
        "PAUSED": "It goes on, but a pause holds its clock.",
        "BREACHED": "It has stopped, after its limit.",
        "MET": "It was done within its limit.",
        "NOT_NEEDED": "The fault cleared by itself within the limit, or its alarms were withdrawn.",
    },
    "ClockEnding": {
        "CLEARED": "The readings showed its end, or its equipment was deleted.",
        "CLOSED": "Someone closed its alarms, or completed their work order.",
        "WITHDRAWN": "Its alarms were withdrawn.",
    },
    "GuaranteeStatus": {
        "OUT_OF_REACH": "The year so far misses it, and the rest cannot make that up.",
        "AT_RISK": "The year so far misses it, but the rest can make that up.",
        "ON_TRACK": "The year so far meets it.",
        "UNKNOWN": "The year has too little data to say.",
    },
    "ClosingWarning": {
        "NO_READINGS": "The month has no readings of energy.",
        "READINGS_END_EARLY": "The plant's readings end before the month's last day.",
        "READINGS_UNFETCHED": "A connection has yet to fetch some of the month's readings.",
        "UNCONFIRMED_DOWNTIME": "Some downtime has a category that nobody has confirmed.",
        "CLOCKS_RUNNING": "The clock of an alarm that was raised in the month still runs.",
    },
    "ConnectionState": {
        "CHECKING": "Its credentials are being tried, and its plants listed.",
        "WORKING": "Readings are being fetched.",
        "RETRYING": "Calls have lately failed, and are being tried again.",
        "BROKEN": "Its credentials are refused, or its calls have long failed. It has an alarm.",
        "PAUSED": "Nothing is fetched until it is resumed.",
    },
    "RemotePlantState": {
        "LEFT_OUT": "It is not chosen, or its plant was deleted.",
        "PREPARING": "It is chosen, and its devices are being listed.",
        "NEEDS_COORDINATES": "The vendor does not say where it is, so it waits for coordinates.",
        "CONNECTED": "It feeds a plant.",
        "GONE": "The vendor no longer lists it.",
    },
    "AlarmPattern": {
        "BESIDE_PEERS": "The equipment gave nothing while its peers produced.",
        "BESIDE_OTHERS": "The equipment gave nothing while other equipment of the plant produced.",
        "IN_SUNLIGHT": "The equipment gave nothing while a sensor saw sunlight.",
        "IN_DAYTIME": "The equipment gave nothing while the sun was up.",
        "DROP": "The output fell by a step.",
        "FURTHER_DROP": "The output fell again, from a level that was low already.",
        "FROM_THE_START": "The output has been below its peers since its first readings.",
        "DRIFT": "The output has been falling slowly.",
        "DIP": "The output was low for a short while.",
        "QUANTILES": "The published indicators passed their alert value.",
        "BELOW_WEATHER": "The output fell against modelled weather, such as a satellite's.",
        "RECURRING": "The output is low at the same hours, day after day.",
        "STUCK_BY_ANGLE": "A tracker's logged angle stood still while the sun moved on.",
        "STUCK_BY_SHAPE": "The output of sunny days has the shape of a tracker that stands still.",
        "SNOW": "Snow explains the loss. This is no fault.",
        "SILENT": "The equipment sent no readings.",
        "OWN_SILENT": "The equipment sent no readings of its own, while its inputs did.",
        "INPUTS_SILENT": "The inputs sent no readings, while the equipment itself did.",
        "UNUSED_INPUT": "An input that has never produced. This is no fault.",
        "MOVED_INPUT": "An input's strings were moved to other inputs. This is no fault.",
        "CLOCK_SHIFT": "The timestamps are whole hours or a day off the peers'. This is no fault.",
        "FROZEN": "The readings stayed the same.",
        "READS_NOTHING": "A sensor read nothing when it should have read something.",
        "DRIFTING": "A sensor has been drifting.",
        "AGEING": "The equipment degrades faster than its warranty allows.",
        "IDLE_BATTERY": "A battery rests, with sun to spare and load to serve.",
        "ABOVE_LIMIT": "A channel was above the value of one of the plant's rules.",
        "BELOW_LIMIT": "A channel was below the value of one of the plant's rules.",
        "ARC": "The equipment's own log reports an arc.",
        "INSULATION": "The equipment's own log reports an insulation fault.",
        "TRACED": "An I-V curve shows the fault.",
        "DISCONNECTED": "A connection to a vendor's cloud is broken. Its oldest plant has this.",
    },
}


def describe(types: dict[str, Any]) -> None:
    """Describe graphql-core's types, their fields, their arguments and their values."""
    for kind in types.values():
        if not (definition := kind.extensions.get("strawberry-definition")):
            continue
        origin = getattr(definition, "origin", None) or getattr(definition, "wrapped_cls", None)
        bases = getattr(origin, "__mro__", ())
        classes = [c for c in bases if c.__module__.startswith("sunwarden_api.")]
        if classes:
            kind.description = _docstrings(classes[0].__module__).get(classes[0].__name__)
        elif is_enum_type(kind):
            kind.description = kind.description or getattr(origin, "__doc__", None)
        for field in getattr(kind, "fields", {}).values():
            name = field.extensions["strawberry-definition"].python_name
            texts = (_docstrings(c.__module__).get(f"{c.__name__}.{name}") for c in classes)
            # The decorators have left notes there, such as who may use the field.
            notes = field.description or ""
            field.description = next((text + notes for text in texts if text), None)
    # An argument such as a filter or an order is described by its type.
    for field in (f for kind in types.values() for f in getattr(kind, "fields", {}).values()):
        for argument in getattr(field, "args", {}).values():
            if not is_scalar_type(of := get_named_type(argument.type)):
                argument.description = argument.description or of.description
    for name, descriptions in ENUM_DESCRIPTIONS.items():
        for word, value in types[name].values.items():
            value.description = descriptions[word]


@cache
def _docstrings(module: str) -> dict[str, str]:
    """Read a module's docstrings, by `Class` and `Class.member`. Python keeps no attribute's."""
    texts = {}
    for owner in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(owner, ast.ClassDef):
            texts[owner.name] = ast.get_docstring(owner)
            for pair in pairwise([*owner.body, None]):
                match pair:
                    case (ast.FunctionDef(name) | ast.AsyncFunctionDef(name)) as method, _:
                        texts[f"{owner.name}.{name}"] = ast.get_docstring(method)
                    case (
                        ast.AnnAssign(ast.Name(name)) | ast.Assign([ast.Name(name)]),
                        ast.Expr(ast.Constant(str(text))),
                    ):
                        texts[f"{owner.name}.{name}"] = text
    return {name: " ".join(text.split()) for name, text in texts.items() if text}
