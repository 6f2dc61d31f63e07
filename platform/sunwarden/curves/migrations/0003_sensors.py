from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("curves", "0002_row_security")]

    operations = [
        migrations.AddField("curve", "has_time_of_day", models.BooleanField(default=False)),
        migrations.AddField("curve", "sensed", models.JSONField(default=dict)),
    ]
