"""Adds curtailment and money to the days, and has the workers redo the plants that log a limit."""

from django.apps.registry import Apps
from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

from sunwarden.tenants.scope import switch_tenant

ENERGIES = (
    "grid_operator",
    "trader",
    "export_limit",
    "clipped",
    "credited",
    "warm_credited",
    "priced",
)
MONEY = ("revenue", "own_use_revenue", "market_value", "grid_operator_claim", "trader_claim")
REDO = """
    INSERT INTO jobs_job (kind, queue, subject, dirty_ranges)
    SELECT DISTINCT 'performance', 'backfill', plant_id,
        jsonb_build_object('results', '0001-01-01', 'upgrade', '0001-01-01')
    FROM readings_channel WHERE quantity = 'power_limit'
"""


def mark_plants(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    for id in list(apps.get_model("tenants", "Organization").objects.values_list("id", flat=True)):
        with switch_tenant(into=id):
            editor.execute(REDO)


class Migration(migrations.Migration):
    dependencies = [("performance", "0006_use_jobs"), ("readings", "0002_row_security")]

    operations = [
        *(
            migrations.AddField("performanceday", name, models.FloatField(null=True))
            for name in (*(f"{each}_kwh" for each in ENERGIES), *MONEY)
        ),
        migrations.RunPython(mark_plants, migrations.RunPython.noop),
    ]
