import django.contrib.postgres.fields
import django.db.models.deletion
from django.db import migrations, models

import sunwarden.tenants.scope
from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [
        ("assets", "0012_unfetched"),
        ("reports", "0003_use_jobs"),
        ("tenants", "0004_token_plants"),
    ]

    operations = [
        migrations.AddField(
            model_name="reportschedule",
            name="edition",
            field=models.TextField(db_default="internal", default="internal"),
        ),
        migrations.AddField(
            model_name="reportschedule",
            name="language",
            field=models.TextField(db_default="en", default="en"),
        ),
        migrations.AddField(
            model_name="reportschedule",
            name="members",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.UUIDField(), db_default=[], default=list, size=None
            ),
        ),
        migrations.AddField(
            model_name="reportschedule",
            name="period",
            field=models.TextField(db_default="month", default="month"),
        ),
        migrations.AddField(
            model_name="reportschedule",
            name="sections",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.TextField(), null=True, size=None
            ),
        ),
        migrations.CreateModel(
            name="Commentary",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("period", models.TextField()),
                ("first_day", models.DateField()),
                ("text", models.TextField()),
                ("author", models.TextField()),
                ("changed_at", models.DateTimeField()),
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
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="assets.plant",
                    ),
                ),
                (
                    "portfolio",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="assets.portfolio",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("plant", None), ("portfolio", None), _connector="XOR"),
                        name="commentary_has_one_subject",
                    ),
                    models.UniqueConstraint(
                        fields=("plant", "portfolio", "period", "first_day"),
                        name="one_commentary",
                        nulls_distinct=False,
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Letterhead",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.TextField(blank=True)),
                ("logo", models.BinaryField(null=True)),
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
                    models.UniqueConstraint(fields=("organization",), name="one_letterhead")
                ],
            },
        ),
        isolate("reports_commentary"),
        isolate("reports_letterhead"),
    ]
