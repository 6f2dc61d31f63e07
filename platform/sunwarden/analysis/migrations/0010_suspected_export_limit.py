from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("analysis", "0009_rules_and_statuses")]

    operations = [
        migrations.AddField("analysisstatus", "suspected_limit_kw", models.FloatField(null=True))
    ]
