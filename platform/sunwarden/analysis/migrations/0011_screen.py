from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("analysis", "0010_suspected_export_limit")]

    operations = [migrations.AddField("analysisstatus", "screen", models.BinaryField(null=True))]
