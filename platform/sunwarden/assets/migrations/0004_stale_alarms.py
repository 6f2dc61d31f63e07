from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("assets", "0003_plant_file_record"),
    ]

    operations = [
        migrations.AddField(
            model_name="stalemark",
            name="all_alarms",
            field=models.BooleanField(db_default=False),
        ),
    ]
