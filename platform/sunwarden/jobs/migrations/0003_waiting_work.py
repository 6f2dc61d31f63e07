"""Makes a job of all the work that release 0.1.0 kept in its apps' own tables."""

from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

from sunwarden.tenants.scope import switch_tenant

# Each gives a job's kind, queue, subject, dirty ranges and due time.
_WAITING = [
    """
    SELECT 'analysis', 'live', plant_id, jsonb_strip_nulls(jsonb_build_object(
        'results', from_day, 'new_data', CASE WHEN has_news OR NOT is_echo THEN from_day END
    )), created_at FROM assets_stalemark LEFT JOIN analysis_run USING (plant_id)
    """,
    """
    SELECT 'performance', 'backfill', plant_id, jsonb_strip_nulls(jsonb_build_object(
        'results', from_day, 'new_data', CASE WHEN NOT is_sequel THEN from_day END
    )), due_at FROM performance_mark
    """,
    # Its rules for safety events have changed, and these alarms follow them.
    """
    SELECT DISTINCT 'analysis', 'live', plant_id,
        jsonb_build_object('results', current_date, 'alarms', '0001-01-01'), now()
    FROM events_deviceevent WHERE category IN ('arc', 'insulation')
    """,
    *(
        f"SELECT DISTINCT '{kind}', '{queue}', {subject}, jsonb '{{}}', now() FROM {rows}"
        for kind, queue, subject, rows in (
            ("clock", "live", "plant_id", "analysis_run WHERE heard_until IS NOT NULL"),
            ("import", "backfill", "plant_id", "intake_import WHERE status = 'queued'"),
            ("scan", "backfill", "plant_id", "assets_source WHERE watched"),
            ("curves", "backfill", "plant_id", "curves_curve WHERE is_pending"),
            ("report", "backfill", "id", "reports_reportschedule WHERE is_enabled"),
            ("export", "backfill", "organization_id", "custody_export WHERE status = 'queued'"),
            ("erasure", "backfill", "id", "tenants_organization WHERE deleted_at IS NOT NULL"),
            ("notify", "notifications", "id", "tenants_organization WHERE deleted_at IS NULL"),
        )
    ),
]


def make_jobs(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    for id in list(apps.get_model("tenants", "Organization").objects.values_list("id", flat=True)):
        with switch_tenant(into=id):
            for rows in _WAITING:
                editor.execute(
                    f"INSERT INTO jobs_job (kind, queue, subject, dirty_ranges, due_at) {rows}"
                )
            # These files were tried, and never read.
            editor.execute("DELETE FROM intake_seenfile WHERE attempts > 0")


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0002_row_security"),
        ("analysis", "0002_row_security"),
        ("assets", "0003_plant_file_record"),
        ("curves", "0002_row_security"),
        ("custody", "0002_row_security"),
        ("events", "0002_row_security"),
        ("intake", "0005_future_readings"),
        ("performance", "0004_recalculate"),
        ("reports", "0002_row_security"),
    ]

    operations = [migrations.RunPython(make_jobs)]
