from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("alarms", "0002_row_security"),
    ]

    operations = [
        migrations.AddField(
            model_name="alarm",
            name="earlier_closings",
            field=models.JSONField(db_default=[], default=list),
        ),
    ]
