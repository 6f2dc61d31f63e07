import uuid

import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models

import sunwarden.tenants.scope
from sunwarden.tenants.security import confine, isolate

_OF_AN_ORDER = "EXISTS (SELECT FROM work_workorder o WHERE o.id = order_id)"


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("alarms", "0007_many_alarms"),
        ("assets", "0012_unfetched"),
        ("tenants", "0005_technician_and_client"),
    ]

    operations = [
        migrations.CreateModel(
            name="OrderAlarm",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("closing", models.IntegerField(null=True)),
                (
                    "alarm",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="order_links",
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
            name="WorkOrder",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("number", models.IntegerField()),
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
                (
                    "priority",
                    models.TextField(
                        choices=[
                            ("low", "Low"),
                            ("normal", "Normal"),
                            ("high", "High"),
                            ("urgent", "Urgent"),
                        ],
                        default="normal",
                    ),
                ),
                (
                    "state",
                    models.TextField(
                        choices=[
                            ("open", "Open"),
                            ("assigned", "Assigned"),
                            ("in_progress", "In Progress"),
                            ("done", "Done"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="open",
                    ),
                ),
                ("author", models.TextField(blank=True)),
                ("due_on", models.DateField(null=True)),
                ("checklist", models.JSONField(default=list)),
                ("note", models.TextField(blank=True)),
                ("arrived_at", models.DateTimeField(null=True)),
                ("completed_at", models.DateTimeField(null=True)),
                ("wants_window", models.BooleanField(default=False)),
                ("first_arrived_at", models.DateTimeField(null=True)),
                ("previous_completed_at", models.DateTimeField(null=True)),
                ("reopenings", models.IntegerField(default=0)),
                ("hours", models.FloatField(null=True)),
                ("parts", models.JSONField(default=list)),
                ("labour_cost", models.FloatField(null=True)),
                ("is_labour_reckoned", models.BooleanField(default=False)),
                ("other_cost", models.FloatField(null=True)),
                ("is_billable", models.BooleanField(default=False)),
                ("failure_mode", models.TextField(blank=True)),
                ("cause", models.TextField(blank=True)),
                ("summary", models.TextField(blank=True)),
                (
                    "alarms",
                    models.ManyToManyField(
                        related_name="work_orders", through="work.OrderAlarm", to="alarms.alarm"
                    ),
                ),
                (
                    "assignee",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="work_orders",
                        to="tenants.member",
                    ),
                ),
                (
                    "equipment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="work_orders",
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
                        related_name="work_orders",
                        to="assets.plant",
                    ),
                ),
                (
                    "window",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="work_orders",
                        to="assets.maintenancewindow",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="WorkEvent",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("position", models.BigIntegerField()),
                (
                    "change",
                    models.TextField(
                        choices=[
                            ("created", "Created"),
                            ("edited", "Edited"),
                            ("assigned", "Assigned"),
                            ("unassigned", "Unassigned"),
                            ("arrived", "Arrived"),
                            ("ticked", "Ticked"),
                            ("unticked", "Unticked"),
                            ("reported", "Reported"),
                            ("completed", "Completed"),
                            ("cancelled", "Cancelled"),
                            ("reopened", "Reopened"),
                            ("photo_added", "Photo Added"),
                            ("photo_removed", "Photo Removed"),
                            ("judged", "Judged"),
                        ]
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("author", models.TextField(blank=True)),
                ("text", models.TextField(blank=True)),
                (
                    "state",
                    models.TextField(
                        choices=[
                            ("open", "Open"),
                            ("assigned", "Assigned"),
                            ("in_progress", "In Progress"),
                            ("done", "Done"),
                            ("cancelled", "Cancelled"),
                        ]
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
                    "order",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="events",
                        to="work.workorder",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="orderalarm",
            name="order",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="links",
                to="work.workorder",
            ),
        ),
        migrations.CreateModel(
            name="WorkCounter",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("orders", models.IntegerField(default=0)),
                ("events", models.BigIntegerField(default=0)),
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
                    models.UniqueConstraint(fields=("organization",), name="one_work_counter")
                ],
            },
        ),
        migrations.AddIndex(
            model_name="workorder",
            index=models.Index(fields=["organization", "state"], name="work_orders_by_state"),
        ),
        migrations.AddConstraint(
            model_name="workorder",
            constraint=models.UniqueConstraint(
                fields=("organization", "number"), name="work_order_number"
            ),
        ),
        migrations.AddConstraint(
            model_name="workevent",
            constraint=models.UniqueConstraint(
                fields=("organization", "position"), name="work_events_in_order"
            ),
        ),
        migrations.AddConstraint(
            model_name="orderalarm",
            constraint=models.UniqueConstraint(fields=("order", "alarm"), name="alarm_once"),
        ),
        isolate("work_workorder"),
        isolate("work_orderalarm"),
        isolate("work_workevent"),
        isolate("work_workcounter"),
        confine("work_workorder"),
        confine("work_orderalarm", _OF_AN_ORDER),
        confine("work_workevent", _OF_AN_ORDER),
    ]
