"""Raw SQL, as the application's own role, on every table that the database has."""

import uuid
from datetime import UTC, date, datetime

import pytest
from django.apps import apps
from django.db import ProgrammingError, transaction

from sunwarden.analysis.models import EquipmentEstimate
from sunwarden.assets.models import Exclusion, MaintenanceWindow, Plant, Source
from sunwarden.assets.periods import add_period
from sunwarden.contracts.models import Contract
from sunwarden.contracts.response.models import ResponseTerms
from sunwarden.data_lifecycle.models import Export
from sunwarden.economics.costs import save_mode
from sunwarden.ftp.accounts import create_account
from sunwarden.intake.pushes import push_file
from sunwarden.notifications.digests import send_test
from sunwarden.notifications.models import Contact, Delivery, RoutingRule, SmsOptOut, Webhook
from sunwarden.notifications.rules import save_contact, save_rule, save_webhook
from sunwarden.performance.acceptance import create_test
from sunwarden.reports.models import Commentary, Letterhead, ReportSchedule
from sunwarden.reports.schedules import save_schedule
from sunwarden.tenants.directory import add_member, query_each_organization
from sunwarden.tenants.models import AuditEntry, Invitation, PublicModel, Role
from sunwarden.tenants.scope import tenant
from sunwarden.utils.temporary import on_disk
from sunwarden.weather.models import GridCell, WeatherSettings
from sunwarden.work.models import WorkPlan
from sunwarden.work.orders import order_repair
from sunwarden.work.plans import save_plan
from support.connections import paused_connection
from support.curves import DATASHEET
from support.database import DIRECTORY, SHARED_TABLES, all_tables, sql
from support.files import producing, table

FAULTS = {"name": "All", "min_lost_share": 0, "arrival_hours": 4}


def unprotected_tables():
    protected = sql(
        """SELECT relname FROM pg_class WHERE relrowsecurity AND relforcerowsecurity
           AND (SELECT bool_and(pg_get_expr(polqual, polrelid) ~ 'sunwarden_organization')
                FROM pg_policy WHERE polrelid = pg_class.oid AND polpermissive)"""
    )
    return all_tables() - SHARED_TABLES - {name for (name,) in protected}


@pytest.fixture
def owners_rows(owner):
    """A row of the owner's from each tenant table. A new table must be given one here."""
    tariffs = {"tariff": 0.1, "own_use_tariff": 0.3}
    plant = owner.plant(**tariffs, dc_kw=20, budget_kwh=[1] * 12, module_type=[DATASHEET])
    dead = producing(9, ("06-02 10:00", "06-02 14:00", 0))
    owner.upload(plant, table({"A.ac_power [kW]": producing(9), "B.ac_power [kW]": dead}, days=3))
    owner.rated(plant)
    add_member(owner.organization.id, f"{owner.organization.id}@example.org", Role.OWNER)
    owner.token()
    with owner.tenant():
        Source.objects.create(plant=plant, position=0, mapping={})
        root, done = plant.equipment.get(name="plant"), plant.imports.get()
        plant.events.create(equipment=root, time="2024-06-01T10:00Z", category="other", digest=b"")
        plant.draft_checkpoints.create(day="2024-06-01", version=1, memory=b"", episodes=[])
        EquipmentEstimate.objects.create(equipment=root, figures={})
        plant.replacements.create(equipment=root, day="2024-06-01", author="test")
        plant.event_codes.create(code="1", category="fan")
        plant.status_days.create(day="2024-06-01", code=7, spans=[])
        plant.rule_checkpoints.create(day="2024-06-01", breaches={})
        plant.alarm_rules.create(channel="rain", above=9, minutes=0, daylight_only=False)
        remote = paused_connection(plant, "Roof")
        remote.devices.create(remote_id="1", record={}, equipment=root)
        remote.connection.coverages.create(members=[], began_at=0, settled_until=0)
        plant.seen_files.create(path="a.csv", size=1, modified_ns=1)
        plant.sender_statuses.create(sender="token")
        account, _ = create_account(plant, "Logger")
        account.files.create(path="a.csv", content=b"", size=0, received_at="2024-06-01T10:00Z")
        for kind in (MaintenanceWindow, Exclusion):
            add_period(
                kind, root, *(datetime(2024, 7, day, tzinfo=UTC) for day in (1, 2)), "x", "test"
            )
        plant.contracts.create(name="Service", stated_terms={})
        day = {"start": "2024-06-01T00:00Z", "end": "2024-06-02T00:00Z"}
        plant.confirmations.create(equipment=root, category="suspended", **day)
        create_test(plant, "final", date(2024, 1, 1), date(2024, 1, 2), 0.8, False)
        plant.closings.create(
            equipment=root, kind="outage", time="2024-07-01T10:00Z", accepted=False
        )
        contact = save_contact(Contact(), {"name": "Ops", "email": "ops@example.org"})
        save_rule(RoutingRule(), {"name": "Off", "contacts": [contact.id], "is_enabled": False})
        save_webhook(Webhook(), {"name": "Off", "url": "https://example.org", "is_enabled": False})
        [delivery] = send_test(contact)
        delivery.attempts.create()
        # One that is still queued would lose its file when it is sent.
        kept = Delivery.objects.create(status="kept", due_at=delivery.due_at)
        kept.attachments.create(content=b"")
        schedule = {"plant": plant, "contacts": [contact.id], "is_enabled": False}
        save_schedule(ReportSchedule(), schedule, delivery.due_at)
        Letterhead.objects.create(name="Firm")
        Commentary.objects.create(plant=plant, first_day="2024-06-01", changed_at=delivery.due_at)
        delivery.notices.create(
            alarm=plant.alarms.get(), tells_when_cleared=True, due_at=delivery.due_at
        )
        plant.curves.create(
            equipment=root,
            measured_at="2024-06-01T10:00Z",
            has_key_points_only=False,
            stated={},
            is_pending=False,
        )
        order, _ = order_repair(list(plant.alarms.all()), "")
        order.photos.create(width=1, height=1)
        served = Contract.objects.create(portfolio=plant.portfolio, name="R", stated_terms={})
        ResponseTerms.objects.create(contract=served, fields={"classes": [FAULTS]})
        served.response_clocks.create(
            plant=plant,
            alarm_count=1,
            terms={},
            raised_at=delivery.due_at,
            ended_at=delivery.due_at,
        )
        year = {"first_day": "2024-01-01", "last_day": "2024-12-31", "computed_at": delivery.due_at}
        served.outlooks.create(guaranteed=1, **year)
        empty = {"figures": {}, "production": {}, "contracts": {}, "responses": []}
        plant.statements.create(month="2024-05-01", version=1, **empty)
        visit = {"order": plant.work_orders.first(), "visit": 0, "started_at": delivery.due_at}
        plant.proofs.create(**visit, is_watched=False)
        yearly = {"interval": 1, "unit": "year", "next_due_on": "2100-01-01"}
        save_plan(WorkPlan(), {"equipment": root, "title": "Mow"} | yearly)
        save_mode("hot_spot", {"parts_cost": 90})
        WeatherSettings.objects.create()
        cell = GridCell.objects.create(provider="open-meteo", latitude=0, longitude=0)
        cell.days.create(day="2024-06-01", asked_at=delivery.due_at, is_complete=False, values=b"")
        cell.plants.create(plant=plant, spans=[])
        SmsOptOut.objects.create(phone="+15550100")
        Export.objects.create(status="done").parts.create(content=b"")
        AuditEntry.objects.create(action="test")
        for days in (root.balance_days, root.flow_days):
            days.create(organization=owner.organization, day="2024-06-01", completeness=1)
        Invitation.objects.create(email="new@example.org", expires_at="2100-01-01T00:00Z")
        done.parts.create(content=b"")
        for minute in ("00", "15"):
            with on_disk([f"time,A.ac_power [kW]\n2024-06-04 00:{minute},0".encode()]) as path:
                push_file(plant, path)
        tables = sorted(all_tables() - SHARED_TABLES - DIRECTORY)
        return {name: sql(f"SELECT {name}::text FROM {name} LIMIT 1") for name in tables}


def test_every_table_has_a_forced_policy(stack):
    assert unprotected_tables() == set()


def test_a_new_table_without_the_policy_is_noticed(stack):
    with transaction.atomic():
        sql("CREATE TABLE newcomer (organization_id uuid)")
        assert unprotected_tables() == {"newcomer"}
        transaction.set_rollback(True)


def test_the_applications_role_cannot_bypass_row_security(stack):
    assert sql("SELECT rolsuper, rolbypassrls FROM pg_roles WHERE rolname = user") == [
        (False, False)
    ]


def test_a_tenant_can_neither_read_nor_write_anothers_rows(owners_rows, outsider):
    assert [name for name, rows in owners_rows.items() if not rows] == []
    for name, [(row,)] in owners_rows.items():
        with outsider.tenant():
            assert sql(f"SELECT * FROM {name}") == []
            assert sql(f"UPDATE {name} SET organization_id = sunwarden_organization()") == 0
            assert sql(f"DELETE FROM {name}") == 0
        with pytest.raises(ProgrammingError, match="row-level security"), outsider.tenant():
            sql(f"INSERT INTO {name} SELECT (%s::{name}).*", row)
    with outsider.tenant():
        assert sql("SELECT id FROM tenants_organization") == [(outsider.organization.id,)]
        for name in ("tenants_user", "tenants_member", "readings"):
            assert sql(f"SELECT * FROM {name}") == []
        for name in ("jobs_job", "jobs_tenantqueue"):
            assert sql(f"SELECT * FROM {name}") == []


def test_a_limit_to_portfolios_hides_all_that_has_an_id_and_a_plant(owner, owners_rows):
    tables = [
        model._meta.db_table
        for model in apps.get_models()
        if issubclass(model, PublicModel) and hasattr(model, "plant_id")
    ]
    with tenant(owner.organization.id, portfolios=[]):
        every = [*tables, "assets_portfolio", "assets_plant", "alarms_alarmevent", "readings"]
        assert [name for name in every if sql(f"SELECT * FROM {name}")] == []


def test_a_tenant_cannot_give_its_rows_away(owner, outsider):
    owner.plant()
    with pytest.raises(ProgrammingError, match="row-level security"), owner.tenant():
        sql("UPDATE assets_plant SET organization_id = %s", outsider.organization.id)


def test_without_a_tenant_the_tables_look_empty(owners_rows):
    assert [name for name in owners_rows if sql(f"SELECT * FROM {name}")] == []


def test_chunks_cannot_be_read_by_name(owners_rows, outsider):
    chunks = sql(
        "SELECT inhrelid::regclass::text FROM pg_inherits "
        "WHERE inhparent = 'readings_block'::regclass"
    )
    if not chunks:
        pytest.skip("Plain PostgreSQL has no chunks.")
    with pytest.raises(ProgrammingError, match="permission denied"), outsider.tenant():
        sql(f"SELECT * FROM {chunks[0][0]}")


def test_tenants_cannot_be_nested(owner, outsider):
    with owner.tenant(), pytest.raises(RuntimeError), tenant(outsider.organization.id):
        pass


def test_asking_each_organization_keeps_them_apart(owner, outsider, monkeypatch):
    monkeypatch.setattr("sunwarden.tenants.directory.ASKED_AT_ONCE", 2)
    name = f"100% 'odd'; {uuid.uuid4()}"
    ours, theirs = owner.plant(name=name), outsider.plant(name=name)
    assert dict(query_each_organization(Plant.objects.filter(name=name).values("id"))) == {
        owner.organization.id: [(ours.id,)],
        outsider.organization.id: [(theirs.id,)],
    }
    assert not Plant.objects.exists()
