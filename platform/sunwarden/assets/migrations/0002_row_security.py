from django.db import migrations

from sunwarden.tenants.security import confine, isolate


class Migration(migrations.Migration):
    dependencies = [("assets", "0001_initial")]

    operations = [
        isolate("assets_portfolio"),
        isolate("assets_plant"),
        isolate("assets_equipment"),
        isolate("assets_moduletype"),
        isolate("assets_capacity"),
        isolate("assets_tariff"),
        isolate("assets_source"),
        isolate("assets_budget"),
        isolate("assets_maintenancewindow"),
        isolate("assets_exclusion"),
        isolate("assets_stalemark"),
        confine("assets_portfolio", "id = ANY(sunwarden_portfolios())"),
        confine("assets_plant", "portfolio_id = ANY(sunwarden_portfolios())"),
        confine("assets_equipment"),
        confine("assets_source"),
        confine("assets_maintenancewindow"),
        confine("assets_exclusion"),
    ]
