from django.contrib.postgres.fields import ArrayField
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("assets", "0004_use_jobs")]

    operations = [
        migrations.AddField(
            "equipment", "serial", models.TextField(blank=True, db_default="", default="")
        ),
        migrations.AddField(
            "equipment", "aliases", ArrayField(models.TextField(), db_default=[], default=list)
        ),
        migrations.AddField(
            "equipment", "former_names", ArrayField(models.TextField(), db_default=[], default=list)
        ),
        migrations.AddField("source", "left_out", models.JSONField(null=True)),
    ]
