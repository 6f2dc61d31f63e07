import django.db.models.deletion
from django.db import migrations, models

import sunwarden.tenants.scope
from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [
        ("analysis", "0007_upgrades"),
        ("assets", "0004_use_jobs"),
        ("tenants", "0003_token_parent"),
    ]

    operations = [
        migrations.CreateModel(
            name="EquipmentEstimate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("figures", models.JSONField()),
                (
                    "equipment",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="estimate",
                        to="assets.equipment",
                    ),
                ),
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
            ],
            options={
                "abstract": False,
            },
        ),
        isolate("analysis_equipmentestimate"),
    ]
