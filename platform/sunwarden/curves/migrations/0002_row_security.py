from django.db import migrations

from sunwarden.tenants.security import confine, isolate


class Migration(migrations.Migration):
    dependencies = [("curves", "0001_initial")]

    operations = [
        isolate("curves_curve"),
        confine("curves_curve"),
    ]
