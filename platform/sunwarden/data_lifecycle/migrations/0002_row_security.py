from django.db import migrations

from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [("custody", "0001_initial")]

    operations = [
        isolate("custody_export"),
        isolate("custody_exportpart"),
    ]
