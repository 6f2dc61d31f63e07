from django.db import migrations

from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [("events", "0001_initial")]

    operations = [
        isolate("events_deviceevent"),
        isolate("events_eventcode"),
    ]
