from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0003_waiting_work"),
        ("intake", "0005_future_readings"),
    ]

    operations = [
        migrations.RemoveField(
            model_name="import",
            name="attempts",
        ),
        migrations.RemoveField(
            model_name="seenfile",
            name="attempts",
        ),
    ]
