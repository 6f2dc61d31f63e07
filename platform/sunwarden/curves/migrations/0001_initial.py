import uuid

import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models

import sunwarden.tenants.scope


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("alarms", "0001_initial"),
        ("assets", "0001_initial"),
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Curve",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("measured_at", models.DateTimeField()),
                ("file", models.TextField()),
                ("label", models.TextField(blank=True)),
                ("author", models.TextField()),
                ("points", models.BinaryField()),
                ("has_key_points_only", models.BooleanField()),
                ("digest", models.BinaryField()),
                ("stated", models.JSONField()),
                ("given", models.JSONField(default=dict)),
                ("corrected", models.JSONField(default=list)),
                ("file_notes", models.JSONField(default=list)),
                ("is_pending", models.BooleanField(default=True)),
                ("diagnosis", models.JSONField(null=True)),
                (
                    "equipment",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="curves",
                        to="assets.equipment",
                    ),
                ),
                (
                    "explains",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="curves",
                        to="alarms.alarm",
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
                (
                    "plant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="curves",
                        to="assets.plant",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(
                        condition=models.Q(("is_pending", True)),
                        fields=["plant"],
                        name="curves_pending",
                    )
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("equipment", "digest"), name="curve_once")
                ],
            },
        ),
    ]
