from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0003_waiting_work"),
        ("custody", "0002_row_security"),
    ]

    operations = [
        migrations.RemoveField(
            model_name="export",
            name="attempts",
        ),
    ]
