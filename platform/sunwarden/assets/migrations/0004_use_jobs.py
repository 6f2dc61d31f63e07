from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0003_waiting_work"),
        ("assets", "0003_plant_file_record"),
    ]

    operations = [
        migrations.DeleteModel(
            name="StaleMark",
        ),
    ]
