"""With room in its page for each row's next version, a growing loss touches no index."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("alarms", "0006_kept_alarms")]

    operations = [
        migrations.RunSQL(
            f"ALTER TABLE {table} SET (fillfactor = 45)", f"ALTER TABLE {table} RESET (fillfactor)"
        )
        for table in ("alarms_alarm", "alarms_incident")
    ]
