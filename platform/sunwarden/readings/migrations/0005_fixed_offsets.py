"""PostgreSQL takes `UTC+05:30` for a zone west of Greenwich, so the view reverses the sign."""

from importlib import import_module

from django.db import migrations

BEFORE = import_module("sunwarden.readings.migrations.0003_hypertable").VIEW.replace(
    "CREATE VIEW", "CREATE OR REPLACE VIEW"
)
AFTER = BEFORE.replace(
    "AT TIME ZONE plant.timezone",
    """AT TIME ZONE CASE WHEN plant.timezone ~ '^UTC[-+]'
                         THEN translate(plant.timezone, '+-', '-+') ELSE plant.timezone END""",
)


class Migration(migrations.Migration):
    dependencies = [("readings", "0004_model_names")]

    operations = [migrations.RunSQL([AFTER], [BEFORE])]
