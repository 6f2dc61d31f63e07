from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("analysis", "0008_estimates")]

    operations = [
        migrations.AddField("analysisstatus", "suspected_limit_kw", models.FloatField(null=True))
    ]
