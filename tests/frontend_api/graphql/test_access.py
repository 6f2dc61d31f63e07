"""Every operation of the schema and every route, by every kind of caller.

`north` is what is guarded. `south` is another portfolio of its organization, and `abroad` is of
another organization. A root field or a route that is missing from the tables here fails.
"""

import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from copy import deepcopy
from types import SimpleNamespace

import pytest
from django.db import transaction
from django.urls import URLResolver, get_resolver, reverse
from websockets.exceptions import ConnectionClosed

from sunwarden.alarms.models import AlarmEvent
from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.models import Role, TokenScope
from sunwarden.tenants.tokens import authenticate
from sunwarden.utils.ids import split_id
from sunwarden_api.console import urls
from sunwarden_api.graphql.core.context import Context
from sunwarden_api.graphql.core.model_types import TYPES
from sunwarden_api.graphql.schema import schema
from support.browser import Visitor, with_password, words_of
from support.curves import as_csv, traced
from support.database import contents_at_rest
from support.live import socket_of
from support.owner import Client, Owner, eventually
from support.pictures import as_input, picture
from support.world import LOG, MODULE, SCHEMA, call, furnish, id_paths, selection

OWNERS = {"owner"}
MANAGERS = OWNERS | {"administrator"}
CONFIGURERS = MANAGERS | {"limited"}
OPERATORS = CONFIGURERS | {"operator"}
# Both tokens only push. The agent's is limited to the plant `north`.
ONLY_PUSHERS = {"pusher", "agent"}
PUSHERS = OPERATORS | ONLY_PUSHERS
MEMBERS = OPERATORS | {"viewer"}
OVERSEERS = MANAGERS | {"reader"}
READERS = MEMBERS | {"reader"}
# The client has the portfolio `north`, and the technician has its work order.
CLIENT, TECHNICIAN = {"client"}, {"technician"}
RESTRICTED = CLIENT | TECHNICIAN
WORKERS = OPERATORS | TECHNICIAN
CALLERS = READERS | ONLY_PUSHERS | RESTRICTED

CSV = {"text": "time,A.ac_power [kW]\n2024-06-09 10:00,1\n2024-06-09 10:15,2\n"}
FLEET = {"text": "Plant,Tilt\n"}
HOURS = {"start": "2024-07-01T06:00Z", "end": "2024-07-01T07:00Z", "reason": "x"}
JUNE = {"start": "2024-06-01T00:00Z", "end": "2024-07-01T00:00Z"}
DOWN = JUNE | {"equipment": "$inverter", "category": "SUSPENDED"}
SCOPE = {"plants": ["$plant"], "portfolios": ["$portfolio"]}
LIMIT = {"portfolios": ["$portfolio"]}
AGENT = {"name": "x", "scope": "PUSH", "plants": ["$plant"]}
SCENARIO = {"monitoring": "CENTRAL", "modules": 9, "moduleKw": 0.3, "strings": 1, "inverters": 1}
SCENARIO |= {"peakSunHours": 5, "sunHoursPerYear": 2800, "tariff": 0.1}
TEST = {"kind": "FINAL", "firstDay": "2024-06-01", "lastDay": "2024-06-02", "contractedRatio": 0.8}
PUSH = [{"channel": "A.ac_power [kW]", "times": ["2024-06-09T10:00Z"], "values": [1]}]
ORDER = {"id": "$workorder"}
KEY = [{"key": "key_id", "value": "1"}, {"key": "secret", "value": "2"}]

# Who may, and then samples of the arguments. `$kind` is an id.
QUERIES = {
    **dict.fromkeys(("viewer", "organization", "tokens"), (READERS | RESTRICTED,)),
    **dict.fromkeys(("portfolios", "fleetDegradation", "overview"), (READERS | CLIENT,)),
    **dict.fromkeys(("alarmEventCursor", "weatherSettings"), (READERS | CLIENT,)),
    **dict.fromkeys(("eventCodes", "moduleTypes", "costSettings"), (READERS,)),
    "failureModes": (READERS | TECHNICIAN,),
    **dict.fromkeys(("repairQueue", "costPriorities"), (READERS,)),
    **dict.fromkeys(("contacts", "routingRules", "webhooks", "members"), (OVERSEERS,)),
    **dict.fromkeys(("invitations", "reportSchedules", "smsOptOuts"), (OVERSEERS,)),
    "contracts": (READERS | CLIENT,),
    "guarantees": (READERS | CLIENT, {}, {"filter": LIMIT}),
    "responseClocks": (READERS | CLIENT, {}, {"filter": SCOPE}),
    "vendors": (READERS,),
    "letterhead": (READERS,),
    "connections": (OVERSEERS,),
    "organizationExport": (OWNERS,),
    "node": (READERS | RESTRICTED, {"id": "$plant"}),
    "plants": (READERS | CLIENT, {}, {"filter": LIMIT}),
    "alarms": (READERS | CLIENT, {}, {"filter": SCOPE}),
    "incidents": (READERS | CLIENT, {}, {"filter": SCOPE}),
    "alarmEvents": (READERS | CLIENT, {}, {"filter": SCOPE}),
    "workOrders": (READERS | RESTRICTED, {}, {"filter": SCOPE | {"equipment": ["$equipment"]}}),
    "workOrderEvents": (READERS, {}, {"filter": SCOPE}),
    **dict.fromkeys(("workOrderEventCursor", "workAssignees"), (READERS,)),
    **dict.fromkeys(("workPlans", "guessRecord"), (READERS,)),
    "plannedDates": (
        READERS,
        {"firstDay": "2100-01-01", "lastDay": "2100-02-01", "plant": "$plant"},
    ),
    "planCompliance": (READERS, {}, {"plant": "$plant"}),
    "jobs": (READERS, {}, {"filter": {"plants": ["$plant"]}}),
    "deliveries": (OVERSEERS, {}, {"filter": {"contacts": ["$contact"], "webhooks": ["$webhook"]}}),
    "auditLog": (OVERSEERS, {}, {"filter": {"authorId": "$token", "subjectId": "$plant"}}),
    "inspectFile": (OPERATORS, {"file": CSV}),
    "fleetSheet": (CONFIGURERS, {"format": "CSV"}),
    "libraryModules": (READERS, {"search": "REC275PE"}),
    "publishedFmea": (READERS, {"plantClass": "UTILITY"}),
    "study": (READERS, {"scenario": SCENARIO}),
}
MUTATIONS = {
    "createOrganization": (OWNERS, {"name": f"New {uuid.uuid4()}"}),
    "updateOrganization": (OWNERS, {"keepLogsDays": 9000}),
    "exportOrganization": (OWNERS,),
    "deleteOrganization": (OWNERS, {"name": "$name"}),
    "inviteMember": (MANAGERS, {"email": "new@example.org", "role": "VIEWER"} | LIMIT),
    "deleteInvitation": (MANAGERS, {"id": "$invitation"}),
    "updateMember": (MANAGERS, {"id": "$member"} | LIMIT),
    "deleteMember": (MANAGERS, {"id": "$member"}),
    "createToken": (MEMBERS | RESTRICTED, {"name": "x"} | LIMIT, AGENT),
    "revokeToken": (MANAGERS, {"id": "$token"}),
    "savePortfolio": (MANAGERS, {"id": "$portfolio", "name": "x"}),
    "deletePortfolio": (MANAGERS, {"id": "$empty"}),
    "savePlant": (CONFIGURERS, {"id": "$plant", "portfolio": "$portfolio", "tilt": 9}),
    "deletePlant": (CONFIGURERS, {"id": "$plant", "name": "$word"}),
    "saveEquipment": (
        CONFIGURERS,
        {"id": "$equipment", "plant": "$plant", "tilt": 9},
        {"plant": "$plant", "name": "C", "kind": "METER"},
    ),
    "saveEquipmentList": (CONFIGURERS, {"plant": "$plant", "equipment": [{"name": "A"}]}),
    "importEquipment": (
        CONFIGURERS,
        {"plant": "$plant", "file": {"text": "name,kind,tilt\nA,inverter,9\n"}},
    ),
    "mergeEquipment": (CONFIGURERS, {"id": "$inverter", "into": "$sibling", "force": True}),
    "replaceEquipment": (CONFIGURERS, {"id": "$equipment", "date": "2024-06-02"}),
    "deleteReplacement": (CONFIGURERS, {"id": "$replacement"}),
    "previewFleetSheet": (CONFIGURERS, {"file": FLEET}),
    "importFleetSheet": (CONFIGURERS, {"file": FLEET}),
    "confirmEstimates": (CONFIGURERS, {"plant": "$plant", "equipment": ["$equipment"]}),
    "deleteEquipment": (CONFIGURERS, {"id": "$equipment"}),
    "saveMapping": (
        CONFIGURERS,
        {"id": "$source", "mapping": {}},
        {"plant": "$plant", "mapping": {}},
    ),
    "deleteMapping": (CONFIGURERS, {"id": "$source"}),
    "pushReadings": (PUSHERS, {"plant": "$plant", "channels": PUSH}),
    "pushManyReadings": (PUSHERS, {"plants": [{"plant": "$plant", "channels": PUSH}]}),
    "importFile": (PUSHERS, {"plant": "$plant", "file": CSV}),
    "importEvents": (PUSHERS, {"plant": "$plant", "file": {"text": LOG.format("x")}}),
    "deleteReadings": (OPERATORS, {"plant": "$plant", "equipment": "$inverter"} | JUNE),
    "retryImport": (OPERATORS, {"id": "$import"}),
    "confirmImport": (OPERATORS, {"id": "$import"}),
    "discardImport": (OPERATORS, {"id": "$import"}),
    "rereadImport": (CONFIGURERS, {"id": "$import"}),
    "rereadShiftedImports": (CONFIGURERS, {"plant": "$plant"}),
    "undoImport": (CONFIGURERS, {"id": "$import"}),
    "createFtpAccount": (CONFIGURERS, {"plant": "$plant", "name": "x"}),
    "updateFtpAccount": (CONFIGURERS, {"id": "$ftpaccount", "requiresTls": True}),
    "renewFtpPassword": (CONFIGURERS, {"id": "$ftpaccount"}),
    "deleteFtpAccount": (CONFIGURERS, {"id": "$ftpaccount"}),
    "createConnection": (
        MANAGERS,
        {"vendor": "solis", "credentials": KEY, "portfolio": "$portfolio"},
    ),
    "updateConnection": (MANAGERS, {"id": "$connection", "portfolio": "$portfolio"}),
    "testConnection": (MANAGERS, {"id": "$connection"}),
    "deleteConnection": (MANAGERS, {"id": "$connection"}),
    "chooseRemotePlants": (MANAGERS, {"id": "$connection", "plants": ["$remoteplant"]}),
    "updateRemotePlant": (MANAGERS, {"id": "$remoteplant", "plant": "$plant"}),
    "setEventCode": (CONFIGURERS, {"plant": "$plant", "code": "9", "category": "FAN"}),
    "deleteEventCode": (CONFIGURERS, {"id": "$eventcode"}),
    "saveAlarmRule": (
        CONFIGURERS,
        {"id": "$alarmrule", "plant": "$plant", "equipment": "$inverter"},
    ),
    "deleteAlarmRule": (CONFIGURERS, {"id": "$alarmrule"}),
    "setStatusCode": (CONFIGURERS, {"plant": "$plant", "code": "7", "meaning": "FAULT"}),
    "deleteStatusCode": (CONFIGURERS, {"plant": "$plant", "code": "7"}),
    "setStatusTables": (CONFIGURERS, {"plant": "$plant", "tables": ["SMA"]}),
    "acknowledgeAlarm": (OPERATORS, {"id": "$alarm"}),
    "assignAlarm": (OPERATORS, {"id": "$alarm", "assignee": "x"}),
    "commentOnAlarm": (OPERATORS, {"id": "$alarm", "text": "x"}),
    "snoozeAlarm": (OPERATORS, {"id": "$alarm", "until": None}),
    "closeAlarm": (OPERATORS, {"id": "$alarm", "cause": "x"}),
    "acknowledgeIncident": (OPERATORS, {"id": "$incident"}),
    "closeIncident": (OPERATORS, {"id": "$incident", "cause": "x"}),
    "createWorkOrder": (
        OPERATORS,
        {"alarms": ["$alarm"], "equipment": "$equipment"},
        {"incident": "$incident"},
        {"visit": "$plant"},
    ),
    "updateWorkOrder": (OPERATORS, ORDER | {"alarms": ["$alarm"], "equipment": "$equipment"}),
    "assignWorkOrder": (OPERATORS, ORDER | {"assignee": None}),
    "arriveAtWorkOrder": (WORKERS, ORDER | {"opensWindow": True}),
    "tickWorkOrder": (WORKERS, ORDER | {"key": 1}),
    "reportWorkOrder": (WORKERS, ORDER | {"hours": 1}),
    "completeWorkOrder": (WORKERS, ORDER | {"failureMode": "pid"}),
    "addWorkPhoto": (WORKERS, ORDER | {"file": as_input(picture((9, 9)))}),
    "updateWorkPhoto": (WORKERS, {"id": "$workphoto", "caption": "x"}),
    "deleteWorkPhoto": (WORKERS, {"id": "$workphoto"}),
    "cancelWorkOrder": (OPERATORS, ORDER),
    "reopenWorkOrder": (OPERATORS, ORDER | {"reason": "x"}),
    "recordCleaning": (OPERATORS, {"equipment": "$equipment"}),
    "saveWorkPlan": (OPERATORS, {"id": "$workplan", "equipment": "$equipment"}),
    "adoptPlanSuggestion": (OPERATORS, {"plant": "$plant", "task": "INVERTER_SERVICE"}),
    "deleteWorkPlan": (OPERATORS, {"id": "$workplan"}),
    "uploadCurves": (OPERATORS, {"equipment": "$equipment", "file": {"text": as_csv(traced(2))}}),
    "updateCurve": (OPERATORS, {"id": "$curve", "irradiance": 700}),
    "deleteCurve": (OPERATORS, {"id": "$curve"}),
    "saveFailureMode": (MANAGERS, {"code": "pid", "hoursToFix": 2}),
    "deleteFailureMode": (MANAGERS, {"code": "pid"}),
    "updateCostSettings": (MANAGERS, {"labourRate": 9}),
    "updateWeatherSettings": (MANAGERS, {"provider": "OFF"}),
    "saveModuleType": (MANAGERS, MODULE | {"name": "x"}),
    "deleteModuleType": (MANAGERS, {"id": "$unused"}),
    "createMaintenanceWindow": (OPERATORS, {"equipment": "$equipment"} | HOURS),
    "createExclusion": (OPERATORS, {"equipment": "$equipment"} | HOURS),
    "deleteMaintenanceWindow": (OPERATORS, {"id": "$maintenancewindow"}),
    "deleteExclusion": (OPERATORS, {"id": "$exclusion"}),
    "createContract": (
        CONFIGURERS,
        {"portfolio": "$portfolio"},
        {"plant": "$plant", "firstDay": "2100-01-01"},
    ),
    "updateContract": (CONFIGURERS, {"id": "$contract", "availability": 0.97}),
    "deleteContract": (CONFIGURERS, {"id": "$contract"}),
    "confirmDowntime": (OPERATORS, {"stretches": [DOWN]}),
    "deleteConfirmation": (OPERATORS, {"id": "$confirmation"}),
    "createAcceptanceTest": (CONFIGURERS, {"plant": "$plant"} | TEST),
    "deleteAcceptanceTest": (CONFIGURERS, {"id": "$acceptancetest"}),
    "setResponseTerms": (CONFIGURERS, {"contract": "$contract", "warnAt": 0.5}),
    "deleteResponseTerms": (CONFIGURERS, {"contract": "$contract"}),
    "pauseResponseClock": (OPERATORS, {"id": "$responseclock"} | HOURS | {"reason": "UNSAFE"}),
    "resumeResponseClock": (OPERATORS, {"id": "$responseclock"}),
    "deleteClockPause": (OPERATORS, {"id": "$responseclock", "number": 1}),
    "closeMonth": (CONFIGURERS, {"plant": "$plant", "month": "2024-06-01"}),
    "closePortfolioMonth": (CONFIGURERS, {"portfolio": "$portfolio", "month": "2024-06-01"}),
    "reviseMonth": (CONFIGURERS, {"id": "$monthstatement", "reason": "x"}),
    "keepMonth": (CONFIGURERS, {"id": "$monthstatement"}),
    "setBudget": (CONFIGURERS, {"plant": "$plant", "kwh": [1] * 12}),
    "setTariff": (CONFIGURERS, {"plant": "$plant", "price": 0.2}),
    "saveContact": (MANAGERS, {"id": "$contact", "name": "x"}),
    "saveRoutingRule": (MANAGERS, {"id": "$routingrule", "contacts": ["$contact"]} | SCOPE),
    "saveWebhook": (MANAGERS, {"id": "$webhook"} | SCOPE),
    "deleteContact": (MANAGERS, {"id": "$idle"}),
    "deleteRoutingRule": (MANAGERS, {"id": "$routingrule"}),
    "deleteWebhook": (MANAGERS, {"id": "$webhook"}),
    "sendTestMessage": (MANAGERS, {"to": "$contact"}, {"to": "$webhook"}),
    "resendDelivery": (MANAGERS, {"id": "$delivery"}),
    "deleteSmsOptOut": (MANAGERS, {"id": "$smsoptout"}),
    "saveReportSchedule": (
        MANAGERS,
        {"id": "$reportschedule", "plant": "$plant", "contacts": ["$contact"]},
        {"portfolio": "$portfolio", "members": ["$member"]},
    ),
    "deleteReportSchedule": (MANAGERS, {"id": "$reportschedule"}),
    "saveReportCommentary": (
        OPERATORS,
        {"plant": "$plant", "day": "2024-06-01", "text": "x"},
        {"portfolio": "$portfolio", "day": "2024-06-01"},
    ),
    "saveLetterhead": (MANAGERS, {"name": "x"}),
    "sendReport": (MANAGERS, {"id": "$reportschedule"}),
}
SUBSCRIPTIONS = {
    "alarmEvents": (READERS | CLIENT, {}, {"filter": SCOPE}),
    "workOrderEvents": (READERS, {}, {"filter": SCOPE}),
}
# By route: who may, the method, the id and the body. The others hold nothing of any tenant,
# or take a signed link or a password, and have tests of their own.
ROUTES = {
    "plants/<str:plant_id>/readings": (PUSHERS, "POST", "plant", CSV["text"]),
    "plants/<str:plant_id>/imports": (PUSHERS, "POST", "plant", CSV["text"]),
    "plants/<str:plant_id>/events": (PUSHERS, "POST", "plant", LOG.format("x")),
    "exports/<str:export_id>": (OWNERS, "GET", "export", None),
    "work-orders/<str:order_id>/photos": (WORKERS, "POST", "workorder", picture()),
    # A client gets them once the work is done, which `test_photos` tries.
    "photos/<str:photo_id>": (READERS | TECHNICIAN, "GET", "workphoto", None),
    "photos/<str:photo_id>/thumbnail": (READERS | TECHNICIAN, "GET", "workphoto", None),
}
# The console's pages, by name: who may, and the kind of the id in the route.
PAGES = {
    name: (who, kind)
    for who, kind, names in (
        (MEMBERS | RESTRICTED, None, "portfolio"),
        (MEMBERS | CLIENT, None, "alarms settings tokens new_token"),
        (MEMBERS, None, "repairs"),
        (MEMBERS | CLIENT, None, "reports"),
        (MEMBERS, None, "module_types"),
        (MEMBERS | CLIENT, "plant", "plant plant_equipment plant_degradation"),
        (MEMBERS, "plant", "plant_neighbours plant_data progress"),
        (MEMBERS, "plant", "plant_curves plant_economics plant_settings"),
        (MEMBERS, "plant", "plant_rules"),
        (MEMBERS | CLIENT, "equipment", "device"),
        (MEMBERS | CLIENT, "alarm", "alarm"),
        (MEMBERS | CLIENT, "incident", "incident"),
        (MEMBERS, "curve", "curve"),
        (OPERATORS, "plant", "upload import_events upload_curves new_maintenance"),
        (OPERATORS, "plant", "delete_readings set_up_agent"),
        (OPERATORS, "import", "retry_import confirm_import discard_import"),
        (OPERATORS, "alarm", "acknowledge comment assign snooze close"),
        (OPERATORS, "incident", "acknowledge_incident close_incident"),
        (MEMBERS | CLIENT, None, "work"),
        (MEMBERS | TECHNICIAN, "workorder", "work_order"),
        (WORKERS, None, "my_jobs"),
        (WORKERS, "workorder", "job arrive_at_job tick_job report_job finish_job add_photo"),
        (WORKERS, "workphoto", "photo remove_photo"),
        (MEMBERS, "equipment", "warranty_claim"),
        (OPERATORS, None, "choose_work_plant"),
        (OPERATORS, "plant", "new_work_order order_for_visit record_cleaning"),
        (OPERATORS, "alarm", "order_for_alarm"),
        (OPERATORS, "incident", "order_for_incident"),
        (OPERATORS, "workorder", "change_work_order assign_work_order cancel_work_order"),
        (OPERATORS, "workorder", "reopen_work_order arrive_at_work_order tick_work_order"),
        (OPERATORS, "workorder", "report_work_order complete_work_order"),
        (MEMBERS, None, "work_calendar work_plans"),
        (OPERATORS, "plant", "new_work_plan adopt_plan_suggestion"),
        (OPERATORS, "workplan", "change_work_plan pause_work_plan resume_work_plan"),
        (OPERATORS, "workplan", "remove_work_plan"),
        (OPERATORS, "curve", "change_curve remove_curve"),
        (OPERATORS, "maintenancewindow", "remove_maintenance"),
        (CONFIGURERS, None, "new_plant"),
        (CONFIGURERS, "plant", "new_equipment import_equipment change_plant tune_plant"),
        (CONFIGURERS, "plant", "set_tariff set_budget remove_plant confirm_estimates"),
        (CONFIGURERS, "equipment", "change_equipment merge_equipment confirm_estimate"),
        (CONFIGURERS, "equipment", "replace_equipment equipment_tracker"),
        (CONFIGURERS, "plant", "plant_tracker"),
        (CONFIGURERS, "plant", "plant_weather"),
        (MEMBERS | CLIENT, None, "contracts"),
        (MEMBERS | CLIENT, "contract", "contract"),
        (CONFIGURERS, None, "new_contract"),
        (CONFIGURERS, "contract", "change_contract remove_contract"),
        (MEMBERS, "plant", "plant_downtime"),
        (OPERATORS, "plant", "confirm_downtime confirm_part new_exclusion"),
        (OPERATORS, "confirmation", "remove_confirmation"),
        (OPERATORS, "exclusion", "remove_exclusion"),
        (MEMBERS | CLIENT, None, "guarantees response_clocks"),
        (MEMBERS | CLIENT, "responseclock", "response_clock"),
        (OPERATORS, "responseclock", "pause_clock resume_clock remove_clock_pause"),
        (CONFIGURERS, "contract", "set_response_terms remove_response_terms"),
        (MEMBERS | CLIENT, "plant", "plant_months plant_month"),
        (CONFIGURERS, "plant", "close_month"),
        (CONFIGURERS, "portfolio", "close_portfolio_month"),
        (CONFIGURERS, "monthstatement", "revise_month keep_month"),
        (MANAGERS, None, "weather"),
        (CONFIGURERS, "replacement", "remove_replacement"),
        (CONFIGURERS, None, "fleet fleet_sheet"),
        (CONFIGURERS, "import", "undo_import reread_import"),
        (CONFIGURERS, "plant", "reread_shifted"),
        (CONFIGURERS, "plant", "new_alarm_rule status_tables status_code remove_status_code"),
        (CONFIGURERS, "alarmrule", "change_alarm_rule remove_alarm_rule"),
        (CONFIGURERS, "import", "map_import"),
        (MEMBERS, "ftpaccount", "ftp_account"),
        (CONFIGURERS, "plant", "new_ftp_account"),
        (CONFIGURERS, "ftpaccount", "change_ftp_account renew_ftp_password remove_ftp_account"),
        (CONFIGURERS, "source", "remove_mapping"),
        (MANAGERS, None, "members invite contacts new_contact routing new_rule new_webhook"),
        (MANAGERS, None, "deliveries audit organization costs new_portfolio new_schedule"),
        (MANAGERS, None, "new_module_type"),
        (MANAGERS, None, "connections new_connection"),
        (MANAGERS, "connection", "connection change_connection connection_credentials"),
        (MANAGERS, "connection", "choose_plants test_connection remove_connection"),
        (MANAGERS, "connection", "pause_connection resume_connection"),
        (MANAGERS, "remoteplant", "remote_plant"),
        (MANAGERS, "moduletype", "module_type remove_module_type"),
        (MANAGERS, "member", "member remove_member"),
        (MANAGERS, "invitation", "remove_invitation"),
        (MANAGERS, "token", "revoke_token"),
        (MANAGERS, "contact", "contact remove_contact send_test"),
        (MANAGERS, "delivery", "resend_delivery"),
        (MANAGERS, "smsoptout", "remove_opt_out"),
        (MANAGERS, "routingrule", "rule remove_rule"),
        (MANAGERS, "webhook", "webhook remove_webhook"),
        (MANAGERS, "portfolio", "change_portfolio remove_portfolio"),
        (MANAGERS, None, "letterhead"),
        (OPERATORS, "plant", "commentary"),
        (MANAGERS, "reportschedule", "schedule send_report remove_schedule"),
        (OWNERS, None, "change_organization export delete_organization"),
    )
    for name in names.split()
}
OTHER_ROUTES = {
    *("switch", "charts/<release>.js", "graphql", "graphql/", "explorer"),
    *("a/<str:token>", "sms-status/<str:token>", "join/<str:token>", "sign-in", "sign-out"),
    *("password", "password/forgotten", "password/<uidb64>/<token>"),
}
STAFFS = {"contact", "routingrule", "webhook", "delivery", "member", "invitation", "auditentry"}
STAFFS |= {"token", "idle", "reportschedule", "smsoptout", "connection", "remoteplant"}
SHARED = {"organization", "moduletype", "unused", "name"}


@pytest.fixture(scope="module")
def world(stack, tmp_path_factory, outside):
    def organization(*words):
        owner = Owner(ensure_organization(f"Test {uuid.uuid4()}"), tmp_path_factory.mktemp("w"))
        client = Client(stack.port, owner.token_of(owner.member(Role.OWNER)))
        more = {
            "name": owner.organization.name,
            "empty": client.change("savePortfolio", "p: portfolio { id }", name="-")["p"]["id"],
            "idle": client.save("Contact", name="-", email="idle@example.org")["node"]["id"],
            "unused": client.change(
                "saveModuleType", "m: moduleType { id }", **MODULE | {"name": "-"}
            )["m"]["id"],
        }
        made = [furnish(owner, client, outside, word) | more | {"word": word} for word in words]
        return owner, client, *made

    home, by_owner, south, north = organization("south", "north")
    away, stranger, abroad = organization("abroad")
    members = {role.value: home.member(role) for role in Role if role is not Role.CLIENT}
    members["client"] = home.member(Role.CLIENT, [split_id(north["portfolio"])[1]])
    members["limited"] = home.member(Role.ADMINISTRATOR, [split_id(south["portfolio"])[1]])
    by_owner.change("assignWorkOrder", id=north["workorder"], assignee=members["technician"].name)
    tokens = {name: home.token_of(member) for name, member in members.items()}
    members["stranger"] = away.member(Role.OWNER)
    tokens["reader"] = home.token(role=Role.ADMINISTRATOR, scope=TokenScope.READ)
    tokens["pusher"] = home.token(role=Role.ADMINISTRATOR, scope=TokenScope.PUSH)
    tokens["agent"] = home.token(scope=TokenScope.PUSH, plants=[split_id(north["plant"])[1]])
    actors = {name: authenticate(token) for name, token in tokens.items()}
    clients = {name: Client(stack.port, token) for name, token in tokens.items()}
    clients |= {"stranger": stranger, "nobody": Client(stack.port, None)}
    eventually(lambda: is_routed(home))
    # The technician's email about their order must not change the tables later.
    queued = "{ deliveries(filter: {statuses: [QUEUED]}) { totalCount } }"
    eventually(lambda: not clients["owner"].query(queued)["deliveries"]["totalCount"])
    return SimpleNamespace(
        home=home,
        north=north,
        south=south,
        abroad=abroad,
        actors=actors,
        clients=clients,
        members=members,
    )


def samples(table, name):
    found = table[name][1:] or [None]
    return [{} if s is None else {"input": s} if table is MUTATIONS else s for s in found]


def filled(value, ids):
    if isinstance(value, dict):
        return {key: filled(each, ids) for key, each in value.items()}
    if isinstance(value, list):
        return [filled(each, ids) for each in value]
    return ids[value[1:]] if isinstance(value, str) and value.startswith("$") else value


def first_of(inputs):
    return inputs[0] if isinstance(inputs, list) else inputs


def kind_at(sample, path):
    for key in path:
        sample = first_of(sample).get(key, {})
    return (sample[0] if isinstance(sample, list) else sample or " ")[1:]


def with_id(arguments, path, id):
    place = arguments = deepcopy(arguments)
    for key in path[:-1]:
        place = first_of(place[key])
    place[path[-1]] = [id] if isinstance(place[path[-1]], list) else id
    return arguments


def made_up(id):
    return f"{split_id(id)[0]}_{uuid.uuid4().hex}"


def document(root, name, arguments, depth=2):
    # Each plant of that push has errors of its own.
    field, depth = root.fields[name], depth + (name == "pushManyReadings")
    declared = " ".join(f"${key}: {field.args[key].type}" for key in arguments)
    passed = " ".join(f"{key}: ${key}" for key in arguments)
    head, tail = (f"({declared})", f"({passed})") if arguments else ("", "")
    return f"{root.name.lower()} {head} {{ {name}{tail} {selection(field, depth, costly=False)} }}"


def codes(answer):
    payload = next(iter((answer.get("data") or {None: None}).values()))
    errors = payload.get("errors", []) if isinstance(payload, dict) else []
    for verdict in (answer.get("data") or {}).get("pushManyReadings", {}).get("plants") or ():
        errors += verdict["errors"]
    # A field further down may be closed to a caller who has the root.
    roots = [error for error in answer.get("errors", []) if len(error.get("path", [])) < 2]
    assert "internal" not in json.dumps(answer.get("errors"))
    return {error["code"] for error in errors} | {e["extensions"]["code"] for e in roots}


def assert_no_leak(world, caller, answer):
    text, north = json.dumps(answer), world.north
    hidden = {id for kind, id in north.items() if kind in STAFFS} | {"staff"}
    if caller in ("limited", "stranger", *ONLY_PUSHERS, "nobody"):
        hidden |= {id for kind, id in north.items() if caller == "stranger" or kind not in SHARED}
    if caller in RESTRICTED:
        hidden |= {"south"} | {id for kind, id in world.south.items() if kind not in SHARED}
    if caller == "stranger":
        hidden = (hidden | {"south"}) - {"staff"}
    assert caller in OVERSEERS or not [secret for secret in hidden if secret in text], caller


def tried_and_undone(actor, query, arguments):
    with actor.tenant():
        result = schema.execute_sync(query, arguments, Context(actor))
        transaction.set_rollback(True)
    return {"data": result.data, "errors": [error.formatted for error in result.errors or ()]}


OPERATIONS = [
    pytest.param(root, table, name, id=name)
    for root, table in ((SCHEMA.query_type, QUERIES), (SCHEMA.mutation_type, MUTATIONS))
    for name in root.fields
]


@pytest.mark.parametrize(("root", "table", "name"), OPERATIONS)
def test_an_operation_by_every_caller(world, root, table, name):
    allowed, before = table[name][0], contents_at_rest(world.home)
    for sample in samples(table, name):
        query = document(root, name, sample)
        # These may make tokens, but none that pushes. A technician knows of no portfolios.
        skipped = {"viewer", *RESTRICTED} if sample.get("input") is AGENT else set()
        for caller in CALLERS - skipped - (TECHNICIAN if name == "createToken" else set()):
            arguments = filled(sample, world.south if caller == "limited" else world.north)
            if caller in allowed:
                answer = tried_and_undone(world.actors[caller], query, arguments)
                assert codes(answer) == set(), (caller, answer)
            else:
                answer = world.clients[caller].post(query, **arguments).json()
                # Anyone may revoke a token of their own, and others' are not there for them.
                hides = name == "revokeToken" and caller in MEMBERS | RESTRICTED
                assert codes(answer) == {"not_found" if hides else "forbidden"}, caller
            assert_no_leak(world, caller, answer)
        arguments = filled(sample, world.north)
        assert world.clients["nobody"].post(query, **arguments).status_code == 401
        assert_no_leak(world, "stranger", world.clients["stranger"].post(query, **arguments).json())
    assert contents_at_rest(world.home) == before


@pytest.mark.parametrize(("root", "table", "name"), OPERATIONS)
def test_a_real_id_is_answered_like_one_that_is_made_up(world, root, table, name):
    """At each place where an id can go, with the caller's own ids at the others."""
    for path in id_paths(root.fields[name].args):
        chosen = [sample for sample in samples(table, name) if kind_at(sample, path)]
        assert chosen, f"No sample has an id at {path}."
        for sample in chosen:
            query, real = document(root, name, sample), world.north[kind_at(sample, path)]
            before = contents_at_rest(world.home)
            for caller, own in (("limited", world.south), ("stranger", world.abroad)):
                one, other = (
                    world.clients[caller].post(query, **with_id(filled(sample, own), path, id))
                    for id in (real, made_up(real))
                )
                assert one.json() == other.json(), (caller, path)
                assert table is QUERIES or codes(one.json()) & {"not_found", "forbidden"}
            assert contents_at_rest(world.home) == before


@pytest.mark.parametrize("caller", sorted(RESTRICTED))
def test_for_a_client_or_a_technician_another_plant_is_one_that_is_made_up(world, caller):
    invented = {kind: made_up(id) if split_id(id) else id for kind, id in world.south.items()}
    before = contents_at_rest(world.home)
    for root, table, name in (operation.values for operation in OPERATIONS):
        for sample in samples(table, name) if caller in table[name][0] else ():
            if "$" in json.dumps(sample):
                one, other = (
                    world.clients[caller].post(document(root, name, sample), **filled(sample, ids))
                    for ids in (world.south, invented)
                )
                assert one.json() == other.json(), name
    assert contents_at_rest(world.home) == before


@pytest.mark.parametrize("name", [name for name, (who, *_) in MUTATIONS.items() if "pusher" in who])
@pytest.mark.parametrize("caller", sorted(ONLY_PUSHERS))
def test_the_answer_to_a_push_leads_nowhere(world, name, caller):
    [sample] = samples(MUTATIONS, name)
    query = document(SCHEMA.mutation_type, name, sample, depth=3)
    answer = tried_and_undone(world.actors[caller], query, filled(sample, world.north))
    assert {error["extensions"]["code"] for error in answer["errors"]} <= {"forbidden"}
    assert_no_leak(world, caller, answer)


def test_a_token_for_one_plant_takes_another_for_one_that_is_made_up(world):
    agent, before = world.clients["agent"], contents_at_rest(world.home)

    def answers(plant):
        for name in (name for name, (who, *_) in MUTATIONS.items() if "agent" in who):
            [sample] = samples(MUTATIONS, name)
            query = document(SCHEMA.mutation_type, name, sample)
            yield agent.post(query, **filled(sample, {"plant": plant}))
        for route, (who, method, _, body) in ROUTES.items():
            if "agent" in who:
                path = "/" + route.replace("<str:plant_id>", plant)
                yield agent.request(method, path, content=body)
        body = {"plants": [{"plant": plant, "channels": PUSH}]}
        yield agent.request("POST", "/readings", json=body)

    real = world.south["plant"]
    texts = [answer.text for answer in answers(real)]
    assert texts == [answer.text for answer in answers(made_up(real))]
    assert ["not_found" in text for text in texts] == [True] * 8
    assert contents_at_rest(world.home) == before


@pytest.mark.parametrize("caller", sorted(ONLY_PUSHERS))
def test_a_token_that_pushes_reads_nothing_on_a_socket_or_a_page(world, caller):
    client = world.clients[caller]
    with socket_of(client) as socket:
        for name in SCHEMA.query_type.fields:
            sample = samples(QUERIES, name)[0]
            query = document(SCHEMA.query_type, name, sample, depth=1)
            payload = {"query": query, "variables": filled(sample, world.north)}
            socket.send(type="subscribe", id=name, payload=payload)
            while (message := socket.receive())["type"] == "complete":
                pass
            is_error = message["type"] == "error"
            answer = {"errors": message["payload"]} if is_error else message["payload"]
            assert (codes(answer), answer.get("data")) == ({"forbidden"}, None), name
    for name, (_, kind) in PAGES.items():
        answer = client.request("GET", reverse(name, args=[world.north[kind]] if kind else []))
        assert answer.headers["Location"].startswith("/sign-in?"), name


NODES = {model._meta.model_name: kind.__name__ for model, kind in TYPES.items()}
NODES = {key: name for key, name in NODES.items() if "id" in SCHEMA.type_map[name].fields}


def test_every_type_with_an_id_is_tried():
    assert set(NODES.values()) == {
        t.name for t in SCHEMA.get_possible_types(SCHEMA.type_map["Node"])
    }


@pytest.mark.parametrize("kind", NODES)
@pytest.mark.long
def test_no_field_leads_to_what_is_hidden(world, kind):
    def ask(caller, id, fields="id"):
        query = f"query($id: ID!) {{ node(id: $id) {{ ... on {NODES[kind]} {{ {fields} }} }} }}"
        return world.clients[caller].post(query, id=id).json()

    real = world.north[kind]
    sees = OWNERS if kind == "export" else OVERSEERS if kind in STAFFS else READERS
    for caller in (*READERS, "stranger"):
        is_hidden = caller not in sees or (caller == "limited" and kind not in SHARED)
        assert ask(caller, real) == {"data": {"node": None if is_hidden else {"id": real}}}
    for name, field in SCHEMA.type_map[NODES[kind]].fields.items():
        fields = f"{call(name, field)} {selection(field, 2)}"
        for caller, id in (("limited", world.south[kind]), ("viewer", real)):
            answer = ask(caller, id, fields)
            assert not codes(answer), (name, answer)
            assert caller in sees or answer == {"data": {"node": None}}
            assert_no_leak(world, caller, answer)
        assert not codes(ask("owner", real, fields)), name


def test_the_check_for_leaks_can_fail(world):
    query = (
        "query($id: ID!) { node(id: $id) { ... on Plant { neighbours { neighbour { name } } } } }"
    )
    with pytest.raises(AssertionError):
        assert_no_leak(
            world, "limited", world.clients["owner"].query(query, id=world.south["plant"])
        )


@pytest.mark.parametrize("name", SCHEMA.subscription_type.fields)
def test_a_subscription_by_every_caller(world, name):
    root, (allowed, *given) = SCHEMA.subscription_type, SUBSCRIPTIONS[name]
    assert all(any(kind_at(s, path) for s in given) for path in id_paths(root.fields[name].args))
    for caller in (*CALLERS, "stranger"):
        own = {"stranger": world.abroad, "limited": world.south}.get(caller, world.north)
        both = {"plants": [world.north["plant"], own["plant"]]}
        start = {"after": "e0" if name == "alarmEvents" else "w0"}
        for arguments in (start, start | {"filter": both}):
            with socket_of(world.clients[caller]) as socket:
                query = document(root, name, arguments)
                socket.send(
                    type="subscribe", id="1", payload={"query": query, "variables": arguments}
                )
                message = socket.receive()
                assert (message["type"] == "next") is (caller in {*allowed, "stranger"})
                assert_no_leak(world, caller, message)
    with pytest.raises(ConnectionClosed, match="4403"), socket_of(world.clients["nobody"]):
        pass


def test_a_subscription_passes_over_other_portfolios(world):
    def comment(ids):
        world.clients["owner"].change("commentOnAlarm", id=ids["alarm"], text=ids["word"])

    cursor = world.clients["limited"].query("{ alarmEventCursor }")["alarmEventCursor"]
    with socket_of(world.clients["limited"]) as socket:
        socket.subscribe(f'after: "{cursor}"', "text")
        comment(world.north)
        comment(world.south)
        assert socket.event() == {"text": "south"}
    eventually(lambda: is_routed(world.home))


def is_routed(owner):
    with owner.tenant():
        return not AlarmEvent.objects.filter(is_routed=False).exists()


def every_route(patterns):
    for pattern in patterns:
        is_group = isinstance(pattern, URLResolver)
        yield from every_route(pattern.url_patterns) if is_group else [str(pattern.pattern)]


def test_every_route_is_accounted_for():
    pages = {route for route, name, _ in urls.PAGES if name in PAGES}
    assert set(every_route(get_resolver().url_patterns)) == {
        *ROUTES,
        "readings",
        *OTHER_ROUTES,
        *pages,
    }


@pytest.fixture(scope="module")
def browsers(world, stack):
    with ExitStack() as opened:
        found = {name: opened.enter_context(Visitor(stack.port)) for name in world.members}
        for name, visitor in found.items():
            visitor.sign_in(with_password(world.members[name]))
        yield found | {"nobody": opened.enter_context(Visitor(stack.port))}


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.long
def test_a_page_by_every_caller(world, browsers, name):
    allowed, kind = PAGES[name]
    before = contents_at_rest(world.home)

    def path(id):
        return reverse(name, args=[id] if kind else [])

    for caller in (*MEMBERS, *RESTRICTED, "stranger"):
        visitor, real = browsers[caller], world.north.get(kind)
        own = {"limited": world.south, "stranger": world.abroad}.get(caller, world.north)
        may = caller in {*allowed, "stranger"}
        if may:
            answer = visitor.get(path(own.get(kind)))
            assert answer.status_code == 200, caller
            assert_no_leak(world, caller, answer.text)
        if not may or (kind and own is not world.north):
            answer = visitor.get(path(real))
            assert answer.status_code in {403, 404}, caller
            assert_no_leak(world, caller, answer.text)
            assert visitor.post(path(real), headers=visitor.csrf).status_code == answer.status_code
            assert not kind or words_of(visitor.get(path(made_up(real)))) == words_of(answer)
    assert browsers["nobody"].get(path(world.north.get(kind))).url.path == "/sign-in"
    assert contents_at_rest(world.home) == before


@pytest.mark.parametrize("route", ROUTES)
def test_a_route_by_every_caller(world, route):
    allowed, method, kind, body = ROUTES[route]

    def send(caller, id):
        start, _, rest = route.partition("<")
        path = f"/{start}{id}{rest.partition('>')[2]}"
        return world.clients[caller].request(method, path, content=body)

    real, before = world.north[kind], contents_at_rest(world.home)
    for caller in (*CALLERS - allowed, "limited", "stranger", "nobody"):
        one, other = send(caller, real), send(caller, made_up(real))
        expected = 401 if caller == "nobody" else 404 if caller in {*allowed, "stranger"} else 403
        expected = 404 if (caller, kind) == ("client", "workphoto") else expected
        assert (one.status_code, one.content) == (expected, other.content), caller
    assert contents_at_rest(world.home) == before
    for caller in allowed:
        assert send(caller, (world.south if caller == "limited" else world.north)[kind]).is_success
    eventually(
        lambda: not world.clients["owner"].query("{ jobs { totalCount } }")["jobs"]["totalCount"]
    )


def test_the_route_for_many_plants_by_every_caller(world):
    def send(caller, id):
        body = {"plants": [{"plant": id, "channels": PUSH}]}
        return world.clients[caller].request("POST", "/readings", json=body)

    real, before = world.north["plant"], contents_at_rest(world.home)
    for caller in (*CALLERS - PUSHERS, "limited", "stranger", "nobody"):
        one, other = send(caller, real), send(caller, made_up(real))
        expected = 401 if caller == "nobody" else 200 if caller in {*PUSHERS, "stranger"} else 403
        assert (one.status_code, one.content) == (expected, other.content), caller
    assert contents_at_rest(world.home) == before


@pytest.mark.long
def test_interleaved_requests_and_tasks_never_cross(world):
    """There are more requests at once than the pool has connections, and some of them fail."""
    owns = {"limited": world.south, "stranger": world.abroad, "operator": world.north}
    seen = {"limited": ["south"], "stranger": ["abroad"], "operator": ["north", "south"]}

    def turn(number):
        caller = list(owns)[number % 3]
        client, plant = world.clients[caller], owns[caller]["plant"]
        assert client.refusal("commentOnAlarm", id=owns[caller]["alarm"], text="")[0] == "invalid"
        stamp = f"2024-06-10 {8 + number // 12:02}:{number % 12 * 5:02}"
        text = f"time,{caller}.ac_power [kW]\n{stamp},1\n"
        client.change("importFile", plant=plant, file={"text": text})
        names = client.query("{ plants { nodes { name } } }")["plants"]["nodes"]
        assert [each["name"] for each in names] == seen[caller]

    with ThreadPoolExecutor(20) as pool:
        list(pool.map(turn, range(60)))
    for caller, own in owns.items():
        client = world.clients[caller]
        eventually(lambda c=client: not c.query("{ jobs { totalCount } }")["jobs"]["totalCount"])
        found = client.read(own["plant"], "Plant", "equipment { nodes { name } }")["equipment"]
        assert {item["name"] for item in found["nodes"]} & set(owns) == {caller}
