from django.db import migrations

from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [("assets", "0001_initial")]

    operations = [
        isolate("assets_portfolio"),
        isolate("assets_plant"),
        isolate("assets_equipment"),
        isolate("assets_capacity"),
        isolate("assets_tariff"),
        isolate("assets_source"),
        isolate("assets_stalemark"),
        isolate("assets_budget"),
        isolate("assets_exclusion"),
        isolate("assets_maintenancewindow"),
    ]
