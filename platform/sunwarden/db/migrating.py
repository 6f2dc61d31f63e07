"""Applies migrations. A new database takes a way that is several times faster."""

from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.state import ProjectState


class _NewDatabaseState(ProjectState):
    """After an operation, it rebuilds only the model that has changed.

    Django rebuilds all related models too, and through their organization ours are all related.
    A test holds the resulting schema against Django's own.
    """

    def reload_model(self, app_label: str, model_name: str, delay: bool = False) -> None:
        # This has every model rebuilt before a migration runs Python.
        self.is_delayed = True
        self.apps.unregister_model(app_label, model_name)
        self.apps.render_multiple([self.models[app_label, model_name]])


def starting_state(executor: MigrationExecutor) -> ProjectState | None:
    """Return the state from which to migrate a new database, or None for any other."""
    if executor.loader.applied_migrations:
        return None
    return _NewDatabaseState(real_apps=executor.loader.unmigrated_apps)


def is_behind() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def apply_migrations(executor: MigrationExecutor) -> None:
    """Apply all the migrations that are missing."""
    if executor.migration_plan(leaves := executor.loader.graph.leaf_nodes()):
        executor.migrate(leaves, state=starting_state(executor))
        # Nothing is left to apply, but only the command adds new models' content types.
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
