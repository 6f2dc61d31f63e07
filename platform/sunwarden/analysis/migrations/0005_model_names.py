"""Renames models, and leaves their tables as they are."""

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("analysis", "0004_use_jobs"), ("jobs", "0003_waiting_work")]

    operations = [
        migrations.AlterModelTable("run", "analysis_run"),
        migrations.RenameModel("Run", "AnalysisStatus"),
        migrations.AlterModelTable("repair", "analysis_repair"),
        migrations.RenameModel("Repair", "Closing"),
        migrations.AlterField(
            "analysisstatus",
            "heard_until",
            models.DateTimeField(db_column="heard_until", null=True),
        ),
        migrations.RenameField("analysisstatus", "heard_until", "last_reading_at"),
    ]
