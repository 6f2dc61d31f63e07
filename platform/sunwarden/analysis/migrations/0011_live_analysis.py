from django.db import migrations, models

from sunwarden.tenants.security import isolate

# Half of each page stays free, so that all its rows can be updated in place at once.
OPEN_DAYS = """
    CREATE TABLE analysis_openday (PRIMARY KEY (organization_id, equipment_id))
    INHERITS (analysis_deviceday) WITH (fillfactor = 45)
"""
CLOSE_DAYS = """
    ALTER TABLE analysis_deviceday NO FORCE ROW LEVEL SECURITY;
    ALTER TABLE analysis_openday NO FORCE ROW LEVEL SECURITY;
    INSERT INTO analysis_deviceday SELECT * FROM analysis_openday;
    ALTER TABLE analysis_deviceday FORCE ROW LEVEL SECURITY;
    DROP TABLE analysis_openday
"""
# It is several times faster than the default. A server may have been built without it.
LZ4 = """
    DO $$ BEGIN
        ALTER TABLE analysis_checkpoint ALTER COLUMN memory SET COMPRESSION lz4;
        ALTER TABLE analysis_draftcheckpoint ALTER COLUMN memory SET COMPRESSION lz4;
    EXCEPTION WHEN feature_not_supported THEN NULL;
    END $$
"""


class Migration(migrations.Migration):
    dependencies = [("analysis", "0010_suspected_export_limit")]

    operations = [
        migrations.AddField(
            "analysisstatus", "shared_kwh", models.JSONField(db_default={}, default=dict)
        ),
        migrations.RunSQL([OPEN_DAYS], [CLOSE_DAYS]),
        isolate("analysis_openday"),
        migrations.RunSQL([LZ4], migrations.RunSQL.noop),
    ]
