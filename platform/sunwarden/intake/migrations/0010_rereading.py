from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("assets", "0005_aliases"), ("intake", "0009_questions")]

    operations = [
        migrations.AddField(
            "import", "file_settings", models.JSONField(db_default={}, default=dict)
        ),
        migrations.AddField(
            "import", "digest", models.TextField(blank=True, db_default="", default="")
        ),
        migrations.AddField(
            "import", "plant_timezone", models.TextField(blank=True, db_default="", default="")
        ),
        migrations.AddField(
            "import",
            "replaces",
            models.ForeignKey("intake.import", models.SET_NULL, null=True, related_name="rereads"),
        ),
        migrations.AddField(
            "import",
            "saved_mapping",
            models.ForeignKey("assets.source", models.SET_NULL, null=True, related_name="imports"),
        ),
        migrations.AddField("import", "mapping_change", models.JSONField(null=True)),
    ]
