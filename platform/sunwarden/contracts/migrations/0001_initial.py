import uuid
from typing import Any

from django.db import migrations, models
from django.db.models.functions import Now

from sunwarden.tenants.scope import CurrentOrganization
from sunwarden.tenants.security import confine, isolate


def organization() -> "models.ForeignKey[Any]":
    return models.ForeignKey(
        "tenants.organization",
        models.CASCADE,
        related_name="+",
        db_default=CurrentOrganization(),
        db_index=False,
        db_constraint=False,
    )


class Migration(migrations.Migration):
    initial = True

    dependencies = [("assets", "0014_exclusion_category"), ("tenants", "0004_token_plants")]

    operations = [
        migrations.CreateModel(
            "Contract",
            [
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("organization", organization()),
                ("created_at", models.DateTimeField(db_default=Now())),
                (
                    "plant",
                    models.ForeignKey(
                        "assets.plant", models.CASCADE, null=True, related_name="contracts"
                    ),
                ),
                (
                    "portfolio",
                    models.ForeignKey(
                        "assets.portfolio", models.CASCADE, null=True, related_name="contracts"
                    ),
                ),
                ("name", models.TextField()),
                ("first_day", models.DateField(null=True)),
                ("last_day", models.DateField(null=True)),
                ("stated_terms", models.JSONField()),
                ("from_plant_file", models.BooleanField(default=False)),
            ],
            options={
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(plant=None) ^ models.Q(portfolio=None),
                        name="contract_has_one_subject",
                    )
                ]
            },
        ),
        migrations.CreateModel(
            "Confirmation",
            [
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("organization", organization()),
                ("created_at", models.DateTimeField(db_default=Now())),
                (
                    "plant",
                    models.ForeignKey("assets.plant", models.CASCADE, related_name="confirmations"),
                ),
                (
                    "equipment",
                    models.ForeignKey(
                        "assets.equipment", models.CASCADE, related_name="confirmations"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("category", models.TextField()),
                ("reason", models.TextField(blank=True)),
                ("author", models.TextField()),
            ],
        ),
        isolate("contracts_contract"),
        confine(
            "contracts_contract",
            "plant_id IN (SELECT id FROM assets_plant) "
            "OR portfolio_id = ANY(sunwarden_portfolios())",
        ),
        isolate("contracts_confirmation"),
        confine("contracts_confirmation"),
    ]
