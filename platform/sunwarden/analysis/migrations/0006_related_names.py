import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("analysis", "0005_model_names"),
        ("assets", "0004_use_jobs"),
    ]

    operations = [
        migrations.AlterField(
            model_name="analysisstatus",
            name="plant",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="analysis_status",
                to="assets.plant",
            ),
        ),
        migrations.AlterField(
            model_name="closing",
            name="equipment",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="closings",
                to="assets.equipment",
            ),
        ),
        migrations.AlterField(
            model_name="closing",
            name="plant",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="closings",
                to="assets.plant",
            ),
        ),
    ]
