import json
import os
from uuid import UUID
from zipfile import ZipFile

import pytest
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.test import Client, override_settings

from infra.released_dump.in_process import Api
from sunwarden.backups.archive import MANIFEST, checked_archive
from sunwarden.backups.secret_keys import adopt_key
from sunwarden.backups.unsent import DROPPED, settle_unsent
from sunwarden.embedded.home import Home
from sunwarden.errors import InputError, ServiceError
from sunwarden.notifications.models import Attachment, Delivery
from sunwarden.readings.models import OpenDayRow
from sunwarden.tenants.scope import tenant
from support.backups import DUMPS, Database, back_up, restore, restored_once
from support.commands import sunwarden
from support.database import all_tables, sql
from support.pictures import as_input, opened, picture

KNOWN = json.loads(DUMPS[-1].with_suffix(".json").read_text())
RESULTS = """{
    alarms { nodes { id summary lostMoney trail { change createdAt } } }
    plants { nodes { id readingCount performance { energyKwh performanceRatio } } }
}"""


@pytest.fixture(scope="module")
def original(stack):
    """It has a row in every table."""
    return restored_once(DUMPS[-1], stack.home)


@pytest.fixture(scope="module")
def older(stack, tmp_path_factory):
    """A backup from when there was only one app, which is also quick to restore."""
    with Database(stack.home).in_use():
        executor = MigrationExecutor(connection)
        state = executor.migrate(executor.loader.graph.leaf_nodes("tenants"))
        state.apps.get_model("tenants.Organization").objects.create(name="Early")
        back_up(path := tmp_path_factory.mktemp("older") / "older.zip")
    return path


@pytest.fixture
def twin(original, stack):
    return Database(stack.home, like=original)


def edited(path, folder, edit):
    with ZipFile(path) as source, ZipFile(copy := folder / "edited.zip", "w") as target:
        members = {name: source.read(name) for name in source.namelist()}
        edit(manifest := json.loads(members[MANIFEST]))
        for name, content in (members | {MANIFEST: json.dumps(manifest)}).items():
            target.writestr(name, content)
    return copy


@pytest.mark.long
def test_the_commands_carry_everything_to_a_new_home(original, twin, tmp_path):
    copy, path, new_home = twin.emptied(), tmp_path / "backup.zip", Home(tmp_path / "new")

    def run(command, database, home):
        settings = {"DATABASE_URL": database.url, "SUNWARDEN_HOME": str(home.path)}
        done = sunwarden(command, path, env=os.environ | settings)
        # With DATABASE_URL, a backup cannot know that this home's key is the service's.
        assert (done.returncode, "Warning" in done.stderr) == (0, command == "backup"), done.stderr
        return done

    old_home = Home(tmp_path / "old")
    assert run("backup", original, old_home).stdout.startswith("Saved ")
    assert "`up` will send them" in run("restore", copy, new_home).stderr
    assert copy.contents() == original.contents()
    assert new_home.config.secret_key == old_home.config.secret_key

    with original.in_use():
        results = Api(KNOWN["token"]).query(RESULTS)
    with copy.in_use():
        assert Api(KNOWN["token"]).query(RESULTS) == results
        assert sql("SELECT FROM readings_block") == 0


@pytest.mark.long
def test_the_open_day_is_restored_and_the_pushes_go_on(twin, tmp_path):
    def push(*rows):
        for row in rows:
            api.push(KNOWN["plant"], f"time,A.ac_power [kW]\n2024-06-20 {row}")

    def seen():
        with tenant(UUID(KNOWN["organization"])):
            pushed = sql("SELECT value FROM readings WHERE time > '2024-06-20' ORDER BY time")
            return [value for (value,) in pushed], OpenDayRow.objects.count()

    api = Api(KNOWN["token"])
    with twin.in_use():
        push("10:00,0", "10:30,1", "11:00,2")
        assert seen() == ([0, 1, 2], 3)
        back_up(path := tmp_path / "backup.zip")
    with twin.emptied().in_use():
        restore(path)
        assert seen() == ([0, 1, 2], 3)
        push("11:00,2", "11:30,3", "12:00,4")
        assert seen() == ([0, 1, 2, 3, 4], 5)


@pytest.mark.long
def test_a_photo_is_restored_with_its_order(twin, tmp_path):
    api, token = Api(KNOWN["token"]), {"authorization": f"Bearer {KNOWN['token']}"}

    def served():
        found = api.query("{ workOrders(first: 1) { nodes { photos { path thumbnailPath } } } }")
        [order] = found["workOrders"]["nodes"]
        http = Client(headers={"host": "localhost"} | token)
        return [http.get(path).content for path in order["photos"][0].values()]

    with twin.in_use():
        root = api.query("{ plants { nodes { root { id } } } }")["plants"]["nodes"][0]["root"]
        id = api.make("createWorkOrder", "workOrder", equipment=root["id"], title="Mow")
        api.change("addWorkPhoto", id=id, file=as_input(picture((800, 600))))
        before = served()
        back_up(path := tmp_path / "backup.zip")
    with twin.emptied().in_use():
        restore(path)
        assert served() == before
    assert [opened(content).size for content in before] == [(800, 600), (400, 300)]


def test_a_backup_is_of_one_moment(original, tmp_path):
    def meanwhile(doing, share):
        if doing == "Saving alarms_alarmevent":
            with original.as_superuser() as other:
                other.execute("INSERT INTO django_session VALUES ('late', '', now())")

    with original.in_use():
        before = back_up(tmp_path / "before.zip")
        during = back_up(tmp_path / "during.zip", on_progress=meanwhile)
        assert sql("DELETE FROM django_session WHERE session_key = 'late'") == 1
    assert during.tables == before.tables


def test_someone_elses_tables_are_named_and_left_out_whatever_they_are_called(
    original, twin, tmp_path
):
    with original.in_use():
        sql("CREATE TABLE reports_monthly (text text); CREATE TABLE notes (text text)")
        try:
            saved = back_up(path := tmp_path / "backup.zip", (warnings := []).append).tables
        finally:
            sql("DROP TABLE reports_monthly, notes")
        assert saved.keys() == all_tables()
    assert warnings == ["Left out, as not Sunwarden's: notes, reports_monthly."]
    with twin.emptied().in_use():
        restore(path)
        assert all_tables() == saved.keys()


def test_a_newer_releases_database_is_not_saved_in_part(original, tmp_path):
    with original.in_use():
        sql("INSERT INTO django_migrations VALUES (9999, 'assets', '0099_later', now())")
        try:
            with pytest.raises(InputError, match=r"assets\.0099_later"):
                back_up(tmp_path / "backup.zip")
        finally:
            sql("DELETE FROM django_migrations WHERE id = 9999")


def test_an_older_backup_goes_into_a_database_that_is_already_migrated(older, twin):
    with twin.emptied().in_use():
        tables = all_tables()
        restore(older)
        assert all_tables() == tables
        assert sql("SELECT name FROM tenants_organization") == [("Early",)]


def test_a_database_with_data_is_left_alone(older, original):
    before = original.contents()
    with original.in_use(), pytest.raises(InputError, match="already holds data"):
        restore(older)
    assert original.contents() == before


def test_a_failed_restore_leaves_the_database_empty(older, stack, tmp_path):
    def interrupt(doing, share):
        if doing == "Loading tenants_organization":
            raise KeyboardInterrupt

    def cut_off(doing, share):
        if doing == "Loading tenants_organization":
            ours = connection.connection.info.backend_pid
            with database.as_superuser() as other:
                other.execute("SELECT pg_terminate_backend(%s)", [ours])

    def retyped(manifest):
        manifest["tables"]["tenants_token"]["columns"]["name"] = "integer"

    with Database(stack.home).in_use() as database:
        with pytest.raises(KeyboardInterrupt):
            restore(older, on_progress=interrupt)
        with pytest.raises(ServiceError, match="left the database as it was"):
            restore(older, on_progress=cut_off)
        with pytest.raises(InputError, match=r"tenants_token\.name is integer in the backup"):
            restore(edited(older, tmp_path, retyped))
        assert database.contents() == {}
        with pytest.raises(InputError, match="nothing to back up"):
            back_up(tmp_path / "nothing.zip")


@pytest.mark.parametrize(
    "newer", [{"release": "999.0"}, {"format": 999, "tables": 0}, {"migrations": [["a", "later"]]}]
)
def test_a_newer_releases_backup_is_refused(newer, older, tmp_path):
    with pytest.raises(InputError, match="made by a newer Sunwarden"):
        restore(edited(older, tmp_path, lambda manifest: manifest.update(newer)))


def test_unsent_messages_can_be_dropped(twin):
    with twin.in_use():
        waiting = settle_unsent(drop=False)
        assert settle_unsent(drop=True) == waiting > 0
        assert settle_unsent(drop=False) == 0
    with twin.in_use(), tenant(UUID(KNOWN["organization"])):
        assert Delivery.objects.get(purpose="report").error == DROPPED
        assert Delivery.objects.get(purpose="summary").error == ""
        assert not Attachment.objects.exists()


def test_a_key_from_the_environment_is_not_saved_but_is_asked_for(original, tmp_path, monkeypatch):
    monkeypatch.setenv("SECRET_KEY", "the operator's")
    with original.in_use(), override_settings(SECRET_KEY="the operator's"):
        manifest = back_up(tmp_path / "backup.zip")
    assert "the operator" not in manifest.model_dump_json()
    assert adopt_key(Home(tmp_path), manifest) is None
    monkeypatch.delenv("SECRET_KEY")
    assert "set SECRET_KEY to what it was" in adopt_key(Home(tmp_path), manifest)


def test_a_home_keeps_the_key_of_its_embedded_database(tmp_path, monkeypatch):
    (home := Home(tmp_path)).folder("postgres")
    key = home.config.secret_key
    monkeypatch.setenv("DATABASE_URL", "postgresql:///another")
    with checked_archive(DUMPS[-1]) as archive:
        assert "another SECRET_KEY" in adopt_key(home, archive.manifest)
    assert home.config.secret_key == key
