import uuid

import django.db.models.deletion
import django.db.models.functions.datetime
import django.db.models.functions.text
from django.db import migrations, models

import sunwarden.tenants.scope
from sunwarden.tenants.security import confine, isolate


class Migration(migrations.Migration):
    dependencies = [
        ("assets", "0008_register"),
        ("tenants", "0003_token_parent"),
    ]

    operations = [
        migrations.AddField(
            model_name="plant",
            name="has_rules",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="plant",
            name="status_codes",
            field=models.JSONField(db_default={}, default=dict),
        ),
        migrations.AddField(
            model_name="plant",
            name="status_tables",
            field=models.JSONField(db_default=[], default=list),
        ),
        migrations.CreateModel(
            name="AlarmRule",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("name", models.TextField()),
                ("channel", models.TextField()),
                ("above", models.FloatField(null=True)),
                ("below", models.FloatField(null=True)),
                ("minutes", models.IntegerField()),
                ("daylight_only", models.BooleanField()),
                ("kind", models.TextField(blank=True)),
                ("severity", models.TextField()),
                ("from_plant_file", models.BooleanField(default=False)),
                (
                    "equipment",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="alarm_rules",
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
                        related_name="alarm_rules",
                        to="assets.plant",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        models.F("plant"),
                        django.db.models.functions.text.Lower("name"),
                        name="alarm_rule_name",
                    )
                ],
            },
        ),
        isolate("assets_alarmrule"),
        confine("assets_alarmrule"),
    ]
