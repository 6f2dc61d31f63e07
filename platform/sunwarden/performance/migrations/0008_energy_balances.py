from typing import Any

from django.db import migrations, models

from sunwarden.tenants.scope import CurrentOrganization
from sunwarden.tenants.security import isolate


def _daily(related_name: str, figures: str) -> list[tuple[str, Any]]:
    key = ("organization_id", "equipment_id", "day")
    return [
        (
            "pk",
            models.CompositePrimaryKey(
                *key, blank=True, editable=False, primary_key=True, serialize=False
            ),
        ),
        ("day", models.DateField()),
        *((name, models.FloatField(null=True)) for name in figures.split()),
        ("completeness", models.FloatField()),
        (
            "equipment",
            models.ForeignKey(
                "assets.equipment", models.CASCADE, db_index=False, related_name=related_name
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
    ]


class Migration(migrations.Migration):
    dependencies = [
        ("assets", "0006_meters_and_batteries"),
        ("performance", "0007_curtailment_and_money"),
    ]

    operations = [
        migrations.CreateModel(
            "BalanceDay",
            _daily(
                "balance_days",
                "pv_kwh import_kwh export_kwh load_kwh charge_kwh discharge_kwh own_use_kwh "
                "matched_pv_kwh self_supplied_kwh matched_load_kwh",
            ),
        ),
        migrations.CreateModel(
            "FlowDay",
            _daily(
                "flow_days",
                "in_kwh out_kwh lowest_charge mean_charge highest_charge matched_in_kwh "
                "matched_out_kwh gain swing_kwh swing",
            ),
        ),
        isolate("performance_balanceday"),
        isolate("performance_flowday"),
    ]
