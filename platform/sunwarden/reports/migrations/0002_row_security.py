from django.db import migrations

from sunwarden.tenants.security import confine, isolate


class Migration(migrations.Migration):
    dependencies = [("reports", "0001_initial")]

    operations = [
        isolate("reports_reportschedule"),
        confine("reports_reportschedule"),
    ]
