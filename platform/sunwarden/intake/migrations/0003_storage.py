from django.db import migrations

# An upload is soon gone, and compressing it would take longer than importing it.
STORAGE = "ALTER TABLE intake_uploadpart ALTER content SET STORAGE EXTERNAL"


class Migration(migrations.Migration):
    dependencies = [("intake", "0002_row_security")]

    operations = [migrations.RunSQL(STORAGE, migrations.RunSQL.noop)]
