import pytest
from django.apps import apps
from django.core.management import call_command
from django.db.migrations.autodetector import MigrationAutodetector
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.state import ProjectState

from sunwarden.db.setup import prepare
from support.backups import Database
from support.database import statements


def test_the_migrations_match_the_models():
    loader = MigrationLoader(None)
    detector = MigrationAutodetector(loader.project_state(), ProjectState.from_apps(apps))
    assert detector.changes(loader.graph) == {}


@pytest.mark.long
def test_a_new_database_is_made_by_the_statements_of_djangos_own_command(stack):
    def sent_by(migrate):
        with Database(stack.home).in_use(), statements() as sent:
            migrate()
        return [each for each in sent if each.split()[0] in ("CREATE", "ALTER", "DROP", "UPDATE")]

    ours = sent_by(lambda: prepare(print))
    assert len(ours) > 500
    assert ours == sent_by(lambda: call_command("migrate", verbosity=0, skip_checks=True))
