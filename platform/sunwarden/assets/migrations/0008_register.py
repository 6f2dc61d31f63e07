import uuid

from django.contrib.postgres.fields import ArrayField
from django.db import migrations, models
from django.db.models.functions import Now

from sunwarden.tenants.scope import CurrentOrganization
from sunwarden.tenants.security import confine, isolate


def _text() -> "models.TextField[str, str]":
    return models.TextField(blank=True, db_default="", default="")


class Migration(migrations.Migration):
    dependencies = [("assets", "0007_prices")]

    operations = [
        migrations.AddField("plant", "address", _text()),
        migrations.AddField("plant", "contact", _text()),
        migrations.AddField("equipment", "maker", _text()),
        migrations.AddField("equipment", "model", _text()),
        migrations.AddField("equipment", "warranty_end", models.DateField(null=True)),
        migrations.AddField(
            "equipment", "replaced_on", ArrayField(models.DateField(), db_default=[], default=list)
        ),
        migrations.CreateModel(
            name="Replacement",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(db_default=Now())),
                ("day", models.DateField()),
                ("maker", models.TextField(blank=True)),
                ("model", models.TextField(blank=True)),
                ("serial", models.TextField(blank=True)),
                ("warranty_end", models.DateField(null=True)),
                ("capacity_kwh", models.FloatField(null=True)),
                ("note", models.TextField(blank=True)),
                ("author", models.TextField()),
                ("resized", ArrayField(models.TextField(), default=list)),
                ("was_registered", models.BooleanField(default=False)),
                ("stated", models.JSONField(null=True)),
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
                    models.ForeignKey("assets.plant", models.CASCADE, related_name="replacements"),
                ),
                (
                    "equipment",
                    models.ForeignKey(
                        "assets.equipment", models.CASCADE, related_name="replacements"
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("equipment", "day"), name="one_replacement_a_day"
                    )
                ]
            },
        ),
        isolate("assets_replacement"),
        confine("assets_replacement"),
    ]
