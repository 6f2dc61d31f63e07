"""Readings and journals that release 0.1.0 left, added to its dump before that is migrated."""

import json
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from unittest.mock import patch
from uuid import UUID

import numpy as np
import pytest
from django.db import connection

from infra.released_dump.in_process import Api, work_off
from sunwarden.analysis.jobs import CLOCK
from sunwarden.analysis.models import AnalysisStatus
from sunwarden.assets.models import Plant
from sunwarden.backups import schema
from sunwarden.db import bulk
from sunwarden.errors import InputError
from sunwarden.intake.models import Import
from sunwarden.intake.undo import undo_import
from sunwarden.jobs.models import Job
from sunwarden.readings import store
from sunwarden.readings.models import Channel
from sunwarden.tenants.scope import switch_tenant, tenant
from sunwarden.utils.ids import public_id, split_id
from support.backups import RELEASED, Database, restore, restored_once

DUMP = RELEASED / "0.1.0.zip"
KNOWN = json.loads(DUMP.with_suffix(".json").read_text())
ORGANIZATION, PLANT = UUID(KNOWN["organization"]), split_id(KNOWN["plant"])[1]
BLOCK = """
    INSERT INTO readings_block
        (channel_id, day, step_seconds, offset_seconds, count, present, samples)
    VALUES (%b, %b, 1800, 0, 48, %b, %b)
"""


def power_of_a():
    ids = Channel.objects.values_list("id", flat=True)
    return ids.get(plant=PLANT, equipment__name="A", quantity="ac_power")


def count_from(day):
    return sum(int((~np.isnan(b.values)).sum()) for b in store.read([power_of_a()], day, date.max))


@pytest.mark.long
def test_the_upgrade_takes_out_readings_of_the_future(stack, monkeypatch):
    now = datetime.now(UTC)
    noon = now.replace(hour=12, minute=10, second=0, microsecond=0) - timedelta(days=1)
    stray, migrate = noon + timedelta(days=120), schema.migrate_onwards

    def add_strays_and_migrate():
        with switch_tenant(into=ORGANIZATION):
            for day in (noon.date(), stray.date()):
                bulk.execute(BLOCK, [power_of_a(), day, b"\xff" * 6, np.ones(48, "<f4").tobytes()])
            bulk.execute("DELETE FROM assets_stalemark", [])
            AnalysisStatus.objects.update(last_reading_at=stray, finished_at=noon)
            Plant.objects.update(fed_live_at=noon)
        connection.check_constraints()
        migrate()

    monkeypatch.setattr(schema, "migrate_onwards", add_strays_and_migrate)
    with Database(stack.home).in_use():
        restore(DUMP)
        work_off(ORGANIZATION)
        with tenant(ORGANIZATION):
            # Those up to 13:00 stay.
            assert count_from(noon.date()) == 27
            assert AnalysisStatus.objects.get(plant=PLANT).last_reading_at == noon.replace(
                hour=13, minute=0
            )
        with patch("django.utils.timezone.now", lambda: now), tenant(ORGANIZATION):
            CLOCK.handler(Job(subject=PLANT))
        work_off(ORGANIZATION)
        with tenant(ORGANIZATION):
            plant = Plant.objects.get(id=PLANT)
            assert plant.alarms.filter(kind="no_data", ended_at=None, equipment__parent=None)
            deletion = plant.imports.get(deleted_from__isnull=False)
        api = Api(KNOWN["token"])
        fields = "import { deletedReadings report { warnings } }"
        shown = api.change("undoImport", fields, id=public_id(deletion))
        assert shown["deletedReadings"] == 21 + 48
        assert "upgrade" in shown["report"]["warnings"][0]
        with tenant(ORGANIZATION):
            assert count_from(noon.date()) == 96


@pytest.fixture
def history(stack):
    """The release's first import. A later one corrected three of its readings."""
    with Database(stack.home, like=restored_once(DUMP, stack.home)).in_use(), tenant(ORGANIZATION):
        yield Import.objects.filter(plant=PLANT, status="done").earliest("finished_at")


@pytest.mark.long
def test_undoing_a_releases_import_keeps_its_correction(history):
    undo_import(history)
    assert store.count_readings(history.plant) == 3
    undo_import(Import.objects.get(id=split_id(KNOWN["correction"])[1]))
    assert store.count_readings(history.plant) == 0


@pytest.mark.long
def test_what_a_releases_journal_cannot_keep_is_not_lost_unasked(history):
    repeat = Import.objects.create(
        plant=history.plant,
        name="again.csv",
        status="done",
        finished_at=datetime.now(UTC),
        report={"readings": {"added": 0, "replaced": 0, "unchanged": 9}},
    )
    with pytest.raises(InputError, match=r"again\.csv came later"):
        undo_import(history)
    undo_import(repeat)
    [blocks] = store.read([power_of_a()], date(2024, 6, 1), date(2024, 6, 1))
    # As a push to the release did it, with no entry in the journal.
    store.write(replace(blocks, values=blocks.values + 1), replacing=True)
    with pytest.raises(InputError, match="Later readings have replaced"):
        undo_import(history)
    undo_import(history, force=True)
    assert store.count_readings(history.plant) == 3
