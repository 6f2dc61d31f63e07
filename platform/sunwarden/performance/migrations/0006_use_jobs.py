import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0003_waiting_work"),
        ("assets", "0004_use_jobs"),
        ("performance", "0005_status"),
    ]

    operations = [
        migrations.RemoveField(
            model_name="performancestatus",
            name="error",
        ),
        migrations.RemoveField(
            model_name="performancestatus",
            name="failed_at",
        ),
        migrations.AlterField(
            model_name="performancestatus",
            name="plant",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="performance_status",
                to="assets.plant",
            ),
        ),
        migrations.DeleteModel(
            name="Mark",
        ),
    ]
