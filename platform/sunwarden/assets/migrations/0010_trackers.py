from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("assets", "0009_rules_and_statuses")]

    operations = [migrations.AddField("equipment", "tracker", models.JSONField(null=True))]
