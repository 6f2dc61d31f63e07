from typing import Any

from django.db import migrations, models

from sunwarden.tenants.scope import CurrentOrganization
from sunwarden.tenants.security import isolate


def organization() -> "models.ForeignKey[Any]":
    return models.ForeignKey(
        "tenants.organization",
        models.CASCADE,
        related_name="+",
        db_default=CurrentOrganization(),
        db_index=False,
        db_constraint=False,
    )


def plant(related_name: str) -> "models.ForeignKey[Any]":
    return models.ForeignKey(
        "assets.plant", models.CASCADE, related_name=related_name, db_index=False
    )


class Migration(migrations.Migration):
    dependencies = [("performance", "0009_whole_day_light")]

    operations = [
        migrations.AddField("performancestatus", "downtime_until", models.DateField(null=True)),
        migrations.CreateModel(
            "UsefulDay",
            [
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "organization_id",
                        "plant_id",
                        "day",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("organization", organization()),
                ("plant", plant("useful_days")),
                ("day", models.DateField()),
                ("dc_kw", models.FloatField(null=True)),
                ("start", models.BigIntegerField()),
                ("step", models.IntegerField()),
                ("samples", models.BinaryField()),
                ("shares", models.BinaryField()),
                ("habits", models.BinaryField()),
                ("still_counters", models.JSONField()),
            ],
        ),
        migrations.CreateModel(
            "Downtime",
            [
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("organization", organization()),
                ("plant", plant("downtime")),
                (
                    "equipment",
                    models.ForeignKey("assets.equipment", models.CASCADE, related_name="downtime"),
                ),
                ("day", models.DateField()),
                ("start", models.BigIntegerField()),
                ("end", models.BigIntegerField()),
                ("sign", models.TextField()),
                ("is_silent", models.BooleanField()),
                ("share", models.FloatField()),
                ("peak_light", models.FloatField()),
                ("doubt", models.FloatField()),
                ("shown", models.FloatField()),
                ("shown_later", models.FloatField(default=0)),
                ("shown_on", models.DateField(null=True)),
                ("silent_hours", models.FloatField()),
                ("unmetered_hours", models.FloatField()),
                ("silent_kwh", models.FloatField()),
            ],
            options={"indexes": [models.Index(fields=["plant", "day"], name="downtime_by_day")]},
        ),
        isolate("performance_usefulday"),
        isolate("performance_downtime"),
    ]
