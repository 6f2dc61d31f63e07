from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("alarms", "0006_kept_alarms")]

    operations = [
        migrations.AddIndex(
            "alarm",
            models.Index(
                fields=["organization", "snoozed_until"],
                condition=models.Q(snoozed_until__isnull=False),
                name="snoozed_alarms",
            ),
        ),
        migrations.AddIndex(
            "alarm",
            models.Index(
                fields=["organization"],
                condition=~models.Q(failure_mode=""),
                name="alarms_with_modes",
            ),
        ),
        # With room in its page for each row's next version, a growing loss touches no index.
        *(
            migrations.RunSQL(
                f"ALTER TABLE {table} SET (fillfactor = 45)",
                f"ALTER TABLE {table} RESET (fillfactor)",
            )
            for table in ("alarms_alarm", "alarms_incident")
        ),
    ]
