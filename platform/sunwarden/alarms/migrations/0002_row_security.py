from django.db import migrations

from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [("alarms", "0001_initial")]

    operations = [
        isolate("alarms_alarm"),
        isolate("alarms_alarmevent"),
        isolate("alarms_journal"),
    ]
