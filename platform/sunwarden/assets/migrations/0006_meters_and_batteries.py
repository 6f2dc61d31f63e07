from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("assets", "0005_aliases")]

    operations = [
        migrations.AddField("plant", "export_limit_kw", models.FloatField(null=True)),
        migrations.AddField(
            "equipment", "role", models.TextField(blank=True, db_default="", default="")
        ),
        migrations.AddField("equipment", "capacity_kwh", models.FloatField(null=True)),
    ]
