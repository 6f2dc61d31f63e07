import uuid

import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models

import sunwarden.tenants.scope


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("assets", "0001_initial"),
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Alarm",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("kind", models.TextField()),
                ("severity", models.TextField()),
                ("started_at", models.DateTimeField()),
                ("detected_at", models.DateTimeField()),
                ("ended_at", models.DateTimeField(null=True)),
                ("lost_kwh", models.FloatField(null=True)),
                ("lost_money", models.FloatField(null=True)),
                ("summary", models.TextField()),
                ("periods", models.JSONField()),
                ("withdrawn", models.BooleanField(default=False)),
                ("evidence", models.JSONField()),
                ("acknowledged_at", models.DateTimeField(null=True)),
                ("closed_at", models.DateTimeField(null=True)),
                ("snoozed_until", models.DateTimeField(null=True)),
                ("assignee", models.TextField(blank=True)),
                ("cause", models.TextField(blank=True)),
                (
                    "outcome",
                    models.TextField(
                        blank=True, choices=[("repaired", "Repaired"), ("accepted", "Accepted")]
                    ),
                ),
                ("failure_mode", models.TextField(blank=True, default="")),
                ("hours_to_fix", models.FloatField(null=True)),
                ("repair_cost", models.FloatField(null=True)),
                (
                    "equipment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="alarms",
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
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="alarms",
                        to="assets.plant",
                    ),
                ),
                (
                    "replaced_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="alarms.alarm",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="AlarmEvent",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "change",
                    models.TextField(
                        choices=[
                            ("opened", "Opened"),
                            ("reopened", "Reopened"),
                            ("revised", "Revised"),
                            ("cleared", "Cleared"),
                            ("withdrawn", "Withdrawn"),
                            ("acknowledged", "Acknowledged"),
                            ("assigned", "Assigned"),
                            ("commented", "Commented"),
                            ("snoozed", "Snoozed"),
                            ("closed", "Closed"),
                        ]
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("author", models.TextField(blank=True)),
                ("text", models.TextField(blank=True)),
                ("severity", models.TextField()),
                ("summary", models.TextField()),
                ("position", models.BigIntegerField()),
                ("is_history", models.BooleanField()),
                ("is_routed", models.BooleanField(default=False)),
                (
                    "alarm",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="events",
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
            ],
        ),
        migrations.CreateModel(
            name="Journal",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("length", models.BigIntegerField(default=0)),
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
        ),
        migrations.AddIndex(
            model_name="alarm",
            index=models.Index(fields=["plant", "ended_at"], name="alarms_by_end"),
        ),
        migrations.AddIndex(
            model_name="alarmevent",
            index=models.Index(
                condition=models.Q(("is_routed", False)),
                fields=["organization"],
                name="events_to_route",
            ),
        ),
        migrations.AddConstraint(
            model_name="alarmevent",
            constraint=models.UniqueConstraint(
                fields=("organization", "position"), name="events_in_order"
            ),
        ),
        migrations.AddConstraint(
            model_name="journal",
            constraint=models.UniqueConstraint(fields=("organization",), name="one_journal"),
        ),
    ]
