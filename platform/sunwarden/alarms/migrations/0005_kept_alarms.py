from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("alarms", "0004_model_names"),
    ]

    operations = [
        migrations.AddField(
            model_name="alarm",
            name="is_kept",
            field=models.BooleanField(db_default=False, default=False),
        ),
    ]
