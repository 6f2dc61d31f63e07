from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("analysis", "0012_screen")]

    operations = [
        migrations.AddField("episode", "digest", models.BigIntegerField(null=True)),
        migrations.AddField("analysisstatus", "equipment_counts", models.JSONField(null=True)),
        # With room in its page for each row's next version, a growing loss touches no index.
        migrations.RunSQL(
            "ALTER TABLE analysis_episode SET (fillfactor = 45)",
            "ALTER TABLE analysis_episode RESET (fillfactor)",
        ),
    ]
