from django.db import migrations

from sunwarden.tenants.security import confine, isolate


class Migration(migrations.Migration):
    dependencies = [("alarms", "0001_initial")]

    operations = [
        isolate("alarms_alarm"),
        isolate("alarms_journal"),
        isolate("alarms_alarmevent"),
        confine("alarms_alarm"),
        confine("alarms_alarmevent", "EXISTS (SELECT FROM alarms_alarm a WHERE a.id = alarm_id)"),
    ]
