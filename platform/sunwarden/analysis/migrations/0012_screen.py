from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("analysis", "0011_live_analysis")]

    operations = [migrations.AddField("analysisstatus", "screen", models.BinaryField(null=True))]
