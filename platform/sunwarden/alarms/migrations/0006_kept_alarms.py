from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("alarms", "0005_incidents"),
    ]

    operations = [
        migrations.AddField(
            model_name="alarm",
            name="is_kept",
            field=models.BooleanField(db_default=False, default=False),
        ),
    ]
