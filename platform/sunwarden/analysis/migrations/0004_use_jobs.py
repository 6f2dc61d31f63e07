from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0003_waiting_work"),
        ("analysis", "0003_repair_pattern"),
    ]

    operations = [
        migrations.RemoveField(
            model_name="run",
            name="error",
        ),
        migrations.RemoveField(
            model_name="run",
            name="failed_at",
        ),
        migrations.RemoveField(
            model_name="run",
            name="has_news",
        ),
    ]
