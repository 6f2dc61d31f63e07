"""Has the workers redo the results that exclusions, counters and the trends' rules bear on."""

from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

from sunwarden.tenants.scope import switch_tenant

_WITH_BOTH_COUNTERS = """
    SELECT DISTINCT plant_id FROM readings_channel
    WHERE quantity IN ('energy_today', 'energy_total')
    GROUP BY plant_id, equipment_id HAVING count(DISTINCT quantity) = 2
"""
IN_EACH_TENANT = [
    "UPDATE performance_job SET is_upgrading = true",
    # These are analysed from the start, and their performance follows by itself.
    f"""
    INSERT INTO jobs_job (kind, queue, subject, dirty_ranges)
    SELECT 'history', 'backfill', plant_id,
        jsonb_build_object('results', '0001-01-01', 'new_data', '0001-01-01')
    FROM ({_WITH_BOTH_COUNTERS}) AS plants
    """,
    # The others need their days from the first excluded one, or else their trends alone.
    f"""
    INSERT INTO jobs_job (kind, queue, subject, dirty_ranges)
    SELECT 'performance', 'backfill', plant_id, jsonb_build_object(
        'results', coalesce((min(start) AT TIME ZONE 'UTC')::date - 1, '9999-12-31')
    )
    FROM performance_job LEFT JOIN (
        SELECT plant_id, start FROM assets_exclusion
        UNION ALL SELECT plant_id, start FROM assets_maintenancewindow
    ) AS periods USING (plant_id)
    WHERE plant_id NOT IN ({_WITH_BOTH_COUNTERS})
    GROUP BY plant_id
    """,
]


def mark_plants(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    for id in list(apps.get_model("tenants", "Organization").objects.values_list("id", flat=True)):
        with switch_tenant(into=id):
            for statement in IN_EACH_TENANT:
                editor.execute(statement)


class Migration(migrations.Migration):
    dependencies = [
        ("performance", "0003_excluded_energy"),
        ("assets", "0002_row_security"),
        ("jobs", "0002_row_security"),
        ("readings", "0002_row_security"),
        ("tenants", "0002_row_security"),
    ]

    operations = [migrations.RunPython(mark_plants, migrations.RunPython.noop)]
