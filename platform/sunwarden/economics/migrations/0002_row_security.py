from django.db import migrations

from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [("economics", "0001_initial")]

    operations = [
        isolate("economics_ownmode"),
        isolate("economics_owncosts"),
    ]
