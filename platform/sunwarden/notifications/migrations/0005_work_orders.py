from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("notifications", "0004_told_severity"),
    ]

    operations = [
        migrations.AddField(
            model_name="webhook",
            name="sends_work_orders",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AlterField(
            model_name="delivery",
            name="purpose",
            field=models.TextField(
                choices=[
                    ("alarms", "Alarms"),
                    ("summary", "Summary"),
                    ("digest", "Digest"),
                    ("report", "Report"),
                    ("test", "Test"),
                    ("invitation", "Invitation"),
                    ("work", "Work"),
                ]
            ),
        ),
    ]
