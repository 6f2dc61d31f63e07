"""Gives each alarm an incident of its own. The next analysis merges those with one cause."""

import uuid

from django.apps.registry import Apps
from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.models.functions import Now

from sunwarden.tenants.scope import CurrentOrganization, switch_tenant
from sunwarden.tenants.security import confine, isolate

_STATEMENTS = [
    """
    INSERT INTO alarms_incident (
        id, created_at, plant_id, main_alarm_id, severity, summary, equipment_label, alarm_count,
        occurrences, started_at, ended_at, acknowledged_at, closed_at, lost_kwh, lost_money,
        lost_share, ranking_kwh
    )
    SELECT a.id, a.created_at, a.plant_id, a.id, a.severity, a.summary,
        CASE WHEN e.parent_id IS NULL THEN 'whole plant' ELSE e.name END, (NOT a.withdrawn)::int,
        jsonb_array_length(a.periods), a.started_at, a.ended_at, a.acknowledged_at, a.closed_at,
        a.lost_kwh, a.lost_money,
        CASE WHEN a.ended_at IS NULL AND NOT a.withdrawn AND a.evidence ->> 'share' IS NOT NULL
            THEN greatest(1 - (a.evidence ->> 'share')::float8, 0)
                * coalesce((a.evidence ->> 'plant_share')::float8, 1)
        END,
        CASE WHEN a.ended_at IS NULL THEN 0 ELSE coalesce(a.lost_kwh, 0) END
    FROM alarms_alarm a JOIN assets_equipment e ON e.id = a.equipment_id
    """,
    "UPDATE alarms_alarm SET incident_id = id",
    "UPDATE alarms_alarmevent SET peak_severity = severity",
]


def make_incidents(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    for id in list(apps.get_model("tenants", "Organization").objects.values_list("id", flat=True)):
        with switch_tenant(into=id):
            for statement in _STATEMENTS:
                editor.execute(statement)
            # A table with checks pending cannot be altered.
            editor.connection.check_constraints()


class Migration(migrations.Migration):
    dependencies = [("alarms", "0004_model_names")]

    operations = [
        migrations.CreateModel(
            name="Incident",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(db_default=Now())),
                ("severity", models.TextField()),
                ("summary", models.TextField()),
                ("equipment_label", models.TextField()),
                ("alarm_count", models.IntegerField()),
                ("occurrences", models.IntegerField()),
                ("started_at", models.DateTimeField()),
                ("ended_at", models.DateTimeField(null=True)),
                ("acknowledged_at", models.DateTimeField(null=True)),
                ("closed_at", models.DateTimeField(null=True)),
                ("lost_kwh", models.FloatField(null=True)),
                ("lost_money", models.FloatField(null=True)),
                ("lost_share", models.FloatField(null=True)),
                ("ranking_kwh", models.FloatField()),
                (
                    "main_alarm",
                    models.ForeignKey("alarms.alarm", models.SET_NULL, null=True, related_name="+"),
                ),
                (
                    "merged_into",
                    models.ForeignKey(
                        "alarms.incident", models.CASCADE, null=True, related_name="+"
                    ),
                ),
                (
                    "organization",
                    models.ForeignKey(
                        "tenants.organization",
                        models.CASCADE,
                        db_constraint=False,
                        db_default=CurrentOrganization(),
                        db_index=False,
                        related_name="+",
                    ),
                ),
                (
                    "plant",
                    models.ForeignKey(
                        "assets.plant", models.CASCADE, db_index=False, related_name="incidents"
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["plant", "ended_at"], name="incidents_by_end")]
            },
        ),
        isolate("alarms_incident"),
        confine("alarms_incident"),
        migrations.AddField(
            "alarm", "awaits_daylight", models.BooleanField(db_default=False, default=False)
        ),
        migrations.AddField(
            "alarm",
            "incident",
            models.ForeignKey("alarms.incident", models.RESTRICT, null=True, related_name="alarms"),
        ),
        migrations.AddField("alarmevent", "peak_severity", models.TextField(null=True)),
        migrations.RunPython(make_incidents, migrations.RunPython.noop),
        migrations.AlterField(
            "alarm",
            "incident",
            models.ForeignKey("alarms.incident", models.RESTRICT, related_name="alarms"),
        ),
        migrations.AlterField("alarmevent", "peak_severity", models.TextField()),
    ]
