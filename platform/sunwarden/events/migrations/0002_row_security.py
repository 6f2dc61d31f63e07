from django.db import migrations

from sunwarden.tenants.security import confine, isolate


class Migration(migrations.Migration):
    dependencies = [("events", "0001_initial")]

    operations = [
        isolate("events_deviceevent"),
        isolate("events_eventcode"),
        confine("events_deviceevent"),
        confine(
            "events_eventcode", "plant_id IS NULL OR plant_id IN (SELECT id FROM assets_plant)"
        ),
    ]
