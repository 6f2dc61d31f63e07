from django.db import migrations

from sunwarden.tenants.security import confine, isolate


class Migration(migrations.Migration):
    dependencies = [("intake", "0001_initial")]

    operations = [
        isolate("intake_import"),
        isolate("intake_uploadpart"),
        isolate("intake_journalentry"),
        isolate("intake_seenfile"),
        confine("intake_import"),
    ]
