"""`up` in a home that release 0.1.0 left with work of every kind waiting."""

import json
import subprocess
import sys

import psycopg
import pytest

from sunwarden.embedded.home import Home
from support.backups import RELEASED
from support.owner import Client, eventually
from support.serving import Serving

DUMP = RELEASED / "0.1.0.zip"
KNOWN = json.loads(DUMP.with_suffix(".json").read_text())
# The dump has an upload, a performance pass and a report's email waiting. This adds the rest.
MORE_WORK = f"""
    SET LOCAL sunwarden.organization = '{KNOWN["organization"]}';
    INSERT INTO assets_stalemark (plant_id, from_day, is_echo, is_history)
        SELECT id, '0001-01-01', false, true FROM assets_plant;
    DELETE FROM analysis_deviceday;
    UPDATE curves_curve SET is_pending = true, diagnosis = NULL;
    DELETE FROM custody_exportpart;
    UPDATE custody_export SET status = 'queued', size = NULL, attempts = 1, created_at = now();
    UPDATE reports_reportschedule SET last_sent_month = NULL, due_at = now(), attempts = 1,
        next_month = date_trunc('month', now() - interval '3 months');
    SET LOCAL sunwarden.organization = '';
    UPDATE tenants_organization SET deleted_at = now() WHERE id <> '{KNOWN["organization"]}';
"""
MAKE_HOME = f"""
from pathlib import Path
from sunwarden_api.cli.session import services

with services(workers=False, migrate=False):
    from django.db import connection
    from sunwarden.backups import archive, restoring, schema

    schema.migrate_onwards = lambda: None
    with archive.checked_archive(Path({str(DUMP)!r})) as saved, restoring.restored(saved):
        connection.cursor().execute({MORE_WORK!r})
"""
STATE = """SELECT
    (SELECT count(*) FROM intake_import WHERE status <> 'done'),
    (SELECT count(*) FROM curves_curve WHERE diagnosis IS NULL),
    (SELECT count(*) FROM custody_export WHERE status <> 'done'),
    (SELECT count(*) FROM reports_reportschedule WHERE last_sent_month IS NULL),
    (SELECT count(*) FROM notifications_delivery WHERE status = 'queued' AND medium = 'email'),
    (SELECT count(*) FROM tenants_organization WHERE deleted_at IS NOT NULL),
    (SELECT count(*) FROM jobs_job WHERE due_at < now() OR attempts > 0)"""


@pytest.mark.long
def test_all_that_was_waiting_is_done_after_the_upgrade(tmp_path):
    serving = Serving(home := tmp_path / "home")
    subprocess.run([sys.executable, "-c", MAKE_HOME], env=serving.environment, check=True)
    try:
        _, port = serving.up()
        config = Home(home).config
        superuser = {"user": "sunwarden_maintenance", "password": config.maintenance_password}
        where = {"host": "127.0.0.1", "port": config.database_port, "dbname": "sunwarden"}
        with psycopg.connect(autocommit=True, **where, **superuser) as database:
            eventually(lambda: database.execute(STATE).fetchone() == (0,) * 7)
            assert database.execute("SELECT count(*) FROM custody_export").fetchone() == (1,)
        shown = "firstDay lastDay analysis { isCurrent performanceIsCurrent }"
        assert Client(port, KNOWN["token"]).read(KNOWN["plant"], "Plant", shown) == {
            "firstDay": "2024-06-01",
            "lastDay": KNOWN["files"]["waiting"].splitlines()[-1][:10],
            "analysis": {"isCurrent": True, "performanceIsCurrent": True},
        }
    finally:
        serving.close()
