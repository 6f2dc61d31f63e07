"""Every form of the console, filled in as a person would."""

import re

import pytest
from django.urls import reverse

from sunwarden.tenants.directory import add_member
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from sunwarden_api.console.urls import PAGES
from support.browser import with_password, words_of
from support.curves import DATASHEET, as_csv, traced
from support.files import producing, table
from support.pictures import picture
from support.world import LOG, furnish

PLACE = {"latitude": 37, "longitude": -8, "timezone": "Europe/Lisbon"}
WORK = {"reason": "Mowing", "start": "2024-07-01T08:00", "end": "2024-07-01T09:30"}
PLAN = {"task": "Mow", "interval": 2, "next_due_on": "2100-05-01"}
FLOOD = {"reason": "Flood", "start": "2024-06-02T08:00", "end": "2024-06-02T19:00"}
FLOOD |= {"category": "FORCE_MAJEURE"}
MONTHS = "January February March April May June July August September October November December"
# In order: the form, the kind of its id, what is typed, and what the page that follows then says.
STEPS = [
    ("keep_month", "monthstatement", {"note": "Agreed"}, "stays as it was issued"),
    ("revise_month", "monthstatement", {"reason": "Late data"}, "Version 2"),
    ("close_month", "plant", {}, "The month is closed."),
    ("close_portfolio_month", "portfolio", {"month": "2024-04"}, "Closed at 0 plants. Left open"),
    ("pause_clock", "responseclock", WORK | {"reason": "UNSAFE"}, "Unsafe 1 Jul 2024, 08:00"),
    ("resume_clock", "responseclock", {}, "The pause has ended."),
    ("remove_clock_pause", "responseclock", {}, "Removed."),
    ("set_response_terms", "contract", {"repair_hours_0": 48}, "4 h 48 h"),
    ("remove_response_terms", "contract", {}, "The contract sets none."),
    ("new_plant", None, {"name": "Barn", "portfolio": "$portfolio"} | PLACE, "Drop an export"),
    ("change_plant", "plant", {"timezone": "Europe/Lisbon"}, "farm.csv was read in UTC"),
    ("reread_shifted", "plant", {"keep": "former"}, "Imports"),
    ("change_plant", "plant", {"tilt": 31}, "Tilt 31°"),
    ("tune_plant", "plant", {"sensitivity": "HIGH"}, "Sensitivity High"),
    ("plant_tracker", "plant", {"is_tracked": "on"}, "Tracker ±45° with backtracking"),
    ("equipment_tracker", "equipment", {"max_angle": 55}, "tracks ±55°"),
    ("set_tariff", "plant", {"price": 0.25, "valid_from": "2025-01-01"}, "1 Jan 2025 0.2500 EUR"),
    ("set_tariff", "plant", {"price": 0.3, "kind": "OWN_USE"}, "Own use, from the start 0.3000"),
    ("set_budget", "plant", dict.fromkeys(MONTHS.split(), 3000), "Saved."),
    ("new_maintenance", "plant", WORK, "Mowing Whole plant 1 Jul 2024, 08:00 WEST"),
    ("remove_maintenance", "maintenancewindow", {}, "Removed."),
    ("new_contract", None, {"of": "$portfolio", "name": "Care"}, "Guaranteed availability 98.00 %"),
    ("change_contract", "contract", {"availability": 97.3}, "97.30 % guaranteed"),
    ("confirm_downtime", "plant", {}, "No stretch is ticked."),
    ("remove_confirmation", "confirmation", {}, "Removed."),
    ("confirm_part", "plant", FLOOD, "Force majeure Excused Flood Confirmed by"),
    ("new_exclusion", "plant", FLOOD, "Force majeure Flood Whole plant 2 Jun 2024, 08:00"),
    ("remove_exclusion", "exclusion", {}, "Removed."),
    ("new_alarm_rule", "plant", {"name": "Cut", "value": 0, "scope": "METER"}, "Every meter"),
    ("change_alarm_rule", "alarmrule", {"side": "above"}, "Frequency is above 49 Hz"),
    ("remove_alarm_rule", "alarmrule", {}, "Removed."),
    ("status_tables", "plant", {"tables": "SMA"}, "Ready tables: SMA"),
    ("status_code", "plant", {"code": "0x23", "meaning": "STOP"}, "35 Fault Commanded stop"),
    ("remove_status_code", "plant", {"code": "35"}, "Saved."),
    ("confirm_estimate", "equipment", {}, "Confirmed."),
    ("confirm_estimates", "plant", {}, "Confirmed."),
    ("new_equipment", "plant", {"name": "C", "dc_kw": 12}, "C Inverter · 12.0 kWp"),
    ("import_equipment", "plant", {"file": "name,kind\nM,meter\n"}, "M Production meter"),
    ("change_equipment", "equipment", {"module_count": 2}, "2 modules"),
    ("replace_equipment", "equipment", {"serial": "S-2"}, "serial S-2"),
    ("remove_replacement", "replacement", {}, "Removed."),
    ("fleet", None, {"file": "Plant,Tilt\nfarm,32\n"}, "Tilt 31 → 32"),
    ("import_events", "plant", {"file": LOG.format("loud")}, "1 row"),
    ("upload_curves", "plant", {"file": as_csv(traced(2)), "equipment": "$equipment"}, "of B/S1"),
    ("change_curve", "curve", {"irradiance": 777}, "777 W/m²"),
    ("remove_curve", "curve", {}, "Removed."),
    ("new_module_type", None, DATASHEET | {"name": "Own"}, "Own 275 9.25"),
    ("module_type", "moduletype", {"isc": 9.3}, "REC275PE 275 9.30"),
    ("remove_module_type", "moduletype", {}, "uses this module type"),
    ("order_for_alarm", "alarm", {}, "was ordered already"),
    ("order_for_incident", "incident", {}, "was ordered already"),
    ("change_work_order", "workorder", {"checklist": "Fuse\nCable", "alarms": []}, "Fuse Cable"),
    ("order_for_visit", "plant", {"due_on": "2024-07-01"}, "Overdue"),
    ("new_work_plan", "plant", PLAN, "Mow farm Every 2 months"),
    ("change_work_plan", "workplan", {"interval": 3}, "Every 3 years"),
    ("pause_work_plan", "workplan", {}, "Paused. It makes no orders"),
    ("resume_work_plan", "workplan", {}, "15 Jan 2100"),
    ("remove_work_plan", "workplan", {}, "Removed."),
    ("adopt_plan_suggestion", "plant", {}, "Service the inverters farm · every inverter"),
    ("new_work_order", "plant", {"task": "Mow the grass"}, "Mow the grass"),
    ("record_cleaning", "plant", {"completed_at": "2024-06-02T18:00"}, "Done Cleaning"),
    ("assign_work_order", "workorder", {}, "Saved."),
    ("arrive_at_work_order", "workorder", {"opens_window": "on"}, "Maintenance window"),
    ("tick_work_order", "workorder", {"key": 2, "is_done": "on"}, "Ticked by"),
    ("report_work_order", "workorder", {"part0_name": "Fuse", "part0_unit_cost": 4}, "4.00 EUR"),
    ("arrive_at_job", "workorder", {}, "Your arrival is recorded."),
    ("tick_job", "workorder", {"key": 2}, "Checklist"),
    ("report_job", "workorder", {"note": "A fuse is on order"}, "Note. A fuse is on order"),
    ("add_photo", "workorder", {"file": picture((9, 9)), "caption": "Fuse box"}, "Fuse box"),
    ("photo", "workphoto", {"caption": "Burnt plug"}, "Burnt plug"),
    ("remove_photo", "workphoto", {}, "The photo is deleted."),
    ("cancel_work_order", "workorder", {"reason": "Rain"}, "Cancelled by"),
    ("reopen_work_order", "workorder", {"reason": "Sun"}, "Reopened by"),
    ("complete_work_order", "workorder", {"hours": 2}, "In all 104.00 EUR"),
    ("finish_job", "workorder", {"part1_name": "Plug"}, "1 × Fuse, 1 × Plug"),
    ("comment", "alarm", {"comment": "On my way"}, "On my way"),
    ("assign", "alarm", {"assignee": "Night shift"}, "With Night shift"),
    ("snooze", "alarm", {}, "Snoozed until"),
    ("acknowledge", "alarm", {}, "Acknowledged by"),
    ("close", "alarm", {"cause": "A fuse", "outcome": "ACCEPTED"}, "Accepted. A fuse"),
    ("acknowledge_incident", "incident", {"note": "Seen"}, "Acknowledged."),
    ("close_incident", "incident", {"cause": "Twice"}, "has closed it already: A fuse"),
    ("invite", None, {"email": "guest@example.org", "role": "OPERATOR"}, "guest@example.org Oper"),
    ("remove_invitation", "invitation", {}, "Removed."),
    (
        "member",
        "member",
        {"role": "ADMINISTRATOR", "portfolios": "$portfolio"},
        "Administrator farm",
    ),
    ("remove_member", "member", {}, "Removed."),
    ("new_token", None, {"name": "Logger", "scope": "PUSH"}, "only this once. sw_"),
    ("revoke_token", "token", {}, "Revoked"),
    ("new_contact", None, {"name": "Desk", "phone": "+15550100", "timezone": "UTC"}, "+15550100"),
    ("contact", "contact", {"quiet_from": "22:00", "quiet_until": "06:30"}, "22:00–06:30"),
    ("send_test", "contact", {}, "on its way"),
    ("resend_delivery", "delivery", {}, "on its way"),
    ("remove_opt_out", "smsoptout", {}, "Lifted."),
    ("new_rule", None, {"name": "Nights", "contacts": "$contact"}, "Nights Warning and above All"),
    ("rule", "routingrule", {"kinds": "OUTAGE"}, "Outage farm, farm staff"),
    ("remove_rule", "routingrule", {}, "Removed."),
    ("new_webhook", None, {"name": "Desk", "url": "$url"}, "only this once. whsec_"),
    ("webhook", "webhook", {"name": "Tickets"}, "Tickets Off"),
    ("remove_webhook", "webhook", {}, "Removed."),
    ("new_schedule", None, {"contacts": "$contact", "day_of_month": 9}, "PDF Month 9"),
    ("schedule", "reportschedule", {"formats": "XLSX"}, "(internal edition) XLSX"),
    ("commentary", "plant", {"body": "A fine month."}, "The commentary is saved."),
    ("letterhead", None, {"name": "Sol & Co"}, "Letterhead Change Sol & Co"),
    ("send_report", "reportschedule", {}, "on its way"),
    ("remove_schedule", "reportschedule", {}, "Removed."),
    ("remove_contact", "contact", {}, "Change or delete its schedule first."),
    ("remove_contact", "idle", {}, "Removed."),
    (
        "delete_readings",
        "plant",
        {"start": "2024-06-01T12:00", "end": "2024-06-01T13:00"},
        "deleted",
    ),
    ("plant_weather", "plant", {"weather_provider": "OFF"}, "It is off."),
    ("weather", None, {"provider": "OFF", "api_key": "a-key"}, "Open-Meteo API key Saved"),
    ("set_up_agent", "plant", {}, 'token = "sw_'),
    ("retry_import", "import", {}, "Reading the files"),
    ("confirm_import", "import", {}, "Reading the files"),
    ("discard_import", "import", {}, "waits for no answer"),
    ("undo_import", "import", {}, "Undone"),
    ("reread_import", "import", {}, "was not kept"),
    ("merge_equipment", "inverter", {"into": "$sibling"}, "It is now part of A."),
    ("new_ftp_account", "plant", {"name": "Roof"}, "It is shown only this once. Host 127.0.0.1"),
    ("change_ftp_account", "ftpaccount", {"requires_tls": "on"}, "FTPS (explicit TLS) only"),
    ("renew_ftp_password", "ftpaccount", {}, "It is shown only this once."),
    ("remove_ftp_account", "ftpaccount", {}, "Removed."),
    ("remove_mapping", "source", {}, "Removed."),
    ("remove_contract", "contract", {}, "Removed."),
    ("remove_plant", "plant", {"name": "farm"}, "was removed"),
    ("new_portfolio", None, {"name": "Roofs"}, "Roofs 0 plants"),
    ("change_portfolio", "empty", {"name": "Sheds"}, "Sheds 0 plants"),
    ("remove_portfolio", "empty", {}, "Removed."),
    ("costs", None, {"labour_rate": 41}, "labour 41.00 EUR"),
    ("change_organization", None, {"keep_logs_days": 400}, "400 days"),
    ("export", None, {}, "being packed"),
    ("delete_organization", None, {"name": "$name"}, "You are not in this organization"),
]


def test_every_form_is_tried():
    # A connection's forms need a vendor, so `test_connections` tries those.
    pages = (page for page in PAGES if not page[0].startswith("connections/"))
    forms = {name for _, name, view in pages if isinstance(view, type)}
    assert {step[0] for step in STEPS} == forms


@pytest.mark.long
def test_every_form_does_what_it_says(owner, outside, stack, signed_in):
    client = owner.client(stack.port, Role.OWNER)
    ids = furnish(owner, client, outside, "farm")
    ids["empty"] = client.change("savePortfolio", "it: portfolio { id }", name="void")["it"]["id"]
    ids["idle"] = client.save("Contact", name="idle", email="idle@example.org")["node"]["id"]
    ids |= {"name": owner.organization.name, "url": outside.url}
    for name, kind, typed, said in STEPS:
        given = {k: ids[v[1:]] if str(v).startswith("$") else v for k, v in typed.items()}
        files = {"file": ("given.csv", given.pop("file"))} if "file" in given else None
        answer = signed_in.fill_in(reverse(name, args=[ids[kind]] if kind else []), files, **given)
        assert said in words_of(answer), name


def test_a_refusal_stands_at_its_field_and_keeps_what_was_typed(signed_in):
    answer = signed_in.fill_in("/plants/new", name="Barn", **PLACE | {"latitude": 95})
    assert answer.status_code == 400
    assert 'id="id_latitude_error"' in answer.text
    assert 'value="Barn"' in answer.text


@pytest.mark.parametrize(
    ("form", "typed", "message"),
    [
        (
            "new_equipment",
            {"name": "C", "installed_on": "2024-02-01", "retired_on": "2024-01-01"},
            "“First day out of service” must be after “First day in service”",
        ),
        ("tune_plant", {"alert_value": 7}, "The plant: “Alert value of the indicators” is 7"),
        (
            "change_plant",
            {"technology": "N" * 201},
            "“Module technology” may have 200 characters at most.",
        ),
        ("new_equipment", {"name": "N" * 201}, "name may have 200 characters at most."),
    ],
    ids=["plant-file key", "nested key", "long text", "long name"],
)
def test_an_error_names_a_field_by_its_label(owner, signed_in, form, typed, message):
    answer = signed_in.fill_in(reverse(form, args=[public_id(owner.plant())]), **typed)
    assert message in words_of(answer)


def test_saving_a_form_untouched_does_not_fix_inherited_sizes(owner, client, signed_in):
    plant = public_id(owner.plant(equipment=[{"name": "A", "kind": "inverter", "dc_kw": 10}]))
    signed_in.fill_in(reverse("change_plant", args=[plant])).raise_for_status()
    signed_in.fill_in(reverse("new_equipment", args=[plant]), name="B", dc_kw=5)
    assert client.read(plant, "Plant", "root { dcKw }") == {"root": {"dcKw": 15}}


def test_a_link_leads_into_the_right_organization_and_a_form_stays_in_its_own(
    owner, outsider, client, visitor
):
    member = owner.member(Role.OWNER)
    (person := visitor()).sign_in(with_password(member))
    add_member(outsider.organization.id, member.user.email, Role.OWNER)
    assert "Abroad" in words_of(person.get(f"/plants/{public_id(outsider.plant(name='Abroad'))}"))
    home = public_id(owner.organization)
    person.fill_in(reverse("new_portfolio"), name="Roofs", organization=home)
    assert client.query("{ portfolios { nodes { name } } }")["portfolios"]["nodes"] == [
        {"name": "Roofs"}
    ]
    assert "Abroad" in words_of(person.get("/"))
    assert "No plants yet" in words_of(
        person.post("/switch", data={"organization": home}, headers=person.csrf)
    )


def test_a_file_without_units_is_read_as_was_last_said(owner, client, signed_in):
    plant = public_id(owner.plant())
    path, file = reverse("upload", args=[plant]), table({"INV1.ac_power": producing(8000)})

    def confirm(unit):
        row = {"column": "INV1.ac_power", "equipment": "INV1", "quantity": "ac_power"}
        typed = row | {"column_unit": unit, "do": "import"}
        sent = {"file": ("bare.csv", file)}
        return signed_in.post(path, data=typed, files=sent, headers=signed_in.csrf)

    assert "Say its unit" in words_of(confirm(""))
    for mistaken_then_right in ("kW", "W"):
        assert "progress" in confirm(mistaken_then_right).json()["next"]
    sent = {"data": {"do": "look"}, "files": {"file": ("next.csv", file)}}
    assert 'value="W"' in signed_in.post(path, headers=signed_in.csrf, **sent).text
    [saved] = client.read(plant, "Plant", "mappings { mapping { columns { meaning } } }")[
        "mappings"
    ]
    assert saved["mapping"]["columns"] == [{"meaning": "INV1.ac_power [W]"}]


def test_a_datasheet_is_checked_and_replaces_no_other(signed_in):
    assert "Add its datasheet" in words_of(signed_in.get("/settings/modules?search=Own+275"))
    assert "Sharp NU U235F2 235" in words_of(signed_in.get("/settings/modules?search=NU-U235F2"))
    path = reverse("new_module_type")
    assert "Imp / Isc is 1.03" in words_of(signed_in.fill_in(path, **DATASHEET | {"imp": 9.5}))
    assert "REC275PE 275 9.25 38.70" in words_of(signed_in.fill_in(path, **DATASHEET))
    assert "There is a datasheet of this name" in words_of(signed_in.fill_in(path, **DATASHEET))


def test_a_curves_upload_tells_what_it_left_out_and_its_irradiance_can_be_emptied(owner, signed_in):
    plant = owner.plant(equipment=[{"name": "A/S1", "kind": "string"}])
    text = as_csv(traced(), "String,S1\nIrradiance,777\n") + as_csv(traced(points=3), "String,S2\n")
    page = signed_in.fill_in(
        reverse("upload_curves", args=[public_id(plant)]), {"file": ("a", text)}
    )
    assert "S2 was left out" in words_of(page)
    page = signed_in.get(re.search(r'href="(/curves/[^"]+)"', page.text)[1])
    assert "777 W/m²" in words_of(page)
    emptied = words_of(signed_in.fill_in(f"{page.url.path}/change", irradiance=""))
    assert ("Saved." in emptied, "777 W/m²" in emptied) == (True, False)
