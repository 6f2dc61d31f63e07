import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("assets", "0004_use_jobs"),
        ("intake", "0007_model_names"),
    ]

    operations = [
        migrations.AlterField(
            model_name="undoentry",
            name="made_by",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="undo_entries",
                to="intake.import",
            ),
        ),
        migrations.AlterField(
            model_name="undoentry",
            name="plant",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="undo_entries",
                to="assets.plant",
            ),
        ),
    ]
