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


class Migration(migrations.Migration):
    dependencies = [
        ("assets", "0010_trackers"),
        ("readings", "0006_named_channels"),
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
        migrations.RunSQL(STORAGE, migrations.RunSQL.noop),
    ]
