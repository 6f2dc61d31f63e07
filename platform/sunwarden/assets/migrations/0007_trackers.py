from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("assets", "0006_meters_and_batteries")]

    operations = [migrations.AddField("equipment", "tracker", models.JSONField(null=True))]
