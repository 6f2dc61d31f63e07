"""Has the workers work out the downtime of all days whose readings are kept."""

from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

from sunwarden.tenants.scope import switch_tenant

IN_EACH_TENANT = [
    "UPDATE performance_job SET is_upgrading = true",
    """
    INSERT INTO jobs_job (kind, queue, subject, dirty_ranges)
    SELECT 'performance', 'backfill', plant_id, jsonb_build_object('results', '0001-01-01')
    FROM performance_job
    """,
]


def mark_plants(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    for id in list(apps.get_model("tenants", "Organization").objects.values_list("id", flat=True)):
        with switch_tenant(into=id):
            for statement in IN_EACH_TENANT:
                editor.execute(statement)


class Migration(migrations.Migration):
    dependencies = [("performance", "0010_downtime"), ("assets", "0014_exclusion_category")]

    operations = [migrations.RunPython(mark_plants, migrations.RunPython.noop)]
