from django.db import migrations

from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [("readings", "0001_initial")]

    operations = [
        isolate("readings_channel"),
        isolate("readings_block"),
    ]
