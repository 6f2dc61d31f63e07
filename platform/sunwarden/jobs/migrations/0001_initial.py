import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models

import sunwarden.tenants.scope


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("tenants", "0003_token_parent"),
    ]

    operations = [
        migrations.CreateModel(
            name="Job",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.TextField()),
                ("queue", models.TextField()),
                ("subject", models.UUIDField()),
                ("dirty_ranges", models.JSONField(db_default={})),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                (
                    "due_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("started_at", models.DateTimeField(null=True)),
                ("attempts", models.IntegerField(db_default=0)),
                ("failed_at", models.DateTimeField(null=True)),
                ("error", models.TextField(db_default="")),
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
                "indexes": [
                    models.Index(fields=["queue", "due_at"], name="jobs_due"),
                    models.Index(fields=["subject", "kind"], name="jobs_by_subject"),
                ],
            },
        ),
        migrations.CreateModel(
            name="TenantQueue",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("queue", models.TextField()),
                ("served_at", models.DateTimeField()),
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
                "constraints": [
                    models.UniqueConstraint(
                        fields=("organization", "queue"), name="one_place_in_a_queue"
                    )
                ],
            },
        ),
    ]
