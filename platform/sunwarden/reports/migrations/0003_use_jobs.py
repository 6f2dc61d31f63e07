from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0003_waiting_work"),
        ("reports", "0002_row_security"),
    ]

    operations = [
        migrations.RemoveField(
            model_name="reportschedule",
            name="attempts",
        ),
        migrations.RemoveField(
            model_name="reportschedule",
            name="due_at",
        ),
    ]
