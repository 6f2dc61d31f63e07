import uuid

import django.contrib.postgres.fields
import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models

import sunwarden.tenants.scope
from sunwarden.tenants.security import confine, isolate

OF_A_CONTRACT = "contract_id IN (SELECT id FROM contracts_contract)"


class Migration(migrations.Migration):
    dependencies = [
        ("alarms", "0008_diagnosis"),
        ("assets", "0014_exclusion_category"),
        ("contracts", "0001_initial"),
        ("tenants", "0005_technician_and_client"),
    ]

    operations = [
        migrations.CreateModel(
            name="GuaranteeOutlook",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "guarantee",
                    models.TextField(
                        choices=[
                            ("availability", "Availability"),
                            ("performance_ratio", "Performance Ratio"),
                            ("response_times", "Response Times"),
                        ]
                    ),
                ),
                (
                    "status",
                    models.TextField(
                        choices=[
                            ("out_of_reach", "Out Of Reach"),
                            ("at_risk", "At Risk"),
                            ("on_track", "On Track"),
                            ("unknown", "Unknown"),
                        ]
                    ),
                ),
                ("computed_at", models.DateTimeField()),
                ("first_day", models.DateField()),
                ("last_day", models.DateField()),
                ("guaranteed", models.FloatField()),
                ("so_far", models.FloatField(null=True)),
                ("required", models.FloatField(null=True)),
                ("allowed_hours", models.FloatField(null=True)),
                ("allowed_kwh", models.FloatField(null=True)),
                ("allowed_breaches", models.IntegerField(null=True)),
                ("responses_needed", models.IntegerField(null=True)),
                ("damages", models.JSONField(null=True)),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="outlooks",
                        to="contracts.contract",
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
        migrations.CreateModel(
            name="ResponseTerms",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("fields", models.JSONField()),
                (
                    "contract",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="response_terms",
                        to="contracts.contract",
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
        migrations.CreateModel(
            name="MonthStatement",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("month", models.DateField()),
                ("version", models.IntegerField()),
                ("is_current", models.BooleanField(default=True)),
                ("author", models.TextField()),
                ("reason", models.TextField(blank=True)),
                ("currency", models.TextField(blank=True)),
                ("figures", models.JSONField()),
                ("production", models.JSONField()),
                ("contracts", models.JSONField()),
                ("responses", models.JSONField()),
                ("parts", models.JSONField(default=dict)),
                ("reviews", models.JSONField(default=list)),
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
                        related_name="statements",
                        to="assets.plant",
                    ),
                ),
            ],
            options={
                "verbose_name": "statement",
                "constraints": [
                    models.UniqueConstraint(
                        fields=("plant", "month", "version"), name="version_once"
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("is_current", True)),
                        fields=("plant", "month"),
                        name="one_current_statement",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="ResponseClock",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("equipment_label", models.TextField()),
                ("equipment_name", models.TextField(blank=True)),
                ("kind", models.TextField()),
                ("alarm_count", models.IntegerField()),
                (
                    "positions",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.BigIntegerField(), default=list, size=None
                    ),
                ),
                ("terms", models.JSONField()),
                ("raised_at", models.DateTimeField()),
                ("losses", models.JSONField(default=list)),
                ("acknowledged_at", models.DateTimeField(null=True)),
                ("arrived_at", models.DateTimeField(null=True)),
                ("arrival_entered_at", models.DateTimeField(null=True)),
                ("ended_at", models.DateTimeField(null=True)),
                ("end_entered_at", models.DateTimeField(null=True)),
                ("ending", models.TextField(blank=True)),
                ("pauses", models.JSONField(default=list)),
                ("fault_class", models.TextField(blank=True)),
                ("state", models.TextField(blank=True)),
                ("is_running", models.BooleanField(default=False)),
                ("due_at", models.DateTimeField(null=True)),
                ("warnings", models.JSONField(default=list)),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="response_clocks",
                        to="contracts.contract",
                    ),
                ),
                (
                    "incident",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="response_clocks",
                        to="alarms.incident",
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
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="response_clocks",
                        to="assets.plant",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["plant", "raised_at"], name="clocks_by_start"),
                    models.Index(
                        condition=models.Q(("is_running", True)),
                        fields=["organization"],
                        name="running_clocks",
                    ),
                ],
            },
        ),
        isolate("contracts_responseterms"),
        confine("contracts_responseterms", OF_A_CONTRACT),
        isolate("contracts_guaranteeoutlook"),
        confine("contracts_guaranteeoutlook", OF_A_CONTRACT),
        isolate("contracts_responseclock"),
        confine("contracts_responseclock"),
        isolate("contracts_monthstatement"),
        confine("contracts_monthstatement"),
    ]
