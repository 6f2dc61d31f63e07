from django.contrib.postgres.fields import ArrayField
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("assets", "0012_unfetched")]

    operations = [
        migrations.AddField(
            "budget", "irradiation", ArrayField(models.FloatField(), size=12, null=True)
        ),
        migrations.AddField(
            "budget", "temperature", ArrayField(models.FloatField(), size=12, null=True)
        ),
        migrations.AddField("budget", "losses", models.JSONField(null=True)),
    ]
