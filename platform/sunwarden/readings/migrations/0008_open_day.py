"""Adds the open day, which the view reads too, and the cache of pushes."""

from importlib import import_module

import django.contrib.postgres.fields
import django.db.models.deletion
from django.db import migrations, models

import sunwarden.tenants.scope
from sunwarden.tenants.security import isolate

# Compressing or moving out the samples of a large plant's row would only cost time.
STORAGE = """
    ALTER TABLE readings_opendayrow ALTER samples SET STORAGE EXTERNAL,
    SET (toast_tuple_target = 8160);
    ALTER TABLE readings_pushcache SET (fillfactor = 50)
"""

# `place` is the channel's among those of the row. A NaN has all the bits of its exponent set.
OPEN_DAY = """
    (SELECT open.*, channel.id AS channel_id, place::int
     FROM readings_opendayrow AS open JOIN readings_channel AS channel USING (plant_id),
     LATERAL (
         SELECT sum(least(channel_runs[n + 1] + 1, channel.id) - channel_runs[n]) AS place
         FROM generate_series(1, cardinality(channel_runs), 2) AS n
         WHERE channel_runs[n] <= channel.id HAVING max(channel_runs[n + 1]) >= channel.id
     ) AS found) AS block
    JOIN LATERAL (
        SELECT sunwarden_sample(sample, 0, width) AS value,
               coalesce(get_byte(flags, place), 0) AS flag
        FROM substr(samples, place * width + 1, width) AS sample
        WHERE (get_byte(sample, width - 1) & 127) * 256 + get_byte(sample, width - 2)
              < CASE width WHEN 4 THEN x'7F80'::int ELSE x'7FF0'::int END
        OFFSET 0
    ) AS reading ON true
"""
BEFORE = import_module("sunwarden.readings.migrations.0007_packed_blocks")
VIEW = f"{BEFORE.VIEW} UNION ALL {BEFORE.VIEW_QUERY.format(source=OPEN_DAY)}"


class Migration(migrations.Migration):
    dependencies = [
        ("assets", "0010_trackers"),
        ("readings", "0007_packed_blocks"),
        ("tenants", "0003_token_parent"),
    ]

    operations = [
        migrations.CreateModel(
            name="OpenDayRow",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("step_seconds", models.IntegerField()),
                ("offset_seconds", models.IntegerField()),
                ("slot", models.SmallIntegerField()),
                (
                    "channel_runs",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.BigIntegerField(), size=None
                    ),
                ),
                ("count", models.IntegerField()),
                ("width", models.SmallIntegerField()),
                ("samples", models.BinaryField()),
                ("flags", models.BinaryField(null=True)),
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
                        related_name="open_day_rows",
                        to="assets.plant",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["organization", "plant", "day"], name="open_days")
                ],
            },
        ),
        migrations.CreateModel(
            name="PushCache",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.BinaryField()),
                ("version", models.BigIntegerField()),
                ("expires_at", models.BigIntegerField()),
                (
                    "channels",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.BigIntegerField(), size=None
                    ),
                ),
                ("step_seconds", models.IntegerField()),
                ("columns", models.BinaryField()),
                ("row_format", models.JSONField(null=True)),
                ("last_time", models.BigIntegerField()),
                ("last_rows", models.BinaryField()),
                ("last_reading_at", models.DateTimeField(null=True)),
                (
                    "arrivals",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.FloatField(), size=None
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
                        related_name="push_caches",
                        to="assets.plant",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("plant", "digest"), name="one_cache_a_header")
                ],
            },
        ),
        isolate("readings_opendayrow"),
        isolate("readings_pushcache"),
        migrations.RunSQL([STORAGE, VIEW], [BEFORE.VIEW]),
    ]
