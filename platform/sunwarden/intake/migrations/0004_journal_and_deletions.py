from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("assets", "0002_row_security"), ("intake", "0003_storage")]

    operations = [
        migrations.AddField("import", "deleted_from", models.DateTimeField(null=True)),
        migrations.AddField("import", "deleted_until", models.DateTimeField(null=True)),
        migrations.AddField("import", "has_full_undo_log", models.BooleanField(db_default=False)),
        migrations.AddIndex(
            "import", models.Index(fields=["plant", "finished_at"], name="latest_imports")
        ),
        migrations.AddField("journalentry", "written_at", models.DateTimeField(null=True)),
        migrations.AddField(
            "journalentry",
            "plant",
            models.ForeignKey(
                "assets.plant", models.CASCADE, null=True, related_name="journal", db_index=False
            ),
        ),
        migrations.AlterField(
            "journalentry",
            "made_by",
            models.ForeignKey("intake.import", models.CASCADE, null=True, related_name="journal"),
        ),
        migrations.AddIndex(
            "journalentry", models.Index(fields=["plant", "day"], name="journal_by_day")
        ),
    ]
