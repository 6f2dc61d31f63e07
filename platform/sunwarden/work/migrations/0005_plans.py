import uuid

import django.contrib.postgres.fields
import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models

import sunwarden.tenants.scope
from sunwarden.tenants.security import confine, isolate


class Migration(migrations.Migration):
    dependencies = [
        ("alarms", "0008_diagnosis"),
        ("assets", "0014_exclusion_category"),
        ("tenants", "0005_technician_and_client"),
        ("work", "0004_proofs"),
    ]

    operations = [
        migrations.AddField(
            model_name="workorder",
            name="in_time_until",
            field=models.DateField(null=True),
        ),
        migrations.AddField(
            model_name="workorder",
            name="missed_dates",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.DateField(), db_default=[], default=list, size=None
            ),
        ),
        migrations.AddField(
            model_name="workorder",
            name="planned_on",
            field=models.DateField(null=True),
        ),
        migrations.CreateModel(
            name="WorkPlan",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("equipment_kind", models.TextField(blank=True)),
                ("title", models.TextField()),
                (
                    "kind",
                    models.TextField(
                        choices=[
                            ("corrective", "Corrective"),
                            ("preventive", "Preventive"),
                            ("cleaning", "Cleaning"),
                            ("inspection", "Inspection"),
                            ("other", "Other"),
                        ]
                    ),
                ),
                ("checklist", models.JSONField(default=list)),
                ("note", models.TextField(blank=True)),
                ("interval", models.IntegerField()),
                ("unit", models.TextField()),
                (
                    "counts_from",
                    models.TextField(
                        choices=[("due_date", "Due Date"), ("completion", "Completion")]
                    ),
                ),
                ("tolerance_days", models.IntegerField()),
                ("lead_days", models.IntegerField(null=True)),
                ("is_paused", models.BooleanField(default=False)),
                ("task", models.TextField(blank=True)),
                ("starts_on", models.DateField()),
                ("next_due_on", models.DateField()),
                ("counted_from", models.DateField(null=True)),
                (
                    "assignee",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="work_plans",
                        to="tenants.member",
                    ),
                ),
                (
                    "equipment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="work_plans",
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
                (
                    "plant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="work_plans",
                        to="assets.plant",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="workorder",
            name="plan",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="orders",
                to="work.workplan",
            ),
        ),
        migrations.AddConstraint(
            model_name="workorder",
            constraint=models.UniqueConstraint(
                fields=("plan", "planned_on"), name="planned_date_once"
            ),
        ),
        isolate("work_workplan"),
        confine("work_workplan"),
    ]
