import django.db.models.deletion
from django.db import migrations, models

import sunwarden.tenants.scope
from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [
        ("analysis", "0008_estimates"),
        ("assets", "0006_meters_and_batteries"),
        ("tenants", "0003_token_parent"),
    ]

    operations = [
        migrations.CreateModel(
            name="RuleCheckpoint",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("breaches", models.JSONField()),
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
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="rule_checkpoints",
                        to="assets.plant",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["plant", "day"], name="rule_checkpoints_by_day")],
            },
        ),
        migrations.CreateModel(
            name="StatusDay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("code", models.BigIntegerField()),
                ("spans", models.JSONField()),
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
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="status_days",
                        to="assets.plant",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["plant", "day"], name="statuses_by_day")],
            },
        ),
        isolate("analysis_rulecheckpoint"),
        isolate("analysis_statusday"),
    ]
