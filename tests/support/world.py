"""A portfolio with one of everything, made through the API; and documents made from the schema."""

from graphql import (
    get_named_type,
    is_abstract_type,
    is_enum_type,
    is_input_object_type,
    is_leaf_type,
    is_required_argument,
)

from sunwarden.assets.models import Plant
from sunwarden.notifications.models import Delivery, SmsOptOut
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id, split_id
from sunwarden_api.graphql.core.fields import COSTLY
from sunwarden_api.graphql.schema import schema
from support.clocks import add_clock_and_statement
from support.connections import paused_connection
from support.curves import DATASHEET, as_csv, traced
from support.files import producing, table
from support.live import new_address, new_number
from support.owner import eventually
from support.pictures import as_input, picture

SCHEMA = schema._schema
LOG = "time,device,code,message\n2024-06-02 10:05,A,17,{} fan fault\n"
MODULE = {key.replace("_c", "C"): value for key, value in DATASHEET.items()}
LITERALS = {
    "first": "5",
    "firstDay": '"2024-06-01"',
    "lastDay": '"2024-06-03"',
    "day": '"2024-06-02"',
    "start": '"2024-06-02T00:00:00Z"',
    "end": '"2024-06-03T00:00:00Z"',
    "month": '"2024-06-01"',
    "year": "2024",
}


def furnish(owner, client, outside, word):
    """The ids of all that it makes, by kind. `word` is in its names; `staff` in the others'."""
    ids = {}

    def make(mutation, part, /, **given):
        made = client.change(mutation, f"made: {part} {{ id }}", **given)["made"]
        id = (made[0] if isinstance(made, list) else made)["id"]
        ids[split_id(id)[0]] = id
        return id

    portfolio = make("savePortfolio", "portfolio", name=word)
    place = {"latitude": 37.2, "longitude": -8, "timezone": "UTC", "tariff": 0.1}
    plant = make("savePlant", "plant", name=word, portfolio=portfolio, currency="EUR", **place)
    make("saveModuleType", "moduleType", **MODULE)
    listed = [{"name": name, "kind": "INVERTER", "dcKw": 10} for name in ("B", "A", word)]
    listed[-1] |= {"aliases": [f"Old {word}"], "serial": "2110123456"}
    inverter = make("saveEquipmentList", "equipment", plant=plant, equipment=listed)
    ids["inverter"] = inverter
    named_a = client.read(plant, "Plant", 'equipment(filter: {name: "A"}) { nodes { id } }')
    ids["sibling"] = named_a["equipment"]["nodes"][0]["id"]
    string = {"name": "B/S1", "kind": "STRING", "module": "REC275PE", "moduleCount": 1}
    make("saveEquipment", "equipment", plant=plant, **string)
    make("replaceEquipment", "replacement", id=ids["equipment"], date="2024-01-15", note=word)
    make("saveMapping", "savedMapping", plant=plant, mapping={"time": ["time"]})
    columns = {f"{name}.ac_power [kW]": producing(8) for name in ("A", "B")}
    columns[f"{word}.ac_power [kW]"] = producing(8, ("06-02 10:00", "07", 0))
    columns["plant.poa_irradiance [W/m2]"] = producing(950)
    file = {"name": f"{word}.csv", "text": table(columns, days=3)}
    make("importFile", "import", plant=plant, file=file)
    client.change("importEvents", plant=plant, file={"text": LOG.format(word)})
    make("createFtpAccount", "ftpAccount", plant=plant, name=word)
    trace = {"name": word, "text": as_csv(traced(modules=1))}
    make("uploadCurves", "curves", equipment=ids["equipment"], file=trace)
    hours = {"start": "2024-06-01T06:00Z", "end": "2024-06-01T07:00Z", "reason": word}
    make("createMaintenanceWindow", "maintenanceWindow", equipment=inverter, **hours)
    make("createExclusion", "exclusion", equipment=inverter, **hours)
    make(
        "createContract",
        "contract",
        plant=plant,
        name=word,
        availability=0.98,
        lastDay="2099-12-31",
    )
    down = {"start": "2024-06-02T00:00Z", "end": "2024-06-03T00:00Z", "category": "SUSPENDED"}
    make(
        "confirmDowntime", "confirmations", stretches=[down | {"equipment": inverter}], reason=word
    )
    test = {"kind": "FINAL", "firstDay": "2024-06-01", "lastDay": "2024-06-02"}
    make("createAcceptanceTest", "acceptanceTest", plant=plant, contractedRatio=0.8, **test)
    make("setEventCode", "eventCode", plant=plant, code=word, category="FAN")
    make("saveAlarmRule", "alarmRule", plant=plant, name=word, channel="frequency", below=49)
    client.change("setStatusCode", plant=plant, code="7", meaning="FAULT", text=word)
    contact = make("saveContact", "contact", name="staff", email=new_address())
    scope = {"name": "staff", "plants": [plant], "portfolios": [portfolio], "isEnabled": False}
    make("saveRoutingRule", "routingRule", contacts=[contact], **scope)
    make("saveWebhook", "webhook", url=f"{outside.url}/staff", **scope)
    make("saveReportSchedule", "reportSchedule", plant=plant, contacts=[contact], isEnabled=False)
    make("sendTestMessage", "deliveries", to=contact)
    grant = {"role": "VIEWER", "portfolios": [portfolio]}
    make("inviteMember", "invitation", email=f"staff.{new_address()}", **grant)
    make("createToken", "token", name="staff", isPersonal=False, **grant)
    make("exportOrganization", "export")
    ids["member"] = public_id(owner.member(Role.VIEWER))
    busy = "{ jobs { totalCount } deliveries(filter: {statuses: [QUEUED]}) { totalCount } }"
    eventually(lambda: not any(found["totalCount"] for found in client.query(busy).values()))
    with owner.tenant():
        Delivery.objects.filter(id=split_id(ids["delivery"])[1]).update(status="failed")
        remote = paused_connection(Plant.objects.get(id=split_id(plant)[1]), word)
        ids |= {"remoteplant": public_id(remote), "connection": public_id(remote.connection)}
        ids["smsoptout"] = public_id(SmsOptOut.objects.create(phone=new_number()))
    lists = (f"{name} {{ nodes {{ id }} }}" for name in ("alarms", "incidents", "events"))
    found = client.read(plant, "Plant", " ".join(lists))
    found["log"] = client.query("{ auditLog(first: 1) { nodes { id } } }")["auditLog"]
    mended = {"alarms": [found["alarms"]["nodes"][0]["id"]], "title": word, "note": word}
    make("createWorkOrder", "workOrder", **mended)
    yearly = {"interval": 1, "unit": "YEAR", "nextDueOn": "2100-01-15"}
    make("saveWorkPlan", "workPlan", equipment=ids["equipment"], title=word, **yearly)
    make("addWorkPhoto", "photo", id=ids["workorder"], file=as_input(picture()), caption=word)
    ids |= add_clock_and_statement(owner, client, ids)
    others = [page["nodes"][0]["id"] for page in found.values()]
    return ids | {split_id(id)[0]: id for id in (*others, public_id(owner.organization))}


def is_costly(field):
    return COSTLY in field.description


def call(name, field):
    """With what it needs, and small pages."""
    given = {}
    for key, argument in field.args.items():
        kind = get_named_type(argument.type)
        is_needed = is_required_argument(argument)
        if key == "first" or is_needed:
            given[key] = next(iter(kind.values)) if is_enum_type(kind) else LITERALS[key]
    return name + (f"({', '.join(f'{k}: {v}' for k, v in given.items())})" if given else "")


def selection(field, depth, costly=True):
    """All its fields, `depth` objects down. A connection is no level."""
    kind = get_named_type(field.type)
    if is_leaf_type(kind):
        return ""
    if is_abstract_type(kind):
        return "{ __typename id }"
    if "nodes" in kind.fields:
        return f"{{ totalCount nodes {selection(kind.fields['nodes'], depth, costly)} }}"
    parts = [
        f"{call(name, below)} {selection(below, depth - 1, costly)}"
        for name, below in kind.fields.items()
        if (depth > 1 or is_leaf_type(get_named_type(below.type)))
        and (costly or not is_costly(below))
        # It is slow, and is tried on plants and portfolios themselves.
        and name not in ("report", "monthlyReport", "warrantyClaim")
    ]
    return f"{{ __typename {' '.join(parts)} }}"


def id_paths(arguments):
    """Every place among arguments at which an id can be given."""
    for name, argument in arguments.items():
        if (kind := get_named_type(argument.type)).name == "ID":
            yield (name,)
        elif is_input_object_type(kind):
            yield from ((name, *path) for path in id_paths(kind.fields))
