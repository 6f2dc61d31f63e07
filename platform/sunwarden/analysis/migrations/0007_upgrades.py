import django.db.models.deletion
from django.db import migrations, models

import sunwarden.tenants.scope
from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [
        ("analysis", "0006_related_names"),
        ("assets", "0004_use_jobs"),
        ("tenants", "0003_token_parent"),
    ]

    operations = [
        migrations.AddField(
            model_name="analysisstatus",
            name="upgrade_began_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="analysisstatus",
            name="upgrade_read_until",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="analysisstatus",
            name="version",
            field=models.IntegerField(db_default=1),
        ),
        migrations.CreateModel(
            name="DraftCheckpoint",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("version", models.IntegerField()),
                ("memory", models.BinaryField()),
                ("episodes", models.JSONField()),
                (
                    "organization",
                    models.ForeignKey(
                        db_constraint=False,
                        db_default=sunwarden.tenants.scope.CurrentOrganization(),
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.organization",
                    ),
                ),
                (
                    "plant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="draft_checkpoints",
                        to="assets.plant",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        isolate("analysis_draftcheckpoint"),
    ]
